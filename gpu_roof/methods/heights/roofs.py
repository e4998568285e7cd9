"""The variance of each roof's height, and its type. The paper sorts its roofs into types by hand."""

import math

import numpy as np

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import max_by, mean_by, quantile_by
from gpu_roof.cloud.neighbourhoods import gather, local_shapes
from gpu_roof.grades import CONVEX, HERRINGBONE, RECTANGLE
from gpu_roof.methods.base import Columns
from gpu_roof.surface.knots import Knots

RADIUS = 1.1
"""Of a neighbourhood, in metres. It does not reach from a roof up to its block."""
SMOOTH = 0.075
"""Metres of scatter about the local plane."""
LEVEL = 9.0
"""Degrees."""
STEP = 0.35
"""Metres over the deck at which a block, or its rubble, begins; and twice that under it, a breach."""
LEAST_BLOCK, MOST_BLOCK = 0.035, 0.35
"""Share of the roof that is well inside a block. A parapet has none, and half a house is no block."""
_CANOPY, _MOSTLY_SOUND, _FEWEST_NEIGHBOURS = 1.8, 0.3, 6
"""Metres over a roof that foliage hangs; the least sound share; and smooth knots about a sound one."""
_LOWEST_EAVES = 2.7  # Metres. A slab in a heap lies lower.
_LOWEST_DECK = 2.0  # Metres. Lower smooth surfaces are floors and fallen slabs.


def measure_roofs(knots: Knots, backend: Backend) -> dict[str, Array]:
    """``variance``, the height of the ``eaves``, and shares of each roof.

    The deck is the lowest level surface. ``block`` is over it and ``breach`` under it; ``broken`` is the
    share of the block that is rough. ``remnant`` is sound roof that stands over the rest.
    """
    xp, roof, z, count = backend.xp, knots.roof, knots.z, knots.shape[0]
    near = knots.within(RADIUS, xp)
    shapes = local_shapes(knots.points(xp), near, backend)
    smooth = (shapes.residual < SMOOTH) & (z > _LOWEST_DECK) & (shapes.count >= _FEWEST_NEIGHBOURS)
    # Cleaning spares what might be rubble, and with it some foliage. Rubble does not lie high over a roof.
    sound = smooth & (gather(smooth, near, False, xp).sum(axis=0) >= _FEWEST_NEIGHBOURS)
    stands = mean_by(roof, sound, xp.ones_like(z), count, xp) > _MOSTLY_SOUND
    solid = ~stands[roof] | (z < max_by(roof, z * sound, count, xp)[roof] + _CANOPY)
    rise = z - mean_by(roof, z, solid, count, xp)[roof]
    level = smooth & (shapes.normal[:, 2] > math.cos(math.radians(LEVEL)))
    rows = xp.flatnonzero(level)
    deck = quantile_by(roof[rows], z[rows], 0.2, count, xp)[roof]
    block = gather(z > deck + STEP, near, False, xp).sum(axis=0) >= 0.9 * xp.maximum(
        (near >= 0).sum(axis=0), 12
    )
    values = {
        "variance": rise**2,
        "smooth": smooth,
        "flat": level,
        "remnant": sound & (z > _LOWEST_EAVES) & (rise > STEP),
        "block": block,
        "breach": z < deck - 2 * STEP,
    }
    return {name: mean_by(roof, value, solid, count, xp) for name, value in values.items()} | {
        "broken": mean_by(roof, ~smooth, block, count, xp),
        "eaves": quantile_by(roof, z, 0.1, count, xp),
    }


def roof_types(measures: Columns) -> np.ndarray:
    """By what is left of each roof."""
    pitched, block = measures["flat"] < 0.4 * measures["smooth"], measures["block"]
    return np.select(
        [pitched, (block > LEAST_BLOCK) & (block < MOST_BLOCK)], [HERRINGBONE, CONVEX], RECTANGLE
    )
