"""Running a method over batches."""

import os
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np
import scipy.linalg  # noqa: F401  Loads the BLAS that the kernels call, so that the thread limit reaches it.
from threadpoolctl import threadpool_limits

from cpu_fallback import NumpyBackend
from gpu_roof.backend import Backend
from gpu_roof.errors import GpuRoofError
from gpu_roof.journal import Journal
from gpu_roof.methods.base import Columns, Method
from gpu_roof.pipeline.batching import Batcher
from gpu_roof.settings import Settings
from gpu_roof.surface.cleaning import clean_roofs

EVIDENCE = ("n_points", "n_knots", "coverage", "hidden", "height", "top", "bottom")


def available_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@dataclass(frozen=True)
class Measurer:
    """Applies one method to batches of one set of buildings."""

    batcher: Batcher
    method: Method
    settings: Settings
    journal: Journal

    def batch(self, members: np.ndarray, backend: Backend) -> Columns:
        """Evidence and measures of one batch. They come back from the device in one transfer."""
        batch = self.batcher.cut(members, backend)
        roofs = clean_roofs(batch, self.settings.inset, backend)
        columns = {name: getattr(roofs, name) for name in EVIDENCE}
        columns |= self.method.measure(batch, roofs, self.settings, backend)
        table = backend.xp.stack([column.astype(backend.xp.float64) for column in columns.values()])
        return dict(zip(columns, backend.to_host(table), strict=True))

    def within_memory(self, members: np.ndarray, backend: Backend) -> Columns:
        """As ``batch``, halving it until it fits. One building too large for a GPU goes to the CPU."""
        try:
            return self.batch(members, backend)
        except Exception as error:
            if not backend.out_of_memory(error):
                raise
        backend.release_memory()  # Only here, past the handler, are the failed batch's arrays let go.
        if len(members) > 1:
            first, second = (self.within_memory(half, backend) for half in np.array_split(members, 2))
            return {name: np.concatenate([first[name], second[name]]) for name in first}
        if isinstance(backend, NumpyBackend):
            raise GpuRoofError("Out of memory on one building. Use fewer --workers, or a larger --cell-size.")
        self.journal.warn("Some buildings did not fit in the GPU's memory, and were assessed on the CPU.")
        return self.within_memory(members, NumpyBackend())


def measure_buildings(
    batcher: Batcher,
    method: Method,
    settings: Settings,
    backend: Backend,
    workers: int | None,
    journal: Journal,
) -> Columns:
    """Evidence and measures of all buildings, in their order."""
    advance = journal.stage("Assessing buildings", len(batcher.footprints))
    measurer, batches = (
        Measurer(batcher, method, settings, journal),
        batcher.plan(settings, backend.batch_bytes()),
    )
    columns: Columns = {}
    pool = ThreadPoolExecutor(min(workers or available_cores(), backend.most_workers))
    try:
        with threadpool_limits(limits=1):
            results = pool.map(lambda members: measurer.within_memory(members, backend), batches)
            for members, result in zip(batches, results, strict=True):
                for name, values in result.items():
                    if name not in columns:
                        columns[name] = np.empty(len(batcher.footprints))
                    columns[name][members] = values
                advance(len(members))
    finally:
        pool.shutdown(cancel_futures=True)  # Ctrl-C must not wait for the queue.
    return columns
