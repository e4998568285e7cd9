"""Running a method over batches."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from cpu_fallback import NumpyBackend
from gpu_roof.backends.protocol import Backend
from gpu_roof.methods.base import Columns, Method
from gpu_roof.methods.change import measure_change
from gpu_roof.methods.settings import RoofSettings
from gpu_roof.pipeline.batching import Batcher
from gpu_roof.streaming.workers import BackendThreads
from gpu_roof.surface.cleaning import clean_roofs

EVIDENCE = ("n_points", "n_knots", "coverage", "hidden", "height", "top", "bottom")


def gather_columns(count: int, parts: Iterable[tuple[np.ndarray, Columns]]) -> Columns:
    """Columns of ``count`` rows from the values of some rows at a time; NaN where none is given."""
    columns: Columns = defaultdict(lambda: np.full(count, np.nan))
    for rows, part in parts:
        for name, values in part.items():
            columns[name][rows] = values
    return dict(columns)


@dataclass(frozen=True)
class BatchRunner:
    """Applies one method to batches of one set of buildings."""

    batcher: Batcher
    method: Method
    settings: RoofSettings
    before: Batcher | None = None
    """The same buildings in an earlier survey."""
    warnings: set[str] = field(default_factory=set)

    def measure_all(self, threads: BackendThreads) -> Columns:
        """Evidence and measures of all the buildings, in their order."""
        batches = self.batcher.plan(self.settings, threads.backend.batch_bytes())
        results = threads.map(lambda members: self.within_memory(members, threads.backend), batches)
        return gather_columns(len(self.batcher.footprints), zip(batches, results, strict=True))

    def measure_batch(self, members: np.ndarray, backend: Backend) -> Columns:
        """Evidence and measures of one batch. They come back from the device in one transfer."""
        batch = self.batcher.cut(members, backend)
        roofs = clean_roofs(batch, self.settings.inset, backend)
        columns = {name: getattr(roofs, name) for name in EVIDENCE}
        if self.method.measure:
            columns |= self.method.measure(batch, roofs, self.settings, backend)
        if self.before:
            earlier = clean_roofs(self.before.cut(members, backend), self.settings.inset, backend)
            columns |= measure_change(roofs, earlier, backend)
        table = backend.xp.stack([column.astype(backend.xp.float64) for column in columns.values()])
        return dict(zip(columns, backend.to_host(table), strict=True))

    def within_memory(self, members: np.ndarray, backend: Backend) -> Columns:
        """As ``measure_batch``, halving it until it fits. One building too large for a GPU goes to the CPU,
        and one too large for that gets no measures.
        """
        try:
            return self.measure_batch(members, backend)
        except Exception as error:
            if not backend.out_of_memory(error):
                raise
        backend.release_memory()  # Only here, past the handler, are the failed batch's arrays let go.
        if len(members) > 1:
            halves = np.array_split(np.arange(len(members)), 2)
            return gather_columns(
                len(members), [(own, self.within_memory(members[own], backend)) for own in halves]
            )
        if isinstance(backend, NumpyBackend):
            return {}
        self.warnings.add("Some buildings did not fit in the GPU's memory, and were assessed on the CPU.")
        return self.within_memory(members, NumpyBackend())
