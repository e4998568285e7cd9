"""Each footprint in a frame of its own: x along its long side, the origin at a corner.

A DSM aligned with the walls has fewer cells and no staircase along them, and it makes a building's score
independent of which way the building faces.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely

from gpu_roof.cloud.rings import moved


@dataclass(frozen=True)
class Frames:
    """The least rectangle round each footprint."""

    origin: np.ndarray
    """(B, 2) world position of the local origin."""
    axis: np.ndarray
    """(B, 2) unit vector of the local x axis."""
    size: np.ndarray
    """(B, 2) length and width, in metres."""

    @classmethod
    def around(cls, footprints: np.ndarray) -> Self:
        """Frames of valid, non-empty polygons in metres."""
        centres = shapely.bounds(footprints).reshape(-1, 2, 2).mean(axis=1)
        # GEOS loses millimetres on rectangles millions of metres from the origin.
        centred = moved(footprints, -centres)
        corners = shapely.get_coordinates(shapely.oriented_envelope(centred)).reshape(-1, 5, 2)
        sides = np.diff(corners[:, :3], axis=1)
        lengths = np.linalg.norm(sides, axis=2)
        axis = sides[np.arange(len(sides)), lengths.argmax(axis=1)] / lengths.max(axis=1)[:, None]
        axis *= np.where(axis @ (1.0, 0.01) < 0, -1, 1)[:, None]  # Eastward, with no tie at due north.
        size = np.sort(lengths, axis=1)[:, ::-1]
        corner = size[:, :1] * axis + size[:, 1:] * axis[:, ::-1] * (-1, 1)
        return cls(centres + corners[:, :4].mean(axis=1) - corner / 2, axis, size)

    def take(self, index: np.ndarray) -> Self:
        """The frames at ``index``."""
        return type(self)(self.origin[index], self.axis[index], self.size[index])

    def to_local(self, xy: np.ndarray, frame: np.ndarray) -> np.ndarray:
        """World points (N, 2 or more) in the coordinates of their ``frame`` (N,)."""
        x, y = xy[:, 0] - self.origin[:, 0][frame], xy[:, 1] - self.origin[:, 1][frame]
        cos, sin = self.axis[:, 0][frame], self.axis[:, 1][frame]
        return np.stack([x * cos + y * sin, y * cos - x * sin], axis=1)
