"""All that the classifier needs of a survey, cell by cell. Its size does not depend on the density."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.cloud.points import BUILDING, HIGH_VEGETATION, Cloud
from gpu_roof.cloud.raster import CELL, Grid
from gpu_roof.learning.network import STRIDE

SNAP = STRIDE * CELL
"""Metres. A raster's edges lie on multiples of this, so the network's coarse cells are fixed in the CRS."""
COARSE = 4
"""Cells along the side of a coarse cell, which is 2 m wide: most of those have a return from under a tree."""
RELIEF_REACH = 76.0
"""Metres past a raster that the lowest points are gathered, so that a hall on its edge is seen whole."""
RELIEF_RIM = round(RELIEF_REACH / CELL / COARSE)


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
        xp, (rows, columns) = backend.xp, grid.shape
        highest = {
            name: xp.full(rows * columns, -xp.inf, dtype=xp.float32) for name in ("top", "last", "depth")
        }
        counted = ("points", "early", "building", "tree", "green", "light")
        sums = {name: xp.zeros(rows * columns, dtype=xp.int32) for name in counted}
        coarse_shape = rows // COARSE + 2 * RELIEF_RIM, columns // COARSE + 2 * RELIEF_RIM
        lowest = xp.full(coarse_shape[0] * coarse_shape[1], xp.inf, dtype=xp.float32)
        for cloud in clouds:
            (row, column), z, sound = (
                grid.cells(cloud.xyz),
                cloud.xyz[:, 2].astype(np.float32),
                ~cloud.noise(),
            )
            kept, cell = _cells(
                row // COARSE + RELIEF_RIM, column // COARSE + RELIEF_RIM, coarse_shape, sound
            )
            xp.minimum.at(lowest, backend.to_device(cell), backend.to_device(z[kept]))
            kept, cell = _cells(row, column, grid.shape, sound)
            cell, z = backend.to_device(cell), z[kept]
            for name, values in {
                "top": z,
                "last": np.where(cloud.early[kept], -np.inf, z),
                "depth": -z,
            }.items():
                xp.maximum.at(highest[name], cell, backend.to_device(values))
            for name, values in _tallies(cloud).items():
                if values.any():
                    xp.add.at(sums[name], cell, backend.to_device(values[kept].astype(np.int32)))

        def raster(values: Array, known: Array) -> Array:
            return xp.where(known, values, xp.nan).reshape(rows, columns)

        def share(part: str, whole: str = "points") -> Array:
            divisor = xp.maximum(sums[whole], 1).astype(xp.float32)
            return raster(sums[part].astype(xp.float32) / divisor, sums[whole] > 0)

        top, surface, depth = (raster(values, xp.isfinite(values)) for values in highest.values())
        shares = share("early"), share("green", "light"), share("building"), share("tree")
        return cls(grid, top, surface, -depth, *shares, lowest.reshape(coarse_shape))


def _cells(
    row: np.ndarray, column: np.ndarray, shape: tuple[int, ...], among: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Those points of the mask ``among`` that are on a raster of ``shape``, and the flat index of each."""
    kept = np.flatnonzero(among & (row >= 0) & (row < shape[0]) & (column >= 0) & (column < shape[1]))
    return kept, (row * shape[1] + column)[kept]


def _tallies(cloud: Cloud) -> dict[str, np.ndarray]:
    """What each point adds to the sums of its cell."""
    tallies = {
        "points": np.ones(len(cloud), dtype=bool),
        "early": cloud.early,
        "building": cloud.classes == BUILDING,
        "tree": cloud.classes == HIGH_VEGETATION,
    }
    if cloud.colour is not None:
        red, green, blue = cloud.colour.astype(np.int32).T
        tallies |= {"green": 2 * green - red - blue, "light": 2 * green + red + blue}
    return tallies
