"""The progressive morphological ground filter (Zhang et al. 2003, doi:10.1109/TGRS.2003.810682)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import ndimage

from gpu_roof.cloud.raster import Grid

WINDOWS = (3, 5, 9, 13, 17, 25, 33, 49, 65, 101)
"""Sides of the openings, in cells of one metre. The last must be wider than the widest building."""
SLOPE = 0.15
"""Terrain gradient that the height allowance grows with."""
LEAST_RISE = 0.3
"""The height allowance of the smallest window, in metres: kerbs and grass."""
MOST_RISE = 2.0
"""Cap on that allowance, in metres: less than the lowest building."""
_PIT = 1.0
"""A cell this many metres under nearly all its neighbours is a stray return."""
_RELIEF_WINDOW, _CLIMB, _CLIMB_STEPS = 25, 0.3, 30
"""What passes this window is won back if it is reached in steps of so many metres, within so many cells."""
_THICKNESS = 0.3
"""Points within this many metres of level terrain lie on it."""
_MOUND_WINDOW = 27
"""Cells. It is wider than the heap of a house."""


@dataclass(frozen=True)
class Terrain:
    """The ground under some points, in cells of one metre."""

    grid: Grid
    heights: np.ndarray

    def under(self, xy: np.ndarray, values: np.ndarray | None = None) -> np.ndarray:
        """The ground's height at each point, or another raster of ``values`` there."""
        place = xy[:, 1::-1].T - 0.5 - self.grid.origin[:, None]
        return ndimage.map_coordinates(
            self.heights if values is None else values, place, order=1, mode="nearest"
        )

    @cached_property
    def mounds(self) -> np.ndarray:
        """A raster of how far the ground stands over its surroundings, as a low heap passes for a hillock.

        It is 0 on a hillside, where every terrace would be a mound.
        """
        trend = ndimage.uniform_filter(self.heights, 2 * _MOUND_WINDOW + 1, mode="nearest")
        relief = self.heights - trend
        rise = relief - ndimage.grey_opening(ndimage.uniform_filter(relief, 3), _MOUND_WINDOW)
        return np.maximum(rise, 0) * (np.hypot(*np.gradient(trend)) < SLOPE)

    def holds(self, xyz: np.ndarray) -> np.ndarray:
        """Mask (N,) of the points that lie on the ground. A slope is allowed more."""
        slope = self.under(xyz, np.hypot(*np.gradient(self.heights)))
        return np.abs(xyz[:, 2] - self.under(xyz)) <= _THICKNESS + slope


def find_terrain(xyz: np.ndarray, least_rise: float = LEAST_RISE) -> Terrain:
    """The terrain under one or more points. Its raster spans them all, so give it one area at a time."""
    # An empty rim lets a window hang over the edge, or the uphill side of a slope would be cut off.
    grid = Grid(xyz, 1.0, rim=WINDOWS[-1] // 2)
    lowest = np.full(grid.shape, np.inf, dtype=np.float32)
    np.minimum.at(lowest, grid.cells(xyz), xyz[:, 2].astype(np.float32))
    # A lone return from under the ground would drag every wide opening down with it.
    third_lowest = ndimage.rank_filter(lowest, 2, size=7, mode="constant", cval=np.inf)
    lowest[np.isfinite(third_lowest) & (lowest < third_lowest - _PIT)] = np.inf
    return Terrain(grid, _fill(lowest, _ground_cells(lowest, least_rise)))


def _ground_cells(lowest: np.ndarray, least_rise: float) -> np.ndarray:
    surface, ground = lowest, np.isfinite(lowest)
    for window in WINDOWS:
        eroded = ndimage.minimum_filter(lowest, window, mode="nearest")
        opened = ndimage.maximum_filter(
            np.where(np.isfinite(eroded), eroded, -np.inf), window, mode="nearest"
        )
        ground = ground & (surface <= opened + min(least_rise + SLOPE * window / 2, MOST_RISE))
        surface = np.where(np.isfinite(lowest), opened, np.inf)
        if window == _RELIEF_WINDOW:
            broad = ground
    # Wide windows also cut off hills and terraces. Unlike a hall, those are reached without a wall.
    for _ in range(_CLIMB_STEPS):
        ground = ground | broad & (
            lowest <= ndimage.maximum_filter(np.where(ground, lowest, -np.inf), 3) + _CLIMB
        )
    return ground


def _fill(values: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Carry the known values smoothly over the gaps."""
    nearest = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
    filled = values[tuple(nearest)]
    for side in (9, 9, 5, 5, 3, 3):
        filled = np.where(known, values, ndimage.uniform_filter(filled, side, mode="nearest"))
    return filled
