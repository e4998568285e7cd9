"""Running a method over batches."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from gpu_roof.backends.host import HOST
from gpu_roof.backends.memory import in_halves
from gpu_roof.backends.protocol import Backend
from gpu_roof.methods.base import Columns, Method
from gpu_roof.methods.change import measure_change
from gpu_roof.methods.settings import RoofSettings
from gpu_roof.pipeline.batching import Batcher
from gpu_roof.streaming.threads import BackendThreads
from gpu_roof.surface.cleaning import clean_roofs

EVIDENCE = ("n_points", "n_knots", "coverage", "hidden", "height", "top", "bottom")
CHANGE_MEASURES = ("drop", "lost", "same")
"""They are NaN wherever the earlier survey has too little."""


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
        table = backend.xp.stack(list(columns.values()))  # All become float64.
        return dict(zip(columns, backend.to_host(table), strict=True))

    def within_memory(self, members: np.ndarray, backend: Backend) -> Columns:
        """As ``measure_batch``, halving it until it fits. One building too large for a GPU goes to the CPU,
        and one too large for that gets no measures.
        """

        def measure(rows: np.ndarray, chosen: Backend) -> tuple[np.ndarray, Columns]:
            try:
                return rows, self.checked(members[rows], chosen)
            except MemoryError:
                if len(rows) > 1 or chosen.name != HOST.name:
                    raise
                return rows, {}

        parts = in_halves(measure, np.arange(len(members)), backend, self.warnings.add)
        return parts[0][1] if len(parts) == 1 else gather_columns(len(members), parts)

    def checked(self, members: np.ndarray, backend: Backend) -> Columns:
        """As ``measure_batch``, but the CPU measures again each building for which a GPU gave a NaN."""
        columns = self.measure_batch(members, backend)
        if backend.name == HOST.name:
            return columns
        optional = {name for name, column in self.method.columns.items() if column.optional}
        needed = [name for name in columns if name not in optional and name not in CHANGE_MEASURES]
        missing = np.isnan([columns[name] for name in needed])
        if len(rows := np.flatnonzero(missing.any(axis=0))):
            again = self.measure_batch(members[rows], HOST)
            if (missing[:, rows] & ~np.isnan([again[name] for name in needed])).any():
                self.warnings.add("The GPU gave no number for some buildings, so the CPU assessed those.")
            for name, values in again.items():
                columns[name][rows] = values
        return columns
