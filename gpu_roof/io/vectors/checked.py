"""Reading checked verdicts: the file that the report saves, a spreadsheet, or points or polygons."""

import re
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

from gpu_roof import grades
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.crs import WGS84
from gpu_roof.io.text import sniff_encoding, to_numbers
from gpu_roof.io.vectors.formats import find_column, read_vector
from gpu_roof.io.vectors.labels import FIELDS, as_text
from gpu_roof.journal import Journal, listing

DAMAGE_LABELS = (*grades.FLAGGED_GRADES, grades.UNGRADED_DAMAGE)
VERDICT_LABELS = (*DAMAGE_LABELS, grades.INTACT)
"""The labels that decide a verdict. A blank, or ``SKIPPED``, leaves it to the model."""
MOST_LISTED = 20
"""Faulty ids or grades that an error spells out."""

_GRADE_FIELDS = ("grade", *FIELDS[1:])
_NOTE_FIELDS = ("label_note", "note", "notes", "comment")
_OTHER_WORDS = {
    grades.DESTROYED: "collapsed, completely destroyed",
    grades.DAMAGED: "damage, severe damage, major damage, highly damaged, "
    "moderate damage, moderately damaged",
    grades.POSSIBLY_DAMAGED: "possible damage",
    grades.INTACT: "intact, undamaged, not damaged, no damage, not affected, negligible to slight damage",
    grades.SKIPPED: "skip, not analysed, not analyzed, unknown",
    grades.UNGRADED_DAMAGE: grades.UNGRADED_DAMAGE.replace(",", ""),
    "": "na, n/a, null",
}
_GRADE_WORDS = grades.GRADE_OF | {
    word: label for label, others in _OTHER_WORDS.items() for word in (label.lower(), *others.split(", "))
}
_YES_NO_WORDS = (
    _GRADE_WORDS
    | dict.fromkeys(["1", "true", "yes", "y", "damaged"], grades.UNGRADED_DAMAGE)
    | dict.fromkeys(["0", "false", "no", "n"], grades.INTACT)
)


@dataclass(frozen=True)
class LabelFile:
    """The rows of one file that have a label or a note."""

    name: str
    rows: pd.DataFrame
    """``id``, ``label`` and ``note``, as text that is blank where there is none."""
    places: gpd.GeoSeries
    """Where each row is, or None. It has no CRS if the file gives none."""
    drawn: bool
    """The places are the file's own geometry, rather than columns of coordinates."""


def read_labels(source: Path | pd.DataFrame, encoding: str | None, journal: Journal) -> LabelFile:
    """The labels in a file or a table. Of a result, only the checked and the edited verdicts are labels."""
    if isinstance(source, pd.DataFrame):
        name, table = "the label table", source.reset_index(drop=True)
    else:
        # The encoding that was named for the footprints is not forced on a file that is plainly Unicode.
        is_legacy = source.is_file() and sniff_encoding(source.read_bytes()) == "cp1252"
        name, table = str(source), read_vector(source, None, encoding if is_legacy else None, journal)
    is_result = all(find_column(table, column) for column in ("grade", "model_said", "checked"))
    labels = edited_verdicts(table, name) if is_result else _stated_labels(table, name)
    rows = pd.DataFrame({"id": text_column(table, "id"), "label": labels})
    rows["note"] = text_column(table, *(_NOTE_FIELDS[:1] if is_result else _NOTE_FIELDS))
    places = places_in(table)
    if (rows["id"] == "").all() and places.isna().all() and len(rows):
        raise GpuRoofError(
            f"{name}: nothing says which buildings it means. Give it a column id, or longitude and latitude."
        )
    used = ((rows["label"] != "") | (rows["note"] != "")).to_numpy()
    return LabelFile(
        name, rows[used].reset_index(drop=True), places[used].reset_index(drop=True), _has_geometry(table)
    )


def text_column(table: pd.DataFrame, *names: str) -> pd.Series:
    """The first column of ``table`` that has one of ``names``, as text; all blank if there is none."""
    found = [column for name in names if (column := find_column(table, name))]
    return as_text(table[found[0]]) if found else pd.Series("", index=table.index, dtype=object)


def places_in(table: pd.DataFrame) -> gpd.GeoSeries:
    """The geometry of ``table``, else points at its longitude and latitude; None for a row with neither."""
    if _has_geometry(table):
        return table.geometry
    longitude = to_numbers(text_column(table, "longitude", "lon"))
    latitude = to_numbers(text_column(table, "latitude", "lat"))
    points = gpd.GeoSeries.from_xy(longitude, latitude, crs=WGS84)
    return points.where(longitude.notna() & latitude.notna(), None)


def edited_verdicts(result: pd.DataFrame, name: str) -> pd.Series:
    """The label of each row of a result: what was checked, or typed over ``grade`` or ``damaged`` since."""
    grade = parse_grades(text_column(result, "grade"), name)
    model_said = parse_grades(text_column(result, "model_said"), name)
    check_said = parse_grades(text_column(result, "check_said"), name)
    damaged = _parse(text_column(result, "damaged"), _YES_NO_WORDS, name)
    checked = text_column(result, "checked").str.lower().isin(["1", "true", "yes"])
    as_written = model_said.where(~checked | (check_said == ""), check_said)
    graded = grade.isin(VERDICT_LABELS)
    cases = [
        (graded & (grade != as_written), grade),
        (damaged.isin(VERDICT_LABELS) & (~graded | _disagree(grade, damaged)), damaged),
        (graded & checked, grade),
        (check_said == grades.SKIPPED, check_said),
    ]
    return pd.Series("", index=result.index, dtype=object).case_when(cases)


def parse_grades(words: pd.Series, source: str) -> pd.Series:
    """The label that each of ``words`` means. One that is not known is an error."""
    return _parse(words, _GRADE_WORDS, source)


def _stated_labels(table: pd.DataFrame, name: str) -> pd.Series:
    """The grade of each row, or where that is blank what ``damaged`` says."""
    if not any(find_column(table, field) for field in (*_GRADE_FIELDS, "damaged")):
        columns = listing([column for column in table.columns if column != "geometry"], MOST_LISTED)
        raise GpuRoofError(f"{name}: labels need a column grade or damaged. It has {columns or 'none'}.")
    grade = parse_grades(text_column(table, *_GRADE_FIELDS), name)
    damaged = _parse(text_column(table, "damaged"), _YES_NO_WORDS, name)
    torn = grade.isin(VERDICT_LABELS) & damaged.isin(VERDICT_LABELS) & _disagree(grade, damaged)
    if torn.any():
        ids = text_column(table, "id")
        which = [ids[row] or f"row {row + 1}" for row in np.flatnonzero(torn)]
        raise GpuRoofError(
            f"{name}: grade and damaged disagree for {listing(which, MOST_LISTED)}. Mend or remove one."
        )
    return grade.where(grade != "", damaged)


def _parse(words: pd.Series, known: dict[str, str], source: str) -> pd.Series:
    meanings = {word: known.get(re.sub(r"[\s_]+", " ", word.lower())) for word in words.unique()}
    if unknown := sorted(repr(word) for word, label in meanings.items() if label is None):
        raise GpuRoofError(
            f"{source}: unknown grades: {listing(unknown, MOST_LISTED)}. Use {', '.join(grades.GRADES[:-1])} "
            f"or {grades.SKIPPED}; or 1 and 0 in a column called damaged."
        )
    return words.map(meanings).astype(object)


def _disagree(first: pd.Series, second: pd.Series) -> pd.Series:
    return first.isin(DAMAGE_LABELS) != second.isin(DAMAGE_LABELS)


def _has_geometry(table: pd.DataFrame) -> bool:
    return isinstance(table, gpd.GeoDataFrame) and bool(table.geometry.notna().any())
