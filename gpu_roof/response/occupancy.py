"""How likely each building is to have collapsed, and how many people it may hold.

The numbers are planning assumptions, for putting buildings in order. None is fitted to casualties.
docs/worksites.md gives the formula.
"""

import re

import numpy as np
import pandas as pd
import scipy

from gpu_roof.grades import DAMAGED, DESTROYED, FLAGGED_GRADES, INTACT, POSSIBLY_DAMAGED
from gpu_roof.methods.base import RAZED

STOREY = 3.0
"""Metres from floor to floor."""
FLOOR_PER_PERSON = 30.0
"""Square metres of a home for each person."""
SHED = 15.0
"""Square metres. A smaller footprint of unknown use is taken for a shed."""
HEAP_HEIGHT = 0.35
"""The share of its height that a building keeps as a heap of rubble."""
MOST_LOST_IN_A_HEAP, LOST_IN_A_PANCAKE, LOST_OTHERWISE = 2.0, 1.0, 0.5
"""Storeys of mean height. The cap on a heap's keeps rubble between standing walls from making a tower."""
FALLEN_BY_KIND = {"heap": 1.0, "pancake": 1.0, "partial": 0.75, "inclined": 0.75}
FALLEN_BY_GRADE = {DESTROYED: 1.0, DAMAGED: 0.75, POSSIBLY_DAMAGED: 0.5}
"""The share of a building's floors where people may be trapped: those that fell, and those cut off."""
EMPTY, SPARSE, CROWDED = 0.05, 0.25, 2.0
"""People on a square metre of floor, as multiples of a home's."""
USES = {
    EMPTY: "shed garage garages carport roof barn stable cowshed greenhouse silo ruins outbuilding",
    SPARSE: "industrial warehouse storage hangar parking agricultural auxiliary service",
    CROWDED: "school kindergarten college university education hospital clinic medical nursing hotel "
    "dormitory prison barracks church mosque temple synagogue worship religious",
}
_NEIGHBOURS, _NEIGHBOURHOOD = 8, 100.0  # So many intact buildings, within these metres, show what stood here.
_CHECKED_POSSIBLE = 0.5  # The chance of damage where a person could say only "possibly".
_CROWDING_OF_WORD = {word: crowding for crowding, words in USES.items() for word in words.split()}


def centred_score(table: pd.DataFrame, threshold: float) -> np.ndarray:
    """The scores of a result, stretched so that ``threshold`` is a half."""
    return np.interp(numbers(table, "score"), [0, threshold, 1], [0, 0.5, 1])


def damage_chance(table: pd.DataFrame, threshold: float) -> np.ndarray:
    """The chance that each building of a result is damaged; NaN where it has no verdict.

    It is the model's calibrated confidence. Without one it is the centred score.
    """
    damaged, confidence = numbers(table, "damaged"), numbers(table, "confidence")
    from_score = centred_score(table, threshold)
    chance = np.where(np.isnan(confidence), from_score, np.where(damaged == 1, confidence, 1 - confidence))
    as_checked = np.where(table["grade"] == POSSIBLY_DAMAGED, _CHECKED_POSSIBLE, damaged)
    return np.where(numbers(table, "checked") == 1, as_checked, chance)


def estimate_storeys(table: pd.DataFrame, xy: np.ndarray, area: np.ndarray, given: np.ndarray) -> np.ndarray:
    """The storeys that each building had: as ``given``, else by an earlier survey, else by what is left.

    Where nothing is left to go by, the intact neighbours tell. An estimate is not rounded to whole storeys,
    as that would only add noise to the ranking.
    """
    height, drop, kind = np.nan_to_num(numbers(table, "height")), numbers(table, "drop"), _kinds(table)
    flagged = table["grade"].isin(FLAGGED_GRADES).to_numpy()
    is_heap = ((kind == "heap") | (kind.isna() & (table["grade"] == DESTROYED))).to_numpy()
    lost = np.where(kind == "pancake", LOST_IN_A_PANCAKE, LOST_OTHERWISE) * STOREY * flagged
    lost[is_heap] = np.minimum(height / HEAP_HEIGHT - height, MOST_LOST_IN_A_HEAP * STOREY)[is_heap]
    former, flat = height + lost, flagged & (height < RAZED) & (area >= SHED)
    intact = (table["grade"] == INTACT).to_numpy() & (area >= SHED)
    former[flat] = np.fmax(former[flat], _height_around(xy[flat], xy, height, intact))
    former = np.where(np.isnan(drop), former, height + np.maximum(drop, 0))
    return np.where(np.isnan(given), np.maximum(former / STOREY, 1), given).round(1)


def estimate_people(floor_area: np.ndarray, area: np.ndarray, uses: pd.Series) -> np.ndarray:
    """How many people each building may hold, from its floor area, its footprint's area and its use."""
    crowding = uses.map({use: _crowding(use) for use in uses.unique()}).to_numpy(dtype=float)
    crowding = np.where(np.isnan(crowding), np.where(area < SHED, EMPTY, 1), crowding)
    return crowding * floor_area / FLOOR_PER_PERSON


def fallen_share(table: pd.DataFrame) -> np.ndarray:
    """The share of each building's floors that are hit: the most that its kind, grade or loss says."""
    by_kind = _kinds(table).map(FALLEN_BY_KIND).to_numpy(dtype=float)
    by_grade = table["grade"].map(FALLEN_BY_GRADE).to_numpy(dtype=float)
    return np.nan_to_num(np.fmax.reduce([by_kind, by_grade, numbers(table, "lost")]))


def numbers(table: pd.DataFrame, name: str) -> np.ndarray:
    """A column of a result as floats; NaN where it is null, or if the result has no such column."""
    if name not in table:
        return np.full(len(table), np.nan)
    return table[name].to_numpy(dtype=float, na_value=np.nan)


def _kinds(table: pd.DataFrame) -> pd.Series:
    return table["kind"] if "kind" in table else pd.Series(None, index=table.index, dtype=object)


def _height_around(places: np.ndarray, xy: np.ndarray, height: np.ndarray, intact: np.ndarray) -> np.ndarray:
    """The median height of the ``intact`` buildings nearest to each of ``places``; NaN if none is near."""
    intact = intact & np.isfinite(xy[:, 0])
    tree = scipy.spatial.KDTree(xy[intact])
    _, nearest = tree.query(np.nan_to_num(places), _NEIGHBOURS, distance_upper_bound=_NEIGHBOURHOOD)
    heights = np.append(height[intact], np.nan)[nearest]  # A missing neighbour has the index past the end.
    return pd.DataFrame(heights).median(axis=1).to_numpy()


def _crowding(use: str) -> float:
    """By the most crowded of the known words in ``use``; NaN if there is none."""
    words = re.findall(r"[a-z]+", use.lower())
    return max((_CROWDING_OF_WORD[word] for word in words if word in _CROWDING_OF_WORD), default=np.nan)
