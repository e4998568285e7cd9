"""Sorting buildings into batches of like size, under a memory budget."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import shapely

from gpu_roof.backends.host import HOST
from gpu_roof.backends.protocol import Backend
from gpu_roof.backends.ragged import ranges
from gpu_roof.cloud.index import GridIndex
from gpu_roof.cloud.points import Cloud, HeldPoints
from gpu_roof.methods.settings import RoofSettings
from gpu_roof.surface.batch import Buildings, RoofBatch, Situation, make_batch
from gpu_roof.surface.filing import FiledPoints, Runs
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
        situation = self.situation or Situation.ideal(len(self.footprints))
        self.buildings = Buildings.of(self.footprints, self.ground, situation)
        self.frames = self.buildings.frames
        self._filed: dict[str, FiledPoints] = {}

    def file_on(self, backend: Backend, held: HeldPoints | None = None) -> None:
        """Keep the cloud on ``backend``, which may hold it already, and cut that backend's batches there."""
        held = held or HeldPoints.of(self.cloud, backend)
        self._filed[backend.name] = FiledPoints.of(held, self.frames, self.reach, backend)

    def filed(self, backend: Backend = HOST) -> FiledPoints:
        """The points on ``backend``, if they have been filed there, and else on the host."""
        if not self._filed.keys() & {backend.name, HOST.name}:
            self.file_on(HOST)
        return self._filed.get(backend.name) or self._filed[HOST.name]

    @cached_property
    def index(self) -> GridIndex:
        """Of the cloud, on the host."""
        return GridIndex(self.cloud.xyz)

    def plan(self, settings: RoofSettings, budget: int) -> list[np.ndarray]:
        """The buildings of each batch, the largest first so that no worker is left with one at the end."""
        size = self.frames.size + 2 * BORDER * SPACING
        runs = (next(iter(self._filed.values()), None) or self.filed()).runs
        point_bytes = np.bincount(runs.building, runs.length) * _POINT_BYTES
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
        filed = self.filed(backend)
        own = replace(filed, runs=filed.runs.of_members(members))
        if self.cuspatial and own.runs.length.any():
            own = self._joined(own, members)
        return make_batch(own, self.buildings.take(members), backend)

    def _joined(self, filed: FiledPoints, members: np.ndarray) -> FiledPoints:
        """Only the points that cuSpatial finds within reach of each footprint, each as a run of its own."""
        from gpu_roof.backends.cuda.quadtree import join_points

        near = np.unique(filed.backend.to_host(filed.order)[ranges(filed.runs.start, filed.runs.length)])
        reaches = shapely.buffer(self.footprints[members], self.reach + 0.05)
        roof, inside = join_points(self.cloud.xyz[near, :2], reaches)
        order = near[inside[np.argsort(roof, kind="stable")]]
        runs = Runs(np.sort(roof).astype(np.int64), np.arange(len(order)), np.ones(len(order), np.int64))
        return replace(filed, order=filed.backend.to_device(order), runs=runs)
