"""A tiny real job that a device must get right before it is trusted.

A missing NVRTC, cuBLAS, cuSOLVER or cuFFT shows only when it is first called, so the job calls them all.
"""

from typing import Any

import numpy as np
import shapely

from cpu_fallback import NumpyBackend
from gpu_roof.backends.protocol import Backend
from gpu_roof.cloud.points import Cloud
from gpu_roof.methods.triage.parts import SURROUNDINGS
from gpu_roof.pipeline.batching import Batcher
from gpu_roof.pipeline.self_test.comparison import Comparison
from gpu_roof.pipeline.self_test.dense_steps import small_house
from gpu_roof.settings import Settings


def self_test(backend: Backend) -> None:
    """Raise unless ``backend`` agrees with the CPU at every stage."""
    for row in warm_up(backend):
        if not row["ok"]:
            raise ArithmeticError(f"its {row['stage']} stage differs from the CPU's")


def warm_up(backend: Backend) -> list[dict[str, Any]]:
    """Compare a gabled house, a heap and a dense roof with the CPU, which compiles every kernel on both."""
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, (24, 7), (700, 2)).T
    z = np.where(x < 9, 7 - 0.5 * np.abs(y - 3.5), 2 + np.sin(x) * np.cos(y + x / 3))
    cloud = Cloud.from_xyz(np.column_stack([x, y, z + rng.normal(0, 0.05, len(z))]))
    outlines = np.array([shapely.box(0, 0, 8, 7), shapely.box(10, 0, 24, 6)])
    batcher = Batcher(cloud, outlines, np.zeros(2), SURROUNDINGS)
    comparison = Comparison(Settings(), NumpyBackend(), backend)
    comparison.add(batcher)
    comparison.add_dense(small_house())
    return comparison.rows()
