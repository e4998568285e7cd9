"""A small area of a survey as rasters: what the audit looks at."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import shapely

from gpu_roof.backends.host import HOST
from gpu_roof.cloud.filters import opening
from gpu_roof.cloud.index import GridIndex, box_centres, cell_key, cell_of
from gpu_roof.cloud.points import Cloud
from gpu_roof.cloud.raster import Grid, sorted_by_cell
from gpu_roof.cloud.walls import WALL

SIDE = 200.0
"""Of a patch, in metres. Patches lie on a fixed grid, so no tiling can move them."""
MOST_PATCHES = 4
COARSEST_CELL = 4.0
"""Metres. A patch that needs larger cells shows no house."""
STANDING = 2.0
"""Metres over the ground from which a thing is taken to stand."""
_POINTS_IN_A_CELL = 0.9
"""On average. With fewer, most cells would be empty."""
_DENSITY_CELL = 10.0
"""Side of the squares that the density is counted in, in metres."""
_WIDEST_HOUSE = 30.0
"""Metres. Whatever is wider in both directions passes for ground."""
_MOST_POINTS = 300_000
"""In a patch. A denser one is thinned, which still leaves several points in each cell."""


@dataclass(frozen=True)
class Patch:
    """Some points, and the footprints that lie among them."""

    cloud: Cloud
    grid: Grid
    outlines: np.ndarray

    @classmethod
    def of(cls, cloud: Cloud, outlines: np.ndarray) -> Self | None:
        """In cells of a metre, or as many more as its density needs; None if it is too sparse."""
        if len(cloud) == 0:
            return None
        if len(cloud) > _MOST_POINTS:
            cloud = cloud.take(np.arange(0, len(cloud), -(-len(cloud) // _MOST_POINTS)))
        density = np.quantile(np.diff(sorted_by_cell(cloud.xyz, _DENSITY_CELL)[1]), 0.75) / _DENSITY_CELL**2
        size = max(float(np.ceil((_POINTS_IN_A_CELL / density) ** 0.5)), 1.0)
        if size > COARSEST_CELL:
            return None
        west, south, east, north = cloud.bounds()
        x, y = middles(outlines).T
        among = (x >= west) & (x <= east) & (y >= south) & (y <= north)
        # An empty rim lets a window hang over the edge, or the uphill side of a slope would seem to stand.
        return cls(cloud, Grid(cloud.xyz, size, rim=int(_WIDEST_HOUSE / size / 2) + 1), outlines[among])

    @cached_property
    def tops(self) -> np.ndarray:
        """The highest last return in each cell, or NaN."""
        return self.grid.tops([self.cloud])

    @cached_property
    def known(self) -> np.ndarray:
        """Mask of the cells that have a last return."""
        return np.isfinite(self.tops)

    @cached_property
    def raised(self) -> np.ndarray:
        """Metres by which each cell stands over the ground about it, or NaN. A slope or a step has none."""
        window = 2 * int(_WIDEST_HOUSE / self.grid.size / 2) + 1
        return self.tops - opening(self._heights, window, HOST)

    @cached_property
    def drop(self) -> np.ndarray:
        """Metres from each cell down to its lowest neighbour, for each metre of cell; or NaN."""
        return (self.tops - HOST.window_minimum(self._heights, 3)) / self.grid.size

    @cached_property
    def _heights(self) -> np.ndarray:
        return np.where(self.known, self.tops, np.inf).astype(np.float32)

    @cached_property
    def walls(self) -> np.ndarray:
        """Mask of the cells at the top of a wall: they stand, and drop steeply to a neighbour."""
        return (self.raised > WALL) & (self.drop > WALL)

    @cached_property
    def bend(self) -> np.ndarray:
        """Metres by which each cell lies off the lines through its neighbours, or NaN. A plane has none."""
        north, south, east, west = (np.roll(self.tops, step, axis) for axis in (0, 1) for step in (-1, 1))
        return np.maximum(np.abs((north + south) / 2 - self.tops), np.abs((east + west) / 2 - self.tops))

    @cached_property
    def owners(self) -> np.ndarray:
        """For each cell, the number of the footprint that holds it, from 1; or 0."""
        return owners_of(self.grid, self.outlines)

    @cached_property
    def open_ground(self) -> np.ndarray:
        """Mask of the known cells that are clear of every footprint by a cell or more."""
        return self.known & (HOST.window_minimum((self.owners == 0).astype(np.float32), 3) > 0)

    @property
    def area(self) -> float:
        """Square metres that have points."""
        return float(self.known.sum() * self.grid.size**2)


def owners_of(grid: Grid, outlines: np.ndarray) -> np.ndarray:
    """For each cell of ``grid``, the number of the outline that holds it, from 1; or 0."""
    xy = np.column_stack([axis.ravel() for axis in grid.centres()])
    owners = np.zeros(len(xy), np.int32)
    if len(outlines):
        boxes = shapely.bounds(outlines).clip(np.tile(xy[0], 2), np.tile(xy[-1], 2))
        row, cell = GridIndex(xy).query(boxes)
        inside = shapely.contains_xy(outlines[row], *xy[cell].T)
        owners[cell[inside]] = row[inside] + 1
    return owners.reshape(grid.shape)


def middles(outlines: np.ndarray) -> np.ndarray:
    """The middle (B, 2) of each outline's bounds."""
    return box_centres(shapely.bounds(outlines).reshape(-1, 4))


def patches_of(cloud: Cloud, outlines: np.ndarray) -> list[Patch]:
    """The few squares of ``cloud`` with the most footprints, and then with the most points."""
    order, offsets = sorted_by_cell(cloud.xyz, SIDE)
    keys, points = cell_key(*cell_of(cloud.xyz[order[offsets[:-1]], :2], SIDE).T), np.diff(offsets)
    homes = np.sort(cell_key(*cell_of(middles(outlines), SIDE).T))
    footprints = np.searchsorted(homes, keys, "right") - np.searchsorted(homes, keys)
    best = np.lexsort((-points, -footprints))[:MOST_PATCHES]
    squares = (cloud.take(order[offsets[square] : offsets[square + 1]]) for square in best)
    return [patch for square in squares if (patch := Patch.of(square, outlines))]


def pooled(arrays: list[np.ndarray]) -> np.ndarray:
    """The finite values of all ``arrays``."""
    values = np.concatenate([np.empty(0), *(array.ravel() for array in arrays)])
    return values[np.isfinite(values)]
