"""Merging two flight lines that disagree, where nothing says which point is from which."""

from dataclasses import replace

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.cloud.neighbourhoods import local_shapes, mean_around
from gpu_roof.surface.knots import Knots

ROUNDS = 3
"""Each finds the layer of every knot from a better plane."""
LAYERED = (0.15, 0.8)
"""Knots lie in layers if their mean distance from the local plane is between these shares of the gap."""


def merge_layers(knots: Knots, gap: Array, backend: Backend) -> Knots:
    """Move each knot to midway between two layers that lie ``gap`` (B,) metres apart.

    Where only one line flew, the knots are close to their plane and stay. Rubble moves by no more than half
    the gap, so it stays rough.
    """
    xp = backend.xp
    if not bool((gap > 0).any()):
        return knots
    merged, points, near, gap = knots, knots.points(xp), knots.neighbours(xp), gap[knots.roof]
    for _ in range(ROUNDS):
        planes = local_shapes(merged.points(xp), near, backend)
        upright = xp.maximum(planes.normal[:, 2], 0.3)  # A wall has no height to lie over.
        over = ((points - planes.centre) * planes.normal).sum(axis=1) / upright
        half = mean_around(xp.abs(over), near, backend)
        half = xp.where(half < LAYERED[1] * gap, half, gap / 2) * (half > LAYERED[0] * gap)
        merged = replace(knots, z=knots.z - xp.where(over > 0, half, -half))
    return merged
