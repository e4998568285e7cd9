"""A raster over some points."""

import threading
from collections.abc import Iterable
from typing import Any, Self

import numpy as np
import scipy
import shapely

from gpu_roof.backends.host import HOST
from gpu_roof.backends.kernels.survey import Layout
from gpu_roof.cloud.index import GridIndex, cell_of
from gpu_roof.cloud.points import Cloud, corners_of

CELL = 0.5
"""Side of a raster cell unless another is asked for, in metres."""
GDAL_LOCK = threading.Lock()
"""Held round the calls in which rasterio silences a warning, which is not safe between threads."""
_MOST_COUNTED = 1 << 20
"""Cells in the bounds of some points, for them to be sorted by counting. Only strays spread farther."""


class Grid:
    """Its cells count from the CRS's origin, so no tiling can move them."""

    def __init__(self, xy: np.ndarray, size: float = CELL, rim: int = 4) -> None:
        self.size = size
        first, last = cell_of(corners_of(xy)[:, 1::-1], size)  # As row and column.
        self.origin, self.shape = first - rim, tuple(last - first + 1 + 2 * rim)

    @classmethod
    def over(cls, box: np.ndarray, size: float) -> Self:
        """The raster of a box (4,)."""
        return cls(box.reshape(2, 2), size, rim=0)

    @property
    def layout(self) -> Layout:
        """Its place, as kernels take it."""
        return Layout(self.size, *map(int, (*self.origin, *self.shape)))

    def middles(self) -> np.ndarray:
        """The box (4,) round the middles of its cells."""
        (south, west), (rows, columns) = self.origin, self.shape
        return (np.array([west, south, west + columns - 1, south + rows - 1]) + 0.5) * self.size

    def tops(self, clouds: Iterable[Cloud]) -> np.ndarray:
        """The highest last return in each cell, or NaN. Points off the raster are left out."""
        tops = np.full(self.shape[0] * self.shape[1] + 1, -np.inf)
        for cloud in clouds:
            cells = HOST.cell_numbers(cloud.xyz, self.layout)
            np.maximum.at(tops, cells, np.where(cloud.early, -np.inf, cloud.xyz[:, 2]))
        return np.where(np.isinf(tops), np.nan, tops)[:-1].reshape(self.shape)

    def in_cells(self, xy: np.ndarray) -> np.ndarray:
        """Places (..., 2) as columns and rows, with their fractions."""
        return xy / self.size - self.origin[::-1]

    def cells(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Row and column of each point."""
        row, column = cell_of(xy[..., 1], self.size), cell_of(xy[..., 0], self.size)
        return row - self.origin[0], column - self.origin[1]

    def centres(self) -> tuple[np.ndarray, np.ndarray]:
        """The x and the y of each cell."""
        y, x = (np.indices(self.shape) + self.origin[:, None, None] + 0.5) * self.size
        return x, y

    def spread(self, xy: np.ndarray, values: np.ndarray, reach: float) -> np.ndarray:
        """Each cell takes the value of the nearest point, or 0 if that is over ``reach`` metres off."""
        raster, empty = np.zeros(self.shape, dtype=values.dtype), np.ones(self.shape, dtype=bool)
        raster[self.cells(xy)], empty[self.cells(xy)] = values, False
        distance, nearest = scipy.ndimage.distance_transform_edt(empty, return_indices=True)
        return np.where(distance * self.size <= reach, raster[tuple(nearest)], 0)

    def transform(self) -> Any:
        """From columns and rows to x and y, for rasterio."""
        from rasterio import Affine

        south, west = self.origin * self.size
        return Affine(self.size, 0, west, 0, self.size, south)

    def polygons(self, labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The outline of each patch of one label above 0, along cell edges, and that label."""
        from rasterio import features

        with GDAL_LOCK:
            found = list(features.shapes(labels.astype(np.int32), labels > 0, transform=self.transform()))
        shapes = np.array([shapely.geometry.shape(shape) for shape, _ in found], dtype=object)
        return shapes, np.array([label for _, label in found], dtype=np.int64)


def sorted_by_cell(xyz: np.ndarray, size: float) -> tuple[np.ndarray, np.ndarray]:
    """The stable order that sorts points by cells of ``size`` metres, and the offsets of those in use."""
    if len(xyz) and np.prod((grid := Grid(xyz, size, rim=0)).shape, dtype=float) < _MOST_COUNTED:
        layout = grid.layout
        order, offsets = HOST.group_by(HOST.cell_numbers(xyz, layout), layout.rows * layout.columns)
        return order, np.append(offsets[np.flatnonzero(np.diff(offsets))], len(xyz))
    index = GridIndex(xyz, size)
    return index.order, np.append(index.starts(), len(xyz))
