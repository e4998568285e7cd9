"""The lowest and the highest points in each cell. They are all that alignment and the ground need."""

from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Self

import numpy as np

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.cloud.index import cell_of
from gpu_roof.cloud.points import HeldPoints
from gpu_roof.cloud.raster import Grid

CELL = 1.0
"""Side of their cells, in metres."""


def even_grid(box: np.ndarray) -> Grid:
    """The least raster that holds ``box`` (4,) in whole squares of four cells, which are fixed in the CRS."""
    first = cell_of(box, 2 * CELL) * 2 * CELL
    return Grid.over(first + CELL * np.array([0, 0, 1, 1]), CELL)


@dataclass(frozen=True)
class Extremes:
    """Rasters of heights on the backend. In those of the lowest points, an empty cell is infinite."""

    grid: Grid
    layers: Array
    """(4, rows, columns), as from ``Backend.cell_extremes``."""
    backend: Backend

    @classmethod
    def of(cls, points: HeldPoints, grid: Grid, backend: Backend) -> Self:
        """Of the ``points`` that lie on ``grid``."""
        return cls(
            grid, backend.cell_extremes(points.xyz, points.classes, points.early, grid.layout), backend
        )

    @classmethod
    def joined(cls, parts: list[Self], grid: Grid, backend: Backend) -> Self:
        """Of all the points of some parts of ``grid``."""
        layers = backend.xp.full((4, *map(int, grid.shape)), backend.xp.inf)
        for part in parts:
            cells = _part_of(grid, part.grid)
            layers[cells] = backend.xp.minimum(layers[cells], part.layers)
        return cls(grid, layers, backend)

    def within(self, grid: Grid) -> Self:
        """On a part of its own grid."""
        return replace(self, grid=grid, layers=self.layers[_part_of(self.grid, grid)])

    @property
    def lowest(self) -> Array:
        """Of all points."""
        return self.layers[0]

    @property
    def unbuilt(self) -> Array:
        """The lowest point that is not classed as building."""
        return self.layers[1]

    @property
    def classed_ground(self) -> Array:
        """The lowest point that is classed as ground."""
        return self.layers[2]

    @cached_property
    def tops(self) -> Array:
        """The highest last return, or NaN."""
        xp = self.backend.xp
        return xp.where(xp.isinf(self.layers[3]), xp.nan, -self.layers[3])

    def surveyed(self, xy: np.ndarray, reach: float) -> np.ndarray:
        """Mask (...) of the places (..., 2) that have a point within about ``reach`` metres."""
        known = self.backend.xp.isfinite(self.lowest)
        found = nearest_cells(known, self.grid, xy, reach, 1, self.backend)
        return self.backend.to_host(found >= 0).reshape(xy.shape[:-1])


def _part_of(whole: Grid, part: Grid) -> tuple[slice, ...]:
    (row, column), (rows, columns) = (part.origin - whole.origin).tolist(), map(int, part.shape)
    return slice(None), slice(row, row + rows), slice(column, column + columns)


def nearest_cells(
    known: Array, grid: Grid, xy: np.ndarray, reach: float, count: int, backend: Backend
) -> Array:
    """The numbers (N, count) of the ``known`` cells nearest to each place, within ``reach``; or -1."""
    cells = np.stack(grid.cells(xy), axis=-1).reshape(-1, 2)
    steps = _steps_outward(reach / grid.size)
    return backend.first_known(known, backend.to_device(cells), backend.to_device(steps), count)


@cache
def _steps_outward(reach: float) -> np.ndarray:
    """Rows and columns (S, 2) from a cell to all within ``reach`` cells of it, the nearest first."""
    side = 2 * int(reach) + 1
    steps = np.indices((side, side)).reshape(2, -1).T - side // 2
    length = np.hypot(*steps.T)
    return steps[np.argsort(length, kind="stable")[: (length <= reach).sum()]]
