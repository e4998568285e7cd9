"""The buildings that a tile with no readable header may have cut."""

import numpy as np
import shapely

from gpu_roof.cloud.rings import moved
from gpu_roof.methods.base import Columns

REASON = "a tile that may lie under it could not be read"
_SEAM = 1.0
"""Metres by which the bounds of adjoining tiles may each fall short of their seam, for want of a point."""
_FOUND_MARGIN = 2.0
"""Metres. A building that was found in the survey ends where the points do, so this much is added to it."""
_UNUSUAL_GAP = 0.05
"""Share of a roof, beyond what most roofs lack, that must have no points for a tile to be missing there."""


def may_be_cut(outlines: np.ndarray, found: np.ndarray, measures: Columns, boxes: np.ndarray) -> np.ndarray:
    """Mask of the buildings that reach past the ``boxes`` (T, 4) of the readable tiles, or have a gap.

    A gap counts because tiles need not fill their boxes: a flight strip runs across its own.
    """
    boxes = shapely.buffer(shapely.box(*boxes.T), _SEAM, join_style="mitre")
    read = shapely.buffer(shapely.union_all(boxes), -_SEAM, join_style="mitre")
    shapely.prepare(read)
    placed = outlines.copy()
    placed[found] = shapely.buffer(outlines[found], _FOUND_MARGIN)
    if "coverage" not in measures:
        return ~shapely.covers(read, placed)
    shifts = np.nan_to_num(np.column_stack([measures["shift_x"], measures["shift_y"]]))
    placed = moved(placed, shifts)
    inside, gap = shapely.covers(read, placed), 1 - measures["coverage"] - measures["hidden"]
    usual = np.median(np.append(gap[inside & np.isfinite(gap)], 0))
    return ~inside | (gap > usual + _UNUSUAL_GAP)
