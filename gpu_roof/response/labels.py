"""Labels: joining them to buildings, and letting them win over the model.

The labels of a survey are a table with a row for each building, and the text columns ``label`` and ``note``.
"""

from collections import defaultdict
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import shapely

from gpu_roof.errors import GpuRoofError
from gpu_roof.evaluation.matching import match_places
from gpu_roof.grades import DAMAGED, FLAGGED_GRADES, GRADES, INTACT, UNGRADED_DAMAGE
from gpu_roof.io.crs import WorkingCrs
from gpu_roof.io.text import to_numbers
from gpu_roof.io.vectors.checked import DAMAGE_LABELS, MOST_LISTED, VERDICT_LABELS, LabelFile
from gpu_roof.journal import Journal, listing
from gpu_roof.response.places import in_metres

COLUMN_LABELS = {
    "checked": "Checked",
    "model_said": "The model said",
    "check_said": "The check said",
    "label_note": "Note",
}
"""What the report calls the columns about labels. The last two come with labels or an earlier result."""
ASTRAY = 15.0
"""Metres from its building past which a label's position contradicts its id. A phone's fix is better."""
_SPREADSHEET_DIGITS = 15  # A spreadsheet turns any further digits of a number into zeros.
_SPREADSHEET_ROUNDING = 0.005  # The share by which a long id changes when it is cut to 5.03E+14.


@dataclass(frozen=True)
class Roster:
    """The buildings that a label may mean."""

    ids: pd.Series
    """As text."""
    shapes: np.ndarray
    working_crs: WorkingCrs
    clipped: bool = False
    """The footprint file holds more buildings than these, so an unknown id may be of one elsewhere."""

    @cached_property
    def rows_by_id(self) -> dict[str, list[int]]:
        """An id may be repeated, or blank."""
        rows = defaultdict(list)
        for row, name in enumerate(self.ids):
            rows[name].append(row)
        return dict(rows)

    @cached_property
    def numbers(self) -> np.ndarray:
        """Each id as a number, or NaN."""
        return to_numbers(self.ids).to_numpy()

    def rows_called(self, name: str, placed: bool) -> list[int]:
        """The rows with this id, or else with one that a spreadsheet would have turned into it.

        Spreadsheets drop leading zeros and round long numbers. Only a ``placed`` label can survive rounding.
        """
        if name in self.rows_by_id:
            return self.rows_by_id[name]
        try:
            number = float(name.replace(",", "."))
        except ValueError:
            return []
        is_long = "e+" in name.lower() or len(name) > _SPREADSHEET_DIGITS
        if is_long and placed:
            return np.flatnonzero(np.abs(self.numbers - number) <= _SPREADSHEET_ROUNDING * number).tolist()
        return [
            int(row) for row in np.flatnonzero(self.numbers == number) if self.ids[row].lstrip("0") == name
        ]


def no_labels(count: int) -> pd.DataFrame:
    """The labels of ``count`` buildings that nobody has looked at."""
    return pd.DataFrame("", index=range(count), columns=["label", "note"], dtype=object)


def overlay(older: pd.DataFrame, newer: pd.DataFrame) -> pd.DataFrame:
    """Labels and notes from ``newer``, and from ``older`` where it has none. A skip undoes no verdict."""
    undecided = ~newer["label"].isin(VERDICT_LABELS) & (older["label"] != "")
    label = newer["label"].mask(undecided, older["label"])
    return pd.DataFrame({"label": label, "note": newer["note"].mask(newer["note"] == "", older["note"])})


def label_states(labels: pd.Series) -> np.ndarray:
    """1 where a label says damaged, 0 where it says intact, and NaN elsewhere."""
    return np.select([labels.isin(DAMAGE_LABELS), labels == INTACT], [1.0, 0.0], np.nan)


def join_labels(file: LabelFile, roster: Roster, journal: Journal) -> pd.DataFrame:
    """The labels that ``file`` gives to the buildings of ``roster``, by id, or else by place."""
    places = in_metres(file.places, roster.working_crs)
    pairs, faults = _join_by_id(file, places, roster, journal)
    if faults and not file.drawn:
        raise GpuRoofError(f"{file.name}: {' '.join(faults)}")
    if faults:  # A GIS gives a new layer an id column of its own, which means nothing here.
        journal.tell(
            f"{file.name}: its ids are not those of the buildings under it, so it is joined by place."
        )
        pairs = []
    unnamed = np.flatnonzero((file.rows["id"] == "") | bool(faults))
    if len(unnamed):
        pairs += _join_by_place(file, places, unnamed, roster, journal)
    rows, buildings = np.reshape(pairs, (-1, 2)).astype(int).T
    given = file.rows.iloc[rows].set_axis(buildings)
    verdicts = given["label"][given["label"].isin(VERDICT_LABELS)]
    torn = verdicts.groupby(level=0).nunique().loc[lambda count: count > 1].index
    if len(torn):
        raise GpuRoofError(
            f"{file.name}: the ids {listing(roster.ids[torn].tolist(), MOST_LISTED)} have labels that "
            "disagree. Keep one label each."
        )
    labels = no_labels(len(roster.ids))
    labels.loc[given.index, "label"] = given["label"].to_numpy()
    labels.loc[verdicts.index, "label"] = verdicts.to_numpy()
    notes = given["note"][given["note"] != ""].groupby(level=0).agg(lambda own: "; ".join(dict.fromkeys(own)))
    labels.loc[notes.index, "note"] = notes.to_numpy()
    return labels


def _join_by_id(
    file: LabelFile, places: np.ndarray, roster: Roster, journal: Journal
) -> tuple[list[tuple[int, int]], list[str]]:
    """Pairs of a label's row and its building's; and a sentence on each kind of id that found none."""
    pairs, unknown, repeated, astray = [], [], [], []
    for row, (name, place) in enumerate(zip(file.rows["id"], places, strict=True)):
        if name == "":
            continue
        buildings = roster.rows_called(name, placed=place is not None)
        distances = np.nan_to_num(shapely.distance(roster.shapes[buildings], place))
        if not buildings:
            unknown.append(name)
        elif len(buildings) > 1 and place is None:
            repeated.append(name)
        elif distances.min() > ASTRAY:
            astray.append(name)
        else:
            pairs.append((row, buildings[distances.argmin()]))
    if roster.clipped and pairs and unknown:
        journal.warn(f"{file.name}: the ids {listing(unknown, MOST_LISTED)} are not within the survey.")
        unknown = []
    own = listing(roster.ids.tolist())
    faults = {
        f"no building has the ids {listing(unknown, MOST_LISTED)}. The buildings' ids are {own}; give the "
        "--id-field or the --previous result that the labels were made with.": unknown,
        f"several buildings share each of the ids {listing(repeated, MOST_LISTED)}. Add longitude and "
        "latitude to tell them apart.": repeated,
        f"the ids {listing(astray, MOST_LISTED)} are of buildings far from the labels' positions. Give the "
        "result that they were made on as --previous, or remove the id column to join by place.": astray,
    }
    return pairs, [text for text, names in faults.items() if names]


def _join_by_place(
    file: LabelFile, places: np.ndarray, rows: np.ndarray, roster: Roster, journal: Journal
) -> list[tuple[int, int]]:
    """Pairs of one of ``rows`` and a building under it. A building with several points takes the worst."""
    labels = file.rows["label"].iloc[rows].replace(UNGRADED_DAMAGE, DAMAGED)
    severity = labels.map({grade: len(GRADES) - rank for rank, grade in enumerate(GRADES)}).astype(float)
    match, used = match_places(roster.shapes, places[rows], severity.to_numpy())
    if not used.any() and len(rows) == len(file.rows):
        raise GpuRoofError(f"{file.name}: no label lies on a building. Check its CRS, and its place.")
    if not used.all():
        lost = listing((rows[~used] + 1).tolist(), MOST_LISTED)
        journal.warn(f"{file.name}: the labels numbered {lost} lie on no building, and were left out.")
    return [(rows[match[building]], int(building)) for building in np.flatnonzero(match >= 0)]


def apply_labels(columns: pd.DataFrame, labels: pd.DataFrame) -> pd.DataFrame:
    """The result's ``columns``, with each checked verdict in place of the model's. ``score`` stays."""
    columns, label = columns.copy(), labels["label"]
    model_said, states = columns["model_said"], label_states(label)
    checked, intact = np.isfinite(states), states == 0
    was_flagged = model_said.isin(FLAGGED_GRADES)
    grade = label.mask(label == UNGRADED_DAMAGE, model_said.where(was_flagged, DAMAGED))
    columns.loc[checked, "grade"] = grade[checked]
    columns.loc[checked, "damaged"] = states[checked].astype(int)
    columns.loc[intact, "reason"] = ""
    columns.loc[(states == 1) & (~was_flagged | (columns["reason"] == "")), "reason"] = "labelled as damaged"
    if "kind" in columns:
        columns.loc[intact, "kind"] = None
    if "confidence" in columns:
        columns.loc[checked, "confidence"] = 1.0
    columns["checked"] = pd.array(checked, dtype="Int32")
    columns["check_said"] = label.mask(checked, grade)
    columns["label_note"] = labels["note"]
    return columns


def count_checks(columns: pd.DataFrame) -> dict[str, int]:
    """How many verdicts were checked, and how many of those got another grade than the model's."""
    checked = columns[columns["checked"] == 1]
    return {
        "checked": len(checked),
        "regraded": int((checked["grade"] != checked["model_said"]).sum()),
    }
