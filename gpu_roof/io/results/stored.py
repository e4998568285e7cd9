"""Reading a stored result of any format version, with whatever an analyst has done to it since."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from gpu_roof.errors import GpuRoofError
from gpu_roof.grades import DAMAGED, FLAGGED_GRADES, INTACT, NOT_ANALYSED
from gpu_roof.io.results.columns import RESERVED
from gpu_roof.io.results.formats import read_record
from gpu_roof.io.results.record import LAYER, Record
from gpu_roof.io.text import to_numbers
from gpu_roof.io.vectors.checked import edited_verdicts, places_in, text_column
from gpu_roof.io.vectors.formats import list_layers, read_vector

_IN_EVERY_RESULT = ("id", "damaged", "score", "grade", "reason")


@dataclass(frozen=True)
class StoredResult:
    """A result, with our columns parted from the user's. Those read from a CSV file are all text."""

    name: str
    record: Record
    """Empty if the result has been parted from it."""
    ours: pd.DataFrame
    """It has ``model_said``, whatever its format version."""
    theirs: pd.DataFrame
    """The columns of the footprints, and those that the analyst added."""
    places: gpd.GeoSeries
    labels: pd.DataFrame
    """``label`` and ``note``: the verdicts that were checked, or edited in the file."""


def read_result(path: Path, usual_columns: Collection[str]) -> StoredResult:
    """The result at ``path``. If it has lost its record, ``usual_columns`` are taken to be ours."""
    if path.suffix.lower() == ".kml":
        raise GpuRoofError(f"{path}: KML is not read back. Give a .gpkg, .geojson, .shp or .csv result.")
    has_our_layer = LAYER in [layer.name for layer in list_layers(path)]
    table = read_vector(path, LAYER if has_our_layer else None)
    return stored_result(table, read_record(path), str(path), usual_columns)


def stored_result(
    table: gpd.GeoDataFrame, record: Record, name: str, usual_columns: Collection[str]
) -> StoredResult:
    """A result from its ``table`` and its ``record``. ``name`` is for messages."""
    full_names = {short: full for full, short in record.get("shortened_columns", {}).items()}
    table = table.rename(columns=full_names).reset_index(drop=True)
    if missing := [column for column in _IN_EVERY_RESULT if column not in table]:
        raise GpuRoofError(f"{name}: not a result of gpu-roof assess: it lacks {', '.join(missing)}.")
    own = {*_IN_EVERY_RESULT, *record.get("columns", usual_columns)}
    ours = pd.DataFrame(table[[column for column in table if column in own]])
    theirs = pd.DataFrame(table[[column for column in table if column not in {*own, *RESERVED}]])
    if "model_said" not in ours:
        ours["model_said"] = _model_grades(ours, record)
    labels = pd.DataFrame({"label": edited_verdicts(ours, name), "note": text_column(ours, "label_note")})
    return StoredResult(name, record, ours, theirs, places_in(table), labels)


def _model_grades(ours: pd.DataFrame, record: Record) -> np.ndarray:
    """What the model said, in a result of format 1: the grade, unless the score shows that it was edited."""
    score, grade = to_numbers(ours["score"]), text_column(ours, "grade")
    flagged = score > record["threshold"] if record else to_numbers(ours["damaged"]) == 1
    cases = [score.isna(), ~flagged, grade.isin(FLAGGED_GRADES)]
    return np.select(cases, [NOT_ANALYSED, INTACT, grade], DAMAGED)
