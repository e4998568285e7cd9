"""A few roofs that take every path through a batch."""

from dataclasses import replace

import numpy as np
import shapely

from gpu_roof.cloud.points import HIGH_VEGETATION, Cloud
from gpu_roof.methods.triage.parts import SURROUNDINGS
from gpu_roof.pipeline.batching import Batcher
from gpu_roof.surface.batch import Situation

_OUTLINES = shapely.box([0, 10, 40], 0, [8, 24, 67.9], [7, 6, 27.9])
"""The last is cut into spline patches of the largest size."""


def three_roofs(layer_gap: float = 0.2) -> Batcher:
    """A gabled house under two trees, a heap in layers ``layer_gap`` metres apart, and a holed hall."""
    rng = np.random.default_rng(0)
    x, y = rng.uniform((-3, -3), (27, 10.5), (1600, 2)).T
    heap = 2 + np.sin(x) * np.cos(y + x / 3) + layer_gap * (rng.random(len(x)) < 0.5)
    z = np.where(x < 9, 7 - 0.5 * np.abs(y - 3.5), heap) * ((x > 0) & (x < 24) & (y > 0) & (y < 7))
    classed, unclassed = np.hypot(x, y) < 3, np.hypot(x - 4, y - 8) < 3.2
    z = np.where(classed | unclassed, rng.uniform(8, 11, len(x)), z)
    u, v = np.indices((56, 56)).reshape(2, -1) * 0.5 + 0.25  # One point in each cell.
    hall = np.where(
        np.hypot(u - 7, v - 9) < 3.5, rng.normal(3, 0.15, len(u)), 6 + 0.05 * np.maximum(u - 14, 0)
    )
    xyz = np.concatenate([np.column_stack([x, y, z]), np.column_stack([u + 40, v, hall])])
    cloud = Cloud.from_xyz(xyz + rng.normal(0, 0.03, xyz.shape))
    cloud.classes[: len(x)][classed] = HIGH_VEGETATION
    situation = replace(Situation.ideal(3), layer_gap=np.array([0, layer_gap, 0.0]))
    return Batcher(cloud, _OUTLINES, np.zeros(3), SURROUNDINGS, situation=situation)
