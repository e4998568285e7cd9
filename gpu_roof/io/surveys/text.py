"""Clouds as columns of text: XYZ, CSV and the like."""

import re
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gpu_roof.cloud.points import Cloud
from gpu_roof.io.surveys.geokeys import declared_crs
from gpu_roof.io.surveys.tile import CHUNK, Palette, Tile, explained, file_stamp
from gpu_roof.io.text import sniff_encoding

_NAMES = {
    "x": ("x", "e", "east", "easting", "lon", "long", "longitude"),
    "y": ("y", "n", "north", "northing", "lat", "latitude"),
    "z": ("z", "h", "height", "elev", "elevation", "alt", "altitude"),
    "class": ("class", "classification"),
    "return": ("returnnumber",),
    "returns": ("numberofreturns",),
    "red": ("r", "red", "diffusered", "rf"),
    "green": ("g", "green", "diffusegreen", "gf"),
    "blue": ("b", "blue", "diffuseblue", "bf"),
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names}
_BANDS = ("red", "green", "blue")
_UNNAMED = {6: ("x", "y", "z", *_BANDS), 7: ("x", "y", "z", "", *_BANDS), 9: ("x", "y", "z", *_BANDS)}
"""What photogrammetry programs write with no header: colours, after an intensity or before normals."""
_NUMBER = re.compile(r"[+-]?(\d+[.,]?\d*|[.,]\d+)([eE][+-]?\d+)?")

Columns = dict[str, np.ndarray]


def open_xyz(path: Path) -> Tile:
    """Columns are found by name, or with no header are x, y and z first."""
    return scanned_tile(path, partial(_chunks, path.absolute()))


def holds_points(path: Path) -> bool:
    """Whether a text file is a cloud, rather than footprints or labels."""
    try:
        return bool(_layout(path))
    except (OSError, ValueError):
        return False


def scanned_tile(path: Path, read: Callable[[], Iterator[Cloud]], single: bool = False) -> Tile:
    """The tile of a format with no bounds and no CRS of its own. A .prj beside it gives the CRS."""
    boxes = np.array(
        [(*cloud.bounds(), len(cloud)) for cloud in map(Cloud.finite, read()) if len(cloud)]
        or [(0, 0, 0, 0, 0)]
    )
    (west, south), (east, north) = boxes[:, :2].min(axis=0).tolist(), boxes[:, 2:4].max(axis=0).tolist()
    beside = path.with_suffix(".prj")
    crs, z_unit = declared_crs(beside.read_bytes() if beside.is_file() else b"", b"", b"", b"")
    step = float(np.spacing(np.float32(np.abs(boxes[:, :4]).max()))) if single else 0.0
    return Tile(
        str(path),
        int(boxes[:, 4].sum()),
        (west, south, east, north),
        read,
        crs,
        z_unit,
        step,
        file_stamp(path),
    )


def clouds_of_columns(chunks: Iterable[Columns]) -> Iterator[Cloud]:
    """Clouds from the chunks of one file, whose columns have any of the usual names."""
    palette = Palette()
    return (_cloud(columns, palette) for columns in chunks)


def _cloud(columns: Columns, palette: Palette) -> Cloud:
    found = {_role(name): values for name, values in reversed(columns.items())}
    if not {"x", "y", "z"} <= set(found):
        raise ValueError("it has no x, y and z")
    none = np.zeros(len(found["x"]))
    number, classes = found.get("return", none), np.nan_to_num(found.get("class", none)).clip(0, 255)
    xyz = np.column_stack([found[axis] for axis in "xyz"]).astype(np.float64)
    colour = palette.colours([found[band] for band in _BANDS]) if set(_BANDS) <= set(found) else None
    return Cloud(xyz, classes.astype(np.uint8), (number > 0) & (number < found.get("returns", none)), colour)


def same_name(stored: str, wanted: str) -> bool:
    """Whether a field is the one asked for, in any case. CloudCompare puts "scalar_" before a name."""
    return bool(wanted) and wanted.lower() in (stored.lower(), stored.lower().removeprefix("scalar_"))


def _role(name: str) -> str | None:
    return _ROLES.get(re.sub(r"^scalar_|\(.*\)|\[.*\]|[^a-z]", "", name.lower()))


def _layout(path: Path) -> dict[str, Any]:
    """How to read the file, from its first lines."""
    with path.open("rb") as file:
        head = file.read(1 << 16)
    encoding = sniff_encoding(head)
    lines = re.split(r"\r\n|\r|\n", head.decode(encoding, "ignore"))
    for start, line in enumerate(lines):
        for mark in (";", "\t", "|", ",", None):
            cells = _cells(line, mark)
            if sum(bool(_NUMBER.fullmatch(cell)) for cell in cells) < 3 or (mark == "," and " " in cells[0]):
                continue
            above = [
                _cells(text, mark)
                for text in lines[:start]
                if sum(map(bool, _cells(text, mark))) >= len(cells) - cells.count("")
            ]
            named = [row for row in above if {"x", "y", "z"} <= set(map(_role, row))]
            if not named and (
                (above and len(above[-1]) == len(cells) and not lines[start - 1].startswith("#"))
                or not all(map(_NUMBER.fullmatch, cells[:3]))
            ):
                raise ValueError("none of its columns are named x, y and z")
            columns = dict(enumerate(named[-1] if named else _guess_names(lines[start : start + 200], mark)))
            comma = mark != "," and any(
                "," in cell and _NUMBER.fullmatch(cell)
                for text in lines[start : start + 200]
                for cell in _cells(text, mark)
            )
            layout = {
                "sep": mark or r"\s+",
                "decimal": "," if comma else ".",
                "skiprows": start,
                "encoding": encoding,
            }
            return layout | {"columns": columns}
    raise ValueError("no line of it holds three numbers")


def _guess_names(lines: list[str], mark: str | None) -> tuple[str, ...]:
    """Three more columns are colours only if each holds whole numbers, some too large for a class."""
    rows = [_cells(line, mark) for line in lines[:-1] or lines if line.strip()]
    names = _UNNAMED.get(len(rows[0]), ())
    bands = [
        [cell for row in rows for cell in row[n : n + 1]] for n, name in enumerate(names) if name in _BANDS
    ]
    coloured = bands and all(all(map(str.isdecimal, band)) and max(map(int, band)) > 31 for band in bands)
    return names if coloured else ("x", "y", "z")


def _cells(line: str, mark: str | None) -> list[str]:
    return [cell.strip().strip("\"'") for cell in line.lstrip("/#\ufeff").split(mark)]


def _chunks(path: Path) -> Iterator[Cloud]:
    with explained(path, "text cloud"):
        yield from clouds_of_columns(xyz_columns(path))


def xyz_columns(path: Path, extra: str = "") -> Iterator[Columns]:
    """The columns that a cloud is made of, and any called ``extra``, in chunks."""
    with explained(path, "text cloud"):
        layout = _layout(path)
        columns = {
            n: name for n, name in layout.pop("columns").items() if _role(name) or same_name(name, extra)
        }
        options = {
            "header": None,
            "dtype": float,
            "comment": "#",
            "skipinitialspace": True,
            "na_values": ["\x1a"],
        }
        with pd.read_csv(
            path, usecols=list(columns), chunksize=CHUNK, encoding_errors="replace", **options, **layout
        ) as parts:
            for part in parts:
                part = part.dropna(how="all")
                yield {name: part[number].to_numpy() for number, name in columns.items()}
