"""Least-squares planes through groups of points."""

from dataclasses import dataclass
from typing import Any

from gpu_roof.backends.protocol import Array
from gpu_roof.backends.ragged import count_by, sum_by

RIDGE = 1e-3  # Square metres. It levels a plane that its points do not fix.


@dataclass(frozen=True)
class Planes:
    """One plane a group. Every array has one value a group."""

    count: Array
    slope_x: Array
    slope_y: Array
    residual: Array
    """Root mean square of the heights about the plane, in metres."""
    centre: tuple[Array, Array, Array]
    """The mean x, y and z."""


def fit_planes(xy: Array, z: Array, group: Array, size: int, xp: Any) -> Planes:
    """Planes through the points of each ``group`` (N,) below ``size``."""
    count = count_by(group, size, xp)
    share = 1 / xp.maximum(count, 1)

    def mean(values: Array) -> Array:
        return sum_by(group, values, size, xp) * share

    centre = mean(xy[:, 0]), mean(xy[:, 1]), mean(z)
    x, y, z = xy[:, 0] - centre[0][group], xy[:, 1] - centre[1][group], z - centre[2][group]
    xx, yy, cross, xz, yz = mean(x * x) + RIDGE, mean(y * y) + RIDGE, mean(x * y), mean(x * z), mean(y * z)
    determinant = xx * yy - cross * cross
    slope_x, slope_y = (xz * yy - yz * cross) / determinant, (yz * xx - xz * cross) / determinant
    residual = xp.sqrt(xp.maximum(mean(z * z) - slope_x * xz - slope_y * yz, 0.0))
    return Planes(count, slope_x, slope_y, residual, centre)
