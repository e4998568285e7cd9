"""A point cloud in metres."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np

from gpu_roof.backends.protocol import Array, Backend

GROUND = 2
HIGH_VEGETATION = 5
BUILDING = 6
NOISE = (7, 18)
"""These four are ASPRS classes. Noise is low, or high."""
FARTHEST = 1e8
"""No real coordinate is larger, in metres or in feet."""
_ROW = 512
"""Points that are laid in one row, for their extremes to be found in one quick pass."""


def corners_of(points: np.ndarray) -> np.ndarray:
    """(2, D): the least and the greatest of each coordinate of one or more ``points`` (N, D)."""
    whole = len(points) // _ROW * _ROW
    if whole and points.flags.c_contiguous:
        rows = points[:whole].reshape(-1, _ROW * points.shape[1])
        extremes = np.concatenate([rows.min(axis=0), rows.max(axis=0)]).reshape(2 * _ROW, -1)
        points = np.concatenate([extremes, points[whole:]])
    return np.array([[column.min() for column in points.T], [column.max() for column in points.T]])


@dataclass(frozen=True)
class Cloud:
    """Points, with the attributes that the methods use."""

    xyz: np.ndarray
    """(N, 3) float64, in metres."""
    classes: np.ndarray
    """(N,) uint8 ASPRS classes; 0 where there are none."""
    early: np.ndarray
    """(N,) bool: the pulse went on to a later return."""
    colour: np.ndarray | None = None
    """(N, 3) uint8 red, green and blue. Pure black stands for none."""
    line: np.ndarray | None = None
    """(N,) uint16: the flight line of each point, or 0 where that is not recorded."""

    @classmethod
    def from_xyz(cls, xyz: np.ndarray) -> Self:
        """Unclassified single returns."""
        return cls(np.asarray(xyz, dtype=np.float64), np.zeros(len(xyz), np.uint8), np.zeros(len(xyz), bool))

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """All of ``parts``, in order."""
        if len(parts) == 1:
            return parts[0]
        parts = parts or [cls.from_xyz(np.empty((0, 3)))]
        xyz, classes, early = (
            np.concatenate([getattr(p, name) for p in parts]) for name in ("xyz", "classes", "early")
        )
        plain, unlined = (all(getattr(part, name) is None for part in parts) for name in ("colour", "line"))
        colour = None if plain else np.concatenate([part.rgb() for part in parts])
        return cls(
            xyz, classes, early, colour, None if unlined else np.concatenate([p.lines() for p in parts])
        )

    def lines(self) -> np.ndarray:
        """The flight lines (N,), 0 if there are none."""
        return np.zeros(len(self), np.uint16) if self.line is None else self.line

    def rgb(self) -> np.ndarray:
        """The colours (N, 3), black if there are none."""
        return np.zeros((len(self), 3), np.uint8) if self.colour is None else self.colour

    def coloured(self) -> np.ndarray:
        """Mask (N,) of the points that have a colour."""
        red, green, blue = self.rgb().T
        return (red | green | blue) > 0

    def __len__(self) -> int:
        return len(self.xyz)

    def take(self, which: np.ndarray) -> Self:
        """The points picked by indices or a mask."""
        index = np.flatnonzero(which) if which.dtype == bool else which
        colour = None if self.colour is None else self.colour.take(index, axis=0)
        line = None if self.line is None else self.line[index]
        return type(self)(self.xyz.take(index, axis=0), self.classes[index], self.early[index], colour, line)

    def within(self, box: Sequence[float] | np.ndarray) -> Self:
        """The points in ``box``. Its north and east edges are left out, so adjoining boxes share none."""
        x, y = self.xyz[:, 0], self.xyz[:, 1]
        return self.take((x >= box[0]) & (y >= box[1]) & (x < box[2]) & (y < box[3]))

    def noise(self) -> np.ndarray:
        """Mask (N,) of the points that are classed as noise, or withheld."""
        return (self.classes == NOISE[0]) | (self.classes == NOISE[1])

    def finite(self) -> Self:
        """Without the points that are nowhere on Earth."""
        if len(self) == 0 or -FARTHEST < self.xyz.min() <= self.xyz.max() < FARTHEST:
            return self
        return self.take((np.abs(self.xyz) < FARTHEST).all(axis=1))

    def bounds(self) -> tuple[float, float, float, float]:
        """West, south, east and north."""
        (west, south, _), (east, north, _) = corners_of(self.xyz).tolist()
        return west, south, east, north


@dataclass(frozen=True)
class HeldPoints:
    """The arrays of a ``Cloud`` on a backend."""

    xyz: Array
    classes: Array
    early: Array
    colour: Array | None
    line: Array | None

    @classmethod
    def of(cls, cloud: Cloud, backend: Backend) -> Self:
        """Upload ``cloud``."""
        arrays = cloud.xyz, cloud.classes, cloud.early, cloud.colour, cloud.line
        return cls(*(None if array is None else backend.to_device(array) for array in arrays))
