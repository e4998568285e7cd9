"""Bringing an earlier result's labels and columns into today's, and saying what has changed."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import pandas as pd

from gpu_roof.grades import FLAGGED_GRADES, GRADES, INTACT, NOT_ANALYSED
from gpu_roof.io.results.columns import RESERVED, free_names
from gpu_roof.io.results.stored import StoredResult
from gpu_roof.io.text import to_numbers
from gpu_roof.io.vectors.checked import text_column
from gpu_roof.io.vectors.labels import as_text
from gpu_roof.journal import Journal, listing
from gpu_roof.response.labels import apply_labels
from gpu_roof.response.merging import add_columns, add_rows, nullable

NEW, WORSE, BETTER, UNCHANGED, NOT_SEEN = CHANGES = ("new", "worse", "better", "unchanged", "not seen")
"""The values of the column ``change``."""
COLUMN_LABELS = {"change": "Since the last result"}
FRESH_FALL = 0.7
"""Metres of mean height that a building must lose for an earlier label to be out of date. Two surveys of one
roof differ by less."""


@dataclass(frozen=True)
class Update:
    """An earlier result, paired with today's buildings."""

    earlier: StoredResult
    match: np.ndarray
    """(B,) the earlier row of each building, or -1."""
    unmatched: np.ndarray
    """The earlier rows that no building has taken."""
    still_stand: np.ndarray
    """Mask of those that stay in the result even if the analyst has done nothing to them."""

    def of_today(self, earlier: pd.DataFrame) -> pd.DataFrame:
        """The rows of an ``earlier`` table in the order of today's buildings; null for a new one."""
        return nullable(earlier).reindex(self.match).reset_index(drop=True)

    def labels(self) -> pd.DataFrame:
        """The earlier labels of today's buildings, and then of the ``unmatched`` rows."""
        rows = np.concatenate([self.match, self.unmatched])
        return self.earlier.labels.reindex(rows, fill_value="").reset_index(drop=True)

    def expire_labels(self, labels: pd.DataFrame, columns: pd.DataFrame, journal: Journal) -> pd.DataFrame:
        """Make a note of an old label of intact where the building has fallen since, as in an aftershock."""
        before = self.of_today(self.earlier.ours.assign(label=self.earlier.labels["label"]))
        loss = to_numbers(text_column(before, "height")) - columns["height"]
        still_intact = (before["label"] == INTACT) & (labels["label"].iloc[: len(columns)] == INTACT)
        rows = np.flatnonzero(still_intact & columns["grade"].isin(FLAGGED_GRADES) & (loss > FRESH_FALL))
        labels = labels.copy()
        for row in rows:
            remark = f"Labelled {INTACT} before it lost {loss[row]:.1f} m of height."
            labels.loc[row] = "", f"{labels['note'][row]} {remark}".strip()
        if len(rows):
            journal.warn(
                f"The buildings {listing(before['id'][rows].tolist(), 10)} have lost height since they were "
                "labelled intact, and are flagged now. Their labels became notes. Look at them again."
            )
        return labels

    def changes(self, grades: pd.Series) -> np.ndarray:
        """One of ``CHANGES`` for each building, from today's ``grades`` and the earlier ones."""
        before = with_labels(self.earlier.ours, self.earlier.labels)["grade"].reindex(self.match).to_numpy()
        rank = {grade: number for number, grade in enumerate(GRADES)}  # The worst is 0.
        step = grades.map(rank).to_numpy() - pd.Series(before).map(rank).to_numpy()
        cases = {
            UNCHANGED: step == 0,
            NEW: (self.match < 0) | (before == NOT_ANALYSED),
            NOT_SEEN: (grades == NOT_ANALYSED).to_numpy(),
            WORSE: step < 0,
        }
        return np.select(list(cases.values()), list(cases), BETTER).astype(object)

    def carry_over(
        self, table: gpd.GeoDataFrame, ours: list[str], labels: pd.DataFrame, journal: Journal
    ) -> gpd.GeoDataFrame:
        """``table`` with the analyst's columns, and then the earlier rows that must not be lost.

        ``ours`` names the result's own columns, and ``labels`` are in the order of ``labels()``.
        """
        theirs, labels = self.earlier.theirs, labels.iloc[len(table) :]
        renames = free_names(theirs.columns, [*ours, *RESERVED])
        # A GeoPackage cannot hold two names that differ only in case.
        unshared = [name for name in theirs if name not in table and name not in renames]
        renames |= free_names(unshared, map(str, table.columns))
        for old, new in renames.items():
            journal.warn(f"{self.earlier.name}: its column {old} is kept as {new}.")
        theirs = theirs.rename(columns=renames)
        added = theirs.drop(columns=table.columns, errors="ignore")
        annotated = np.any([as_text(cells) != "" for _, cells in added.iloc[self.unmatched].items()], axis=0)
        kept = self.still_stand | annotated | (labels != "").any(axis=1).to_numpy()
        table = add_columns(table, self.of_today(theirs), journal)
        if not kept.any():
            return table
        journal.tell(
            f"{kept.sum():,} buildings of {self.earlier.name} were not seen today. Their rows are kept."
        )
        rows = self.unmatched[kept]
        old_rows = with_labels(self.earlier.ours.iloc[rows], labels[kept]).assign(change=NOT_SEEN)
        old_rows = old_rows.filter(ours).join(theirs.iloc[rows].reset_index(drop=True))
        places = self.earlier.places.iloc[rows]
        return add_rows(table, old_rows, places.to_crs(table.crs) if places.crs else places)


def with_labels(ours: pd.DataFrame, labels: pd.DataFrame) -> pd.DataFrame:
    """Some rows of an earlier result's own columns, with their ``labels`` in force."""
    ours = ours.reset_index(drop=True).astype(object)
    grade = ours["model_said"].where(ours["model_said"].isin(GRADES), NOT_ANALYSED)
    damaged = grade.isin(FLAGGED_GRADES).astype(int).astype(object).mask(grade == NOT_ANALYSED)
    ours = ours.assign(grade=grade, model_said=grade, damaged=damaged, reason=text_column(ours, "reason"))
    return apply_labels(ours, labels.reset_index(drop=True))
