"""Sorting buildings into batches of like size, under a memory budget."""

from dataclasses import dataclass

import numpy as np
import shapely

from gpu_roof.backends.protocol import Backend
from gpu_roof.cloud.index import GridIndex, grown
from gpu_roof.cloud.points import Cloud
from gpu_roof.methods.settings import RoofSettings
from gpu_roof.surface.batch import RoofBatch, Situation, make_batch
from gpu_roof.surface.frames import Frames
from gpu_roof.surface.knots import BORDER, MAX_CELLS, SPACING

# Working memory, measured on the NumPy backend: for a DSM cell with its share of the contour vertices,
# for a knot cell with its lattice nodes and neighbours, and for a point.
_CELL_BYTES, _KNOT_BYTES, _POINT_BYTES = 60, 600, 150
_WIDTH_STEP = 1.25  # Widths within this ratio share a bucket.


@dataclass
class Batcher:
    """Cuts the batches of a set of buildings from a cloud. Safe to share between threads."""

    cloud: Cloud
    footprints: np.ndarray
    ground: np.ndarray
    reach: float = 0.0
    """How far outside a footprint its points are gathered, in metres."""
    cuspatial: bool = False
    situation: Situation | None = None
    """Default: level ground and a sound airborne survey."""

    def __post_init__(self) -> None:
        self.index, self.frames = GridIndex(self.cloud.xyz), Frames.around(self.footprints)
        self.boxes = grown(shapely.bounds(self.footprints), self.reach)

    def plan(self, settings: RoofSettings, budget: int) -> list[np.ndarray]:
        """The buildings of each batch, the largest first so that no worker is left with one at the end."""
        size = self.frames.size + 2 * BORDER * SPACING
        point_bytes = self.index.count(self.boxes) * _POINT_BYTES
        area_bytes = _CELL_BYTES / settings.cell_size**2 + _KNOT_BYTES / SPACING**2
        budget = min(budget, MAX_CELLS * _KNOT_BYTES // 2)
        bucket = np.floor(np.log(size[:, 1]) / np.log(_WIDTH_STEP))
        order = np.lexsort((-size[:, 0], -bucket))
        batches = []
        while len(order):
            padded = np.maximum.accumulate(size[order], axis=0).prod(axis=1) * np.arange(1, len(order) + 1)
            count = max(int(np.searchsorted(padded * area_bytes + np.cumsum(point_bytes[order]), budget)), 1)
            batches.append(order[:count])
            order = order[count:]
        return batches

    def cut(self, members: np.ndarray, backend: Backend) -> RoofBatch:
        """The batch of the buildings ``members``, on the backend."""
        roof, index = self.index.query(self.boxes[members])
        if self.cuspatial and len(index):
            from gpu_roof.backends.cuda.quadtree import join_points

            near = np.unique(index)
            roof, inside = join_points(
                self.cloud.xyz[near, :2], shapely.buffer(self.footprints[members], self.reach + 0.05)
            )
            index = near[inside]
        frames = self.frames.take(members)
        situation = self.situation.take(members) if self.situation else Situation.ideal(len(members))
        return make_batch(
            self.cloud.take(index),
            roof,
            self.footprints[members],
            frames,
            self.ground[members],
            situation,
            backend,
        )
