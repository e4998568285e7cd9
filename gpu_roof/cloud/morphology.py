"""The progressive morphological ground filter (Zhang et al. 2003, doi:10.1109/TGRS.2003.810682)."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import scipy

from gpu_roof.backends.host import HOST
from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.cloud.filters import opening, padded, span, steepness
from gpu_roof.cloud.raster import Grid

WINDOWS = (3, 5, 9, 13, 17, 25, 33, 49, 65, 101)
"""Sides of the openings, in cells of one metre. The last must be wider than the widest building."""
SLOPE = 0.15
"""Terrain gradient that the height allowance grows with."""
LEAST_RISE = 0.3
"""The height allowance of the smallest window, in metres: kerbs and grass."""
MOST_RISE = 2.0
"""Cap on that allowance, in metres: less than the lowest building."""
_PIT, _PIT_REACH, _PIT_COMPANY = 1.0, 3, 2
"""A cell is a stray return unless it has, so many metres up and cells round, so many others."""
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
        return scipy.ndimage.map_coordinates(
            self.heights if values is None else values, place, order=1, mode="nearest"
        )

    @cached_property
    def mounds(self) -> np.ndarray:
        """A raster of how far the ground stands over its surroundings, as a low heap passes for a hillock.

        It is 0 on a hillside, where every terrace would be a mound.
        """
        trend = scipy.ndimage.uniform_filter(self.heights, 2 * _MOUND_WINDOW + 1, mode="nearest")
        relief = self.heights - trend
        rise = relief - scipy.ndimage.grey_opening(scipy.ndimage.uniform_filter(relief, 3), _MOUND_WINDOW)
        return np.maximum(rise, 0) * (np.hypot(*np.gradient(trend)) < SLOPE)

    def holds(self, xyz: np.ndarray) -> np.ndarray:
        """Mask (N,) of the points that lie on the ground. A slope is allowed more."""
        slope = self.under(xyz, steepness(self.heights, np))
        return np.abs(xyz[:, 2] - self.under(xyz)) <= _THICKNESS + slope


def find_terrain(xyz: np.ndarray, least_rise: float = LEAST_RISE) -> Terrain:
    """The terrain under one or more points. Its raster spans them all, so give it one area at a time."""
    grid = Grid(xyz, 1.0, rim=_MOUND_WINDOW)
    lowest = np.full(grid.shape, np.inf, dtype=np.float32)
    np.minimum.at(lowest.ravel(), HOST.cell_numbers(xyz, grid.layout), xyz[:, 2].astype(np.float32))
    return Terrain(grid, _terrain(lowest, least_rise, HOST))


def on_terrain(lowest: Array, backend: Backend) -> Array:
    """Mask of the cells that lie on the ground, in a float32 raster of the ``lowest`` point of each metre."""
    xp, terrain = backend.xp, _terrain(lowest, LEAST_RISE, backend)
    return xp.abs(lowest - terrain) <= _THICKNESS + steepness(terrain, xp)


def _terrain(lowest: Array, least_rise: float, backend: Backend) -> Array:
    """The ground's height in every cell. An empty cell of ``lowest`` is infinite."""
    xp = backend.xp
    # A lone return from under the ground would drag every wide opening down with it.
    lowest = xp.where(backend.stray_cells(lowest, _PIT_REACH, _PIT_COMPANY, _PIT), xp.inf, lowest)
    surface, ground = lowest, xp.isfinite(lowest)
    for window in WINDOWS:
        opened = opening(lowest, window, backend)
        ground = ground & (surface <= opened + min(least_rise + SLOPE * window / 2, MOST_RISE))
        surface = opened
        if window == _RELIEF_WINDOW:
            broad = ground
    return span(_climb(xp.where(ground, lowest, -xp.inf), lowest, broad & ~ground, xp), backend)


def _climb(ground: Array, lowest: Array, raised: Array, xp: Any) -> Array:
    """The heights of the ``ground``, with the ``raised`` cells that are reached from it; NaN elsewhere.

    Wide windows also cut off hills and terraces. Unlike a hall, those are reached without a wall.
    """
    heights = padded(ground, 1, -xp.inf, xp)
    flat, width = heights.ravel(), heights.shape[1]
    cells, own = xp.flatnonzero(padded(raised, 1, False, xp)), lowest[raised]
    steps = (xp.arange(-1, 2)[:, None] * width + xp.arange(-1, 2)).reshape(-1, 1)
    for _ in range(_CLIMB_STEPS if len(cells) else 0):
        reached = own <= flat[cells + steps].max(axis=0) + _CLIMB
        flat[cells[reached]] = own[reached]
        cells, own = cells[~reached], own[~reached]
        if len(cells) in (0, len(reached)):
            break
    return xp.where(heights > -xp.inf, heights, xp.nan)[1:-1, 1:-1]
