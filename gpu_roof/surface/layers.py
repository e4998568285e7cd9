"""Merging two flight lines that disagree, where nothing says which point is from which."""

from typing import NamedTuple

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.surface.faces import fit_local_planes
from gpu_roof.surface.knots import SQUARE, Knots

ROUNDS = 3
"""Each finds the layer of every knot from a better plane."""


class LayerRules(NamedTuple):
    """When knots lie in two layers."""

    least_share: float = 0.15
    most_share: float = 0.8
    """They do if their mean distance from the local plane is between these shares of the gap."""
    least_upright: float = 0.3
    """The upward part of a normal is taken to be at least this, as a wall has no height to lie over."""
    on_the_plane: float = 1e-6
    """Metres. Rounding must not choose the layer of a knot that its plane passes through."""


def merge_layers(knots: Knots, gap: Array, backend: Backend) -> Knots:
    """Move each knot to midway between two layers that lie ``gap`` (B,) metres apart.

    Where only one line flew, the knots are close to their plane and stay. Rubble moves by no more than half
    the gap, so it stays rough.
    """
    if not bool((gap > 0).any()):
        return knots
    merged, whole_square = knots, backend.xp.full(knots.roofs, SQUARE)
    for _ in range(ROUNDS):
        planes = fit_local_planes(merged, whole_square, backend)
        merged = knots._replace(z=backend.shift_layers(knots, planes, gap, LayerRules()))
    return merged
