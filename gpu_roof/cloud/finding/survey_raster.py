"""All that the classifier needs of a survey, cell by cell. Its size does not depend on the density."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.cloud.points import BUILDING, HIGH_VEGETATION, NOISE, Cloud
from gpu_roof.cloud.raster import CELL, Grid
from gpu_roof.learning.network import STRIDE

SNAP = STRIDE * CELL
"""Metres. A raster's edges lie on multiples of this, so the network's coarse cells are fixed in the CRS."""
COARSE = 4
"""Cells along the side of a coarse cell, which is 2 m wide: most of those have a return from under a tree."""
RELIEF_REACH = 76.0
"""Metres past a raster that the lowest points are gathered, so that a hall on its edge is seen whole."""
RELIEF_RIM = round(RELIEF_REACH / CELL / COARSE)
_TALLY_OF = np.zeros(256, dtype=np.int64)
"""Which of the sums of ``rasterise_points`` counts the points of each class."""
_TALLY_OF[[*NOISE, BUILDING, HIGH_VEGETATION]] = -1, -1, 4, 5


def snapped_grid(box: np.ndarray) -> Grid:
    """The least raster that holds ``box`` (4,) and has its edges on multiples of ``SNAP``."""
    south_west, north_east = np.floor(box[:2] / SNAP) * SNAP, np.ceil(box[2:] / SNAP) * SNAP
    last_cell = np.maximum(north_east, south_west + SNAP) - CELL
    return Grid.over(np.r_[south_west, last_cell], CELL)


def box_of(grid: Grid) -> np.ndarray:
    """The west, south, east and north edges of a raster."""
    (south, west), (north, east) = grid.origin, grid.origin + grid.shape
    return np.array([west, south, east, north]) * grid.size


@dataclass(frozen=True)
class SurveyRaster:
    """Float32 rasters on the backend, south row first. Each is NaN where the cell has no point for it."""

    grid: Grid
    top: Array
    """Height of the highest point."""
    surface: Array
    """Height of the highest last return."""
    bottom: Array
    """Height of the lowest point."""
    porosity: Array
    """Share of the points whose pulse went on."""
    greenness: Array
    """The vegetation index of the mean colour."""
    classed_building: Array
    """Share of the points that the survey classes as building."""
    classed_tree: Array
    """Share of the points that the survey classes as high vegetation."""
    lowest: Array
    """The lowest height in each coarse cell, with ``RELIEF_RIM`` more all round; infinite if none."""

    @classmethod
    def of(cls, clouds: Iterable[Cloud], grid: Grid, backend: Backend) -> Self:
        """Only extremes and whole numbers are gathered, so the order of the points makes no difference."""
        xp, (rows, columns) = backend.xp, map(int, grid.shape)
        highest = xp.full((3, rows, columns), -xp.inf, dtype=xp.float32)
        sums = xp.zeros((6, rows, columns), dtype=xp.float32)
        coarse_shape = rows // COARSE + 2 * RELIEF_RIM, columns // COARSE + 2 * RELIEF_RIM
        lowest = xp.full(coarse_shape, xp.inf, dtype=xp.float32)
        frame, tally_of = (
            (CELL, int(grid.origin[0]), int(grid.origin[1]), COARSE),
            backend.to_device(_TALLY_OF),
        )
        for cloud in clouds:
            colour = np.empty((0, 3), np.uint8) if cloud.colour is None else cloud.colour
            xyz, classes, early, colour = map(
                backend.to_device, (cloud.xyz, cloud.classes, cloud.early, colour)
            )
            backend.rasterise_points(xyz, classes, early, colour, tally_of, frame, highest, sums, lowest)
        with np.errstate(invalid="ignore"):
            highest += 0 * highest  # Infinity, in an empty cell, becomes NaN.
            points, early, green, light, building, tree = (sums[number] for number in range(len(sums)))
            shares = early / points, green / light, building / points, tree / points
        return cls(grid, highest[0], highest[1], -highest[2], *shares, lowest)
