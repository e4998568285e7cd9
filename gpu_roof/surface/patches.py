"""Overlapping windows that keep each spline solve small.

One solve is cubic in its knots, so a roof longer than a window is split, and the splines are blended
across the middle of each overlap. A smoothed spline forgets a knot within a metre or two, so the blend
stays close to the global spline, at a cost linear in area.
"""

from dataclasses import dataclass
from typing import Any

from gpu_roof.backends.protocol import Array
from gpu_roof.backends.ragged import count_by, expand, offsets_of
from gpu_roof.surface.knots import BORDER, SPACING, Knots

WINDOW = 24
"""Longest side of a patch, in knot cells."""
OVERLAP = 8
"""Knot cells that neighbouring patches share."""
BLEND = 0.5
"""Half the width of a blend, in metres."""


@dataclass(frozen=True)
class Patches:
    """P windows over the roofs of a batch. Pairs are x and y."""

    roof: Array
    start: Array
    """(P, 2) first knot cell."""
    stop: Array
    """(P, 2) one past the last knot cell."""
    low: Array
    """(P, 2) the seam with the previous patch, in metres; minus infinity if there is none."""
    high: Array
    """(P, 2) the seam with the next patch; infinity if there is none."""


def lay_patches(size: Array, xp: Any) -> Patches:
    """Cover frames of ``size`` (B, 2) evenly with as few windows as will do."""
    span = (size / SPACING).astype(xp.int64) + 1 - OVERLAP
    counts = xp.maximum(-(-span // (WINDOW - OVERLAP)), 1)
    roof, rank = expand(offsets_of(counts[:, 0] * counts[:, 1], xp), xp)
    span, counts = span[roof], counts[roof]
    place = xp.stack([rank % counts[:, 0], rank // counts[:, 0]], axis=1)
    start, stop = place * span // counts, (place + 1) * span // counts + OVERLAP
    low = xp.where(place > 0, (start + OVERLAP / 2) * SPACING, -xp.inf)
    high = xp.where(place < counts - 1, (stop - OVERLAP / 2) * SPACING, xp.inf)
    return Patches(roof, start, stop, low, high)


def gather_knots(patches: Patches, knots: Knots, xp: Any) -> tuple[Array, Array, Array]:
    """Padded positions (P, n, 2) and heights (P, n) of each patch's knots, and their counts."""
    _, rows, columns = knots.shape
    patch, row = expand(offsets_of(patches.stop[:, 1] - patches.start[:, 1], xp), xp)
    row_cell = (patches.roof[patch] * rows + patches.start[patch, 1] + row + BORDER) * columns + BORDER
    first = xp.searchsorted(knots.cell, row_cell + patches.start[patch, 0])
    last = xp.searchsorted(knots.cell, row_cell + patches.stop[patch, 0])
    run, rank = expand(offsets_of(last - first, xp), xp)
    knot, patch = first[run] + rank, patch[run]
    counts = count_by(patch, len(patches.roof), xp)
    width = max(int(counts.max()), 1)
    slot = patch * width + xp.arange(len(knot)) - offsets_of(counts, xp)[patch]
    xy, z = xp.zeros((len(counts) * width, 2)), xp.zeros(len(counts) * width)
    xy[slot], z[slot] = knots.xy[knot], knots.z[knot]
    return xy.reshape(-1, width, 2), z.reshape(-1, width), counts


def blend_weight(position: Array, low: Array, high: Array, xp: Any) -> Array:
    """A patch's say at ``position`` along one axis. Those of neighbours sum to one, with no kink."""
    t = xp.clip((xp.minimum(position - low, high - position) + BLEND) / (2 * BLEND), 0.0, 1.0)
    return t * t * (3 - 2 * t)
