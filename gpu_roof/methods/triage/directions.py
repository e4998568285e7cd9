"""Which way a building faces, by its own edges and faces as well as by its footprint, which may be turned.

Builders work in right angles, so a direction here is an axis: angles a quarter turn apart are the same.
"""

import math
from dataclasses import dataclass
from typing import Any

from gpu_roof.backends.protocol import Array
from gpu_roof.backends.ragged import expand, mean_by, sum_by
from gpu_roof.methods.triage.parts import Parts
from gpu_roof.methods.triage.tally import Tally
from gpu_roof.surface.batch import RoofBatch

WALL_LEAN = 0.7
"""A plane whose normal has a greater horizontal part crosses a wall, unless it lies on a face."""
LEAST_PITCH = 0.12
"""A steeper face is pitched."""
MIRROR_AREA = 2.5
"""Square metres of roof that must slope the other way for a face to be mirrored."""
MIRROR_SLACK = (0.04, 0.1)
"""The two gradients may differ by so much, and this share of their own."""
_BEARINGS = 72  # Bins in a full turn.


@dataclass(frozen=True)
class Axis:
    """The main direction of each building."""

    angle: Array
    """Radians."""
    order: Array
    """1 if everything agrees with it, and 0 if all directions are alike."""


def skew_between(a: Array, b: Array, xp: Any) -> Array:
    """The angle between two axes, from 0 to an eighth of a turn."""
    return xp.abs((a - b + math.pi / 4) % (math.pi / 2) - math.pi / 4)


def mean_axis(angles: Array, weights: Array, tally: Tally) -> Axis:
    """The axis that the ``angles`` (K,) of the knots agree on."""
    xp = tally.xp
    fourfold = (4 * angles).astype(xp.float32)
    return _axis(tally.mean(xp.cos(fourfold), weights), tally.mean(xp.sin(fourfold), weights), xp)


def outline_axis(batch: RoofBatch, xp: Any) -> Axis:
    """That of each footprint's longer edges."""
    roof, _ = expand(batch.edge_offsets, xp)
    dx, dy = batch.edges[:, 2] - batch.edges[:, 0], batch.edges[:, 3] - batch.edges[:, 1]
    fourfold, weights = 4 * xp.arctan2(dy, dx), dx * dx + dy * dy
    cos, sin = (mean_by(roof, part, weights, len(batch), xp) for part in (xp.cos(fourfold), xp.sin(fourfold)))
    return _axis(cos, sin, xp)


def edge_axis(parts: Parts, tally: Tally) -> Axis:
    """That of the walls and steps which the survey itself shows, within two metres of the outline."""
    xp, normal = tally.xp, parts.wide.normal
    lean = xp.hypot(normal[:, 0], normal[:, 1])
    stepped = ~parts.planar | (parts.wide.residual > 3 * parts.tolerance[tally.roof])
    built = (parts.depth > -2) & (parts.wide.centre[:, 2] > 0.8) & ~parts.leafy & ~parts.canopy
    return mean_axis(
        xp.arctan2(normal[:, 1], normal[:, 0]), ((lean > WALL_LEAN) & stepped & built) * lean**2, tally
    )


def mirrored(bearing: Array, slope: Array, weights: Array, area: Array, tally: Tally) -> Array:
    """Mask (K,) of the knots whose face has a twin of the same pitch that slopes the other way.

    Such a pair was built, whatever its angle to the walls: tilting would make the two unlike.
    """
    xp, size = tally.xp, tally.count * _BEARINGS
    pitched, own = slope > LEAST_PITCH, xp.rint(bearing * (_BEARINGS / 2 / math.pi)).astype(xp.int64)
    slot = tally.roof * _BEARINGS + own % _BEARINGS
    knots, slopes = (sum_by(slot, weights * pitched * values, size, xp) for values in (1.0, slope))
    opposite = [tally.roof * _BEARINGS + (own + _BEARINGS // 2 + step) % _BEARINGS for step in (-1, 0, 1)]
    twin_knots, twin_slopes = (sum(table[slots] for slots in opposite) for table in (knots, slopes))
    alike = (
        xp.abs(twin_slopes / xp.maximum(twin_knots, 1e-6) - slope) < MIRROR_SLACK[0] + MIRROR_SLACK[1] * slope
    )
    return pitched & (twin_knots * area > MIRROR_AREA) & alike


def _axis(cos: Array, sin: Array, xp: Any) -> Axis:
    return Axis(xp.arctan2(sin, cos) / 4, xp.hypot(cos, sin))
