"""Reading the truth: plain tables, and Copernicus EMS and UNOSAT products as they are published."""

import difflib
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.vectors.formats import Layer, find_column, list_layers, need_column
from gpu_roof.journal import listing

FIELDS = (
    "damaged",
    "grading",
    "damage_gra",
    "damage_grade",
    "Main_Damag",
    "Main_Dmg",
    "Main_Damage_Site_Class",
)
VALUES = {"damaged": 1.0, "intact": 0.0, "skip": np.nan}
_CLASSES = {
    "damaged": "1, true, yes, y, destroyed, completely destroyed, collapsed, damage, "
    "highly damage, severe damage, severely damage, major damage, moderate damage, moderately damage, "
    "possible damage, possibly damage",
    "intact": "0, false, no, n, intact, undamage, not damage, no damage, no visible damage, not affected, "
    "negligible to slight damage",
    "skip": ", na, n a, nan, null, none, unknown, not analysed, not analyzed, not applicable",
}
_MEANING = {name: meaning for meaning, names in _CLASSES.items() for name in names.split(", ")}
_SHORTEST_RESPELT = 5  # Letters. One slip in a shorter word too often makes another word.
_LIKENESS = 0.8  # About one wrong letter in five is taken for a slip.
_WORDS = sorted({word for name in _MEANING for word in name.split() if len(word) >= _SHORTEST_RESPELT})
_WHOLE_WITH_DECIMALS = re.compile(r"^(-?\d+)[.,]0+$")
_EXTENT = re.compile(r"analysis_?extent|area_?of_?interest", re.I)
_NOT_BUILDINGS = re.compile(r"transport|hydro|land_?(cover|use)|facilit|road", re.I)


@dataclass
class Truth:
    """The labelled layers of one or more files, and the area that their makers looked at."""

    name: str
    layers: list[tuple[pd.DataFrame, str]] = field(default_factory=list)
    """Each table, and its column of classes."""
    extents: list[gpd.GeoSeries] = field(default_factory=list)


def read_truth(
    sources: Sequence[Path | pd.DataFrame], label_field: str | None, encoding: str | None
) -> Truth:
    """The labelled layers of ``sources``. Of a product with many layers, those of graded buildings."""
    truth, tables = Truth(listing([s if isinstance(s, Path) else "the truth" for s in sources])), []
    for source in sources:
        if isinstance(source, pd.DataFrame):
            tables.append(source.reset_index(drop=True))
            continue
        layers = _layers_under(source)
        for layer in layers:
            is_alone = len(layers) == len(sources) == 1
            if _EXTENT.search(layer.name) and not is_alone:
                truth.extents.append(layer.read(encoding).geometry)
            elif len(layers) == 1 or not ("Line" in layer.geometry or _NOT_BUILDINGS.search(layer.name)):
                tables.append(layer.read(encoding))
    for table in tables:
        columns = (find_column(table, name) for name in ([label_field] if label_field else FIELDS))
        if column := next(filter(None, columns), None):
            truth.layers.append((table, column))
    if not truth.layers:
        need_column(
            tables[0] if tables else pd.DataFrame(), label_field or FIELDS[0], truth.name, "--label-field"
        )
    return truth


def _layers_under(path: Path) -> list[Layer]:
    if not path.is_dir() or path.suffix.lower() == ".gdb":
        return list_layers(path)
    files = [
        file for file in sorted(path.rglob("*")) if file.suffix.lower() in (".shp", ".gpkg", ".gdb", ".zip")
    ]
    return [layer for file in files or sorted(path.rglob("*json")) for layer in list_layers(file)]


def as_text(cells: pd.Series) -> pd.Series:
    """Cells as trimmed text, so that 7, 7.0 and "7" are one value but "007" is another. Null is blank."""
    if cells.dtype == np.int64:
        return pd.Series(list(map(str, cells.tolist())), index=cells.index, dtype=object)
    words = [
        "" if is_null else _WHOLE_WITH_DECIMALS.sub(r"\1", str(cell).strip())
        for cell, is_null in zip(cells, cells.isna(), strict=True)
    ]
    return pd.Series(words, index=cells.index, dtype=object)


def map_classes(names: Sequence[str], given: Mapping[str, str], source: str) -> dict[str, str]:
    """What each class means: damaged, intact or skip. One that is not known, even misspelt, is an error."""
    if wrong := [meaning for meaning in given.values() if meaning not in VALUES]:
        raise GpuRoofError(
            f"A class can mean {', '.join(VALUES)}, not {wrong[0]!r}. Write --class 'NAME=damaged'."
        )
    mapping = {name: given.get(name) or _MEANING.get(_respelt(name), "") for name in sorted(set(names))}
    if unknown := [name for name, meaning in mapping.items() if not meaning]:
        raise GpuRoofError(
            f"{source}: unknown classes: {listing(unknown, 10)}. Say what each means, as in "
            f"--class '{unknown[0]}=damaged' (or intact, or skip), or pick another column with --label-field."
        )
    return mapping


def damage_labels(table: pd.DataFrame, field: str, source: str) -> np.ndarray:
    """1 where ``field`` says damaged, 0 where it says intact, and NaN for anything else."""
    names = as_text(table[need_column(table, field, source, "--label-field")])
    return np.array([VALUES[_MEANING.get(_respelt(name), "skip")] for name in names])


def is_blank(name: str) -> bool:
    """Whether a class stands for no label."""
    return _MEANING.get(_respelt(name)) == "skip"


def _respelt(name: str) -> str:
    """Each long word becomes the known one that it is a slip for. The first two letters must be right."""
    with suppress(ValueError):
        return f"{float(name):g}"
    words = []
    for word in re.sub(r"[\s_/]+|(?<=\w)-", " ", name.lower()).split():
        candidates = [known for known in _WORDS if known[:2] == word[:2]]
        close = difflib.get_close_matches(word, candidates, n=1, cutoff=_LIKENESS)
        words.append(close[0] if close and len(word) >= _SHORTEST_RESPELT else word)
    return " ".join(words)
