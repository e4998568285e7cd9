"""A scene while it is being built: what lies under each pulse."""

import numpy as np
import shapely

from gpu_roof.cloud.index import GridIndex
from gpu_roof.cloud.points import GROUND

OTHER, RUBBLE = 1, 64
"""The true classes that ASPRS has no number for: it leaves 1 unassigned, and 64 on to its users."""


class Site:
    """Vertical pulses over a square with a corner at the origin. Heights are in metres over one datum."""

    def __init__(self, xy: np.ndarray, side: float) -> None:
        self.xy, self.side, self._index = xy, side, GridIndex(xy)
        self.ground = np.zeros(len(xy))
        self.solid = np.full(len(xy), -np.inf)
        """The top of whatever stands on the ground and stops a pulse."""
        self.classes = np.full(len(xy), GROUND, dtype=np.uint8)
        """What that is."""
        self.foliage = np.full(len(xy), -np.inf)
        """The top of the leaves."""
        self.built = np.zeros(len(xy), dtype=bool)
        """Mask of the pulses in a footprint."""
        self.houses: shapely.Geometry = shapely.Polygon()
        """All the footprints."""

    def near(self, centres: np.ndarray, reach: np.ndarray | float) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of one of ``centres`` (n, 2) and a pulse, among them all that are within its ``reach``."""
        half = np.reshape(reach, (-1, 1))
        return self._index.query(np.hstack([centres - half, centres + half]))

    def in_boxes(
        self, centres: np.ndarray, angles: np.ndarray, sizes: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each pair of a turned box and an unbuilt pulse in it, and the pulse's place (n, 2) from -1 to 1."""
        box, pulse = self.near(centres, np.hypot(*sizes.T) / 2)
        (x, y), cos, sin = (self.xy[pulse] - centres[box]).T, np.cos(angles)[box], np.sin(angles)[box]
        place = 2 * np.column_stack([x * cos + y * sin, y * cos - x * sin]) / sizes[box]
        inside = (np.abs(place[:, 0]) < 1) & (np.abs(place[:, 1]) < 1) & ~self.built[pulse]
        return box[inside], pulse[inside], place[inside]

    def open_places(self, xy: np.ndarray, clearance: float) -> np.ndarray:
        """Those of ``xy`` (n, 2) that are in the square and ``clearance`` metres from any house."""
        inside = ((xy > 0) & (xy < self.side)).all(axis=1)
        return xy[inside & ~shapely.contains_xy(self.houses.buffer(clearance, quad_segs=1), *xy.T)]

    def put(self, pulses: np.ndarray, tops: np.ndarray, kind: np.ndarray | int) -> None:
        """Stand something solid of class ``kind`` under ``pulses``, wherever it is the highest thing."""
        higher = tops > np.maximum(self.solid[pulses], self.ground[pulses] + 0.05)
        self.solid[pulses[higher]] = tops[higher]
        self.classes[pulses[higher]] = np.broadcast_to(kind, len(pulses))[higher]
