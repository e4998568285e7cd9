"""Overlapping windows that keep each spline solve small.

One solve is cubic in its knots, so a roof longer than a window is split, and the splines are blended
across the middle of each overlap. A smoothed spline forgets a knot within a metre or two, so the blend
stays close to the global spline, at a cost linear in area.
"""

from typing import NamedTuple

import numpy as np

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import expand, offsets_of
from gpu_roof.surface.knots import SPACING

WINDOW = 24
"""Longest side of a patch, in knot cells."""
OVERLAP = 8
"""Knot cells that neighbouring patches share."""
BLEND = 0.5
"""Half the width of a blend, in metres."""


class Patches(NamedTuple):
    """P windows over the roofs of a batch, in the order of those. Pairs are x and y."""

    roof: Array
    start: Array
    """(P, 2) first knot cell."""
    stop: Array
    """(P, 2) one past the last knot cell."""
    low: Array
    """(P, 2) the seam with the previous patch, in metres; minus infinity if there is none."""
    high: Array
    """(P, 2) the seam with the next patch; infinity if there is none."""
    offsets: Array
    """(B + 1,) where the patches of each roof begin."""


def lay_patches(size: Array, backend: Backend) -> Patches:
    """Cover frames of ``size`` (B, 2) evenly with as few windows as will do.

    That is a few numbers for each roof, so the host does it.
    """
    span = (backend.to_host(size) / SPACING).astype(np.int64) + 1 - OVERLAP
    counts = np.maximum(-(-span // (WINDOW - OVERLAP)), 1)
    offsets = offsets_of(counts[:, 0] * counts[:, 1], np)
    roof, rank = expand(offsets, np)
    span, counts = span[roof], counts[roof]
    place = np.stack([rank % counts[:, 0], rank // counts[:, 0]], axis=1)
    start, stop = place * span // counts, (place + 1) * span // counts + OVERLAP
    low = np.where(place > 0, (start + OVERLAP / 2) * SPACING, -np.inf)
    high = np.where(place < counts - 1, (stop - OVERLAP / 2) * SPACING, np.inf)
    return Patches(*map(backend.to_device, (roof, start, stop, low, high, offsets)))
