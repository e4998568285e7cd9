"""Running a method over batches."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import scipy.linalg  # noqa: F401  Loads the BLAS that the kernels call, so that the thread limit reaches it.
from threadpoolctl import threadpool_limits

from gpu_roof.backend import Backend
from gpu_roof.methods.base import Columns, Method
from gpu_roof.pipeline.batching import Batcher
from gpu_roof.settings import Settings
from gpu_roof.surface.cleaning import clean_roofs

EVIDENCE = ("n_points", "n_knots", "coverage", "hidden", "height", "top", "bottom")


def available_cores() -> int:
    """The cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def measure_batch(
    batcher: Batcher, members: np.ndarray, method: Method, settings: Settings, backend: Backend
) -> Columns:
    """Evidence and measures of one batch. They come back from the device in one transfer."""
    batch = batcher.cut(members, backend)
    roofs = clean_roofs(batch, settings.inset, backend)
    columns = {name: getattr(roofs, name) for name in EVIDENCE} | method.measure(
        batch, roofs, settings, backend
    )
    table = backend.xp.stack([column.astype(backend.xp.float64) for column in columns.values()])
    return dict(zip(columns, backend.to_host(table), strict=True))


def measure_buildings(
    batcher: Batcher,
    method: Method,
    settings: Settings,
    backend: Backend,
    workers: int | None = None,
    advance: Callable[[int], None] = lambda count: None,
) -> Columns:
    """Evidence and measures of all buildings, in their order. ``advance`` hears of each finished batch."""
    batches = batcher.plan(settings, backend.batch_bytes())
    columns: Columns = {}
    pool = ThreadPoolExecutor(workers or available_cores())
    try:
        with threadpool_limits(limits=1):
            results = pool.map(
                lambda members: measure_batch(batcher, members, method, settings, backend), batches
            )
            for members, result in zip(batches, results, strict=True):
                for name, values in result.items():
                    if name not in columns:
                        columns[name] = np.empty(len(batcher.footprints))
                    columns[name][members] = values
                advance(len(members))
    finally:
        pool.shutdown(cancel_futures=True)  # Ctrl-C must not wait for the queue.
    return columns
