"""Which of today's buildings is which of an earlier result's, and the ids that follow from that."""

import re

import numpy as np
import pandas as pd
import shapely

from gpu_roof.evaluation.matching import LEAST_OVERLAP
from gpu_roof.io.vectors.labels import as_text
from gpu_roof.response.labels import ASTRAY

_POINT_RADIUS = 0.5  # Metres. A CSV result has a point for each building, which is matched as a small disc.
_NUMBERED = re.compile(r"(.*?)(\d+)")
_WHOLE_NUMBER = re.compile(r"0|-?[1-9]\d{0,17}")  # No longer than a 64-bit integer holds.


def match_buildings(
    ids: pd.Series, outlines: np.ndarray, made_up: np.ndarray, earlier_ids: pd.Series, earlier: np.ndarray
) -> np.ndarray:
    """The row in the earlier result of each building, or -1. No earlier row is given twice.

    An id from the user's footprints decides, unless the place contradicts it. Buildings whose ids are
    ``made_up`` are paired by their overlap, the largest first.
    """
    ids, earlier_ids = as_text(ids), as_text(earlier_ids)
    pairs = _overlaps(outlines, earlier)
    named = pd.DataFrame({"id": ids, "row": range(len(ids))})[(ids != "") & ~ids.duplicated(keep=False)]
    named = named.merge(pd.DataFrame({"id": earlier_ids, "earlier": range(len(earlier_ids))}))
    distance = shapely.distance(outlines[named["row"]], earlier[named["earlier"]])
    named = named[np.isnan(distance) | ((distance <= ASTRAY) & ~made_up[named["row"]])]

    taken, match = set(), np.full(len(ids), -1)
    for row, earlier_row in zip(
        [*named["row"], *pairs["row"]], [*named["earlier"], *pairs["earlier"]], strict=True
    ):
        if match[row] < 0 and earlier_row not in taken:
            match[row] = earlier_row
            taken.add(earlier_row)
    return match


def superseded(outlines: np.ndarray, earlier: np.ndarray) -> np.ndarray:
    """Mask of the ``earlier`` shapes that one of today's ``outlines`` lies on."""
    return np.isin(np.arange(len(earlier)), _overlaps(outlines, earlier)["earlier"])


def carry_ids(
    ids: pd.Series,
    made_up: np.ndarray,
    found: np.ndarray,
    match: np.ndarray,
    earlier_ids: pd.Series,
    earlier_numbers: dict[str, int],
) -> pd.Series:
    """``ids``, with each that is ``made_up`` replaced by the one that its building had.

    A new footprint keeps its row number if that is free. Any other new building, such as one that was
    ``found``, gets a number that was never used. ``earlier_numbers`` are the ``next_numbers`` of last time.
    """
    if not made_up.any():
        return ids
    words, earlier_words = as_text(ids), as_text(earlier_ids)
    inherited = pd.Series(np.append(earlier_words, "")[match])
    # If the analyst split a building, two earlier rows have one id, and the first keeps it.
    inherits = made_up & (inherited != "") & ~inherited.isin(words[~made_up]) & ~inherited.duplicated()
    needs_one = made_up & ~inherits & (found | words.isin(earlier_words))
    words = words.mask(inherits, inherited)
    numbers = next_numbers(pd.concat([earlier_words, words[~needs_one]]), earlier_numbers)
    for row in np.flatnonzero(needs_one):
        prefix = words[row].rstrip("0123456789")
        words[row] = f"{prefix}{numbers.setdefault(prefix, 1)}"
        numbers[prefix] += 1
    return typed_ids(words.rename(ids.name), like=ids)


def typed_ids(words: pd.Series, like: pd.Series) -> pd.Series:
    """Ids from their text: whole numbers if the ids ``like`` are, and if none would change; else text."""
    if like.dtype.kind in "iu" and all(_WHOLE_NUMBER.fullmatch(word) for word in words):
        return words.astype("int64")
    return words.astype(object)


def next_numbers(ids: pd.Series, at_least: dict[str, int]) -> dict[str, int]:
    """For each prefix of ``ids``, such as "found-" or none, one more than the highest number after it."""
    numbers = dict(at_least)
    for parts in filter(None, map(_NUMBERED.fullmatch, as_text(ids))):
        prefix, number = parts.groups()
        numbers[prefix] = max(numbers.get(prefix, 0), int(number) + 1)
    return numbers


def _overlaps(outlines: np.ndarray, earlier: np.ndarray) -> pd.DataFrame:
    """The pairs of a ``row`` and an ``earlier`` one that may be one building, the best first."""
    earlier, is_point = earlier.copy(), shapely.get_dimensions(earlier) == 0
    earlier[is_point] = shapely.buffer(earlier[is_point], _POINT_RADIUS, quad_segs=2)
    rows, earlier_rows = shapely.STRtree(earlier).query(outlines, "intersects")
    area, earlier_area = shapely.area(outlines[rows]), shapely.area(earlier[earlier_rows])
    common = shapely.area(shapely.intersection(outlines[rows], earlier[earlier_rows]))
    pairs = pd.DataFrame({"row": rows, "earlier": earlier_rows})
    pairs["likeness"] = common / (area + earlier_area - common)
    pairs = pairs[common >= LEAST_OVERLAP * np.minimum(area, earlier_area)]
    return pairs.sort_values(["likeness", "row", "earlier"], ascending=[False, True, True])
