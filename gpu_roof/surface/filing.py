"""Points filed by cell on the backend, and the runs of them that lie on and about each building."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import ranges
from gpu_roof.cloud.index import CELL, cell_of
from gpu_roof.cloud.points import HeldPoints
from gpu_roof.cloud.raster import Grid
from gpu_roof.surface.frames import Frames


@dataclass(frozen=True)
class Runs:
    """Stretches of an order of points, each for one building. They are sorted by building."""

    building: np.ndarray
    start: np.ndarray
    length: np.ndarray

    def of_members(self, members: np.ndarray) -> Self:
        """Those of some buildings, which are numbered afresh."""
        first, beyond = (np.searchsorted(self.building, members, side) for side in ("left", "right"))
        own = ranges(first, beyond - first)
        return type(self)(
            np.repeat(np.arange(len(members)), beyond - first), self.start[own], self.length[own]
        )


@dataclass(frozen=True)
class FiledPoints:
    """Points on a backend, with the runs of their ``order`` that each building needs."""

    points: HeldPoints
    order: Array
    runs: Runs
    backend: Backend

    @classmethod
    def of(cls, points: HeldPoints, frames: Frames, reach: float, backend: Backend) -> Self:
        """A building gets the cells that its frame touches, once that is grown by ``reach`` metres."""
        corners = _corners(frames, reach)
        grid = Grid(corners.reshape(-1, 2), CELL, rim=0)
        layout = grid.layout
        cells = backend.cell_numbers(points.xyz, layout)
        order, offsets = backend.group_by(cells, layout.rows * layout.columns + 1)
        building, row, west, east = _rows_of_cells(corners)
        edges = (row - layout.south) * layout.columns + np.stack([west, east + 1]) - layout.west
        start, stop = backend.to_host(offsets[backend.to_device(edges)])
        return cls(points, order, Runs(building, start, stop - start), backend)


def _corners(frames: Frames, reach: float) -> np.ndarray:
    """(B, 4, 2) in turn round each frame."""
    unit = np.array([[0, 0], [1, 0], [1, 1], [0, 1]])
    along, across = (unit * (frames.size[:, None] + 2 * reach) - reach).transpose(2, 0, 1)
    cos, sin = frames.axis.T[:, :, None]
    return frames.origin[:, None] + np.dstack([along * cos - across * sin, along * sin + across * cos])


def _rows_of_cells(corners: np.ndarray) -> tuple[np.ndarray, ...]:
    """Each row of cells that a rectangle touches: the rectangle, the row, and the first and last column."""
    x, y = corners.transpose(2, 1, 0)
    south, north = cell_of(y.min(axis=0)), cell_of(y.max(axis=0))
    building, row = np.repeat(np.arange(len(south)), north - south + 1), ranges(south, north - south + 1)
    x, y = x[:, building], y[:, building]
    next_x, next_y = np.roll(x, -1, axis=0), np.roll(y, -1, axis=0)
    # Each side is cut to the row. The rectangle reaches as far as the ends of what is left.
    bottom, top = row * CELL, (row + 1) * CELL
    rise = np.where(next_y == y, np.inf, next_y - y)
    ends = np.stack([x + (next_x - x) * ((level - y) / rise).clip(0, 1) for level in (bottom, top)])
    crosses = (np.maximum(y, next_y) >= bottom) & (np.minimum(y, next_y) <= top)
    west = np.where(crosses, ends, np.inf).min(axis=(0, 1)).clip(min=x.min(axis=0))
    east = np.where(crosses, ends, -np.inf).max(axis=(0, 1)).clip(max=x.max(axis=0))
    return building, row, cell_of(west), cell_of(east)
