"""How the surface stands over its surroundings, at several scales.

No one terrain is chosen, as a ground filter takes low heaps for ground and banks for objects. The classifier
is given several floors, and weighs them itself.
"""

from typing import Any

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import sum_by
from gpu_roof.cloud.finding.windows import neighbours, padded

FLOOR_SIDES = (5, 13, 31)
"""Coarse cells across the openings that give the floors: wider than a shed, a house and a block of flats."""
PIT = 1.0
"""Metres under nearly all its neighbours at which a coarse cell is taken for a stray return."""
WALL = 1.2
"""A greater step between coarse cells, in metres, parts two platforms."""
HALL_PROMINENCE = 0.55
"""A platform with more is a roof, though it be wider than every floor. A cliff top has at most a half."""


def without_pits(lowest: Array, xp: Any) -> Array:
    """The coarse cells of a ``SurveyRaster``, with each lone pit made empty."""
    (rows, columns), wider, level = lowest.shape, padded(lowest, 2, xp), lowest + PIT
    as_low = sum(
        (wider[row : row + rows, column : column + columns] < level).astype(xp.int8)
        for row in range(5)
        for column in range(5)
    )
    return xp.where(as_low > 2, lowest, xp.inf)  # The cell itself is counted, and a pit may span two.


def floor(lowest: Array, side: int, backend: Backend) -> Array:
    """The surface without whatever is narrower than ``side`` coarse cells; NaN far from any point."""
    xp = backend.xp
    eroded = xp.where(xp.isfinite(lowest), backend.over_window(lowest, side, "min"), -xp.inf)
    opened = backend.over_window(eroded, side, "max")
    return xp.where(xp.isfinite(opened), opened, xp.nan)


def platforms(lowest: Array, backend: Backend) -> tuple[Array, Array]:
    """For each coarse cell, the prominence of its platform, and the mean drop from that in metres.

    A platform is all that can be reached without a wall. Its prominence is the share of its rim that steps
    down, less the share that steps up: near 1 for a roof, and under 0 for the ground between houses. The
    survey's edge counts as level rim.
    """
    xp, size = backend.xp, lowest.size
    heights, number = xp.where(xp.isfinite(lowest), lowest, xp.nan), xp.arange(size).reshape(lowest.shape)
    drops = xp.stack([heights - beside for beside in neighbours(heights, xp)]).reshape(4, size)
    others = xp.stack(neighbours(number, xp)).reshape(4, size)
    joined = (xp.abs(drops) <= WALL) & (others != number.ravel())
    platform = backend.label_components(xp.where(joined, others, -1))
    net_down = (drops > WALL).sum(axis=0) - (drops < -WALL).sum(axis=0)
    rim = sum_by(platform, (~joined).sum(axis=0), size, xp)
    share = sum_by(platform, net_down, size, xp) / xp.maximum(rim, 1)
    down = sum_by(platform, (drops > WALL).sum(axis=0), size, xp)
    drop = sum_by(platform, xp.where(drops > WALL, drops, 0).sum(axis=0), size, xp) / xp.maximum(down, 1)
    share, drop = (values[platform].reshape(lowest.shape).astype(xp.float32) for values in (share, drop))
    return share, drop
