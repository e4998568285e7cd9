"""Normals, curvature and smooth regions (Axel and van Aardt 2017, doi:10.1117/1.JRS.11.046024).

Neighbours are an array (D, N): column i lists the neighbours of point i, itself included, with -1 for none.
"""

import math
from dataclasses import dataclass
from typing import Any

from gpu_roof.backends.protocol import Array, Backend


@dataclass(frozen=True)
class Shapes:
    """The best plane through each of N neighbourhoods."""

    count: Array
    centre: Array
    normal: Array
    """(N, 3) unit vectors, pointing up."""
    residual: Array
    """Standard deviation about the plane, allowing for the three numbers fitted."""
    curvature: Array
    """Least eigenvalue over their sum: 0 on a plane, 1/3 in a ball."""


def local_shapes(points: Array, neighbours: Array, backend: Backend) -> Shapes:
    """The shapes about ``points`` (N, 3)."""
    xp = backend.xp
    centre, spread, normal = backend.local_shapes(points, neighbours)
    count = (neighbours >= 0).sum(axis=0)
    residual = xp.sqrt(spread[:, 0] * count / xp.maximum(count - 3, 1)) * (count > 3)
    return Shapes(count, centre, normal, residual, spread[:, 0] / xp.maximum(spread.sum(axis=1), 1e-12))


def gather(values: Array, neighbours: Array, absent: float, xp: Any) -> Array:
    """``values`` (N,) of each neighbour, shape (D, N), and ``absent`` where there is none."""
    return xp.concatenate([xp.full(1, absent, dtype=values.dtype), values])[neighbours + 1]


def mean_around(values: Array, neighbours: Array, backend: Backend) -> Array:
    """The mean (N,) of ``values``, which may be a mask, over each point's neighbours."""
    return backend.mean_around(values.astype(backend.xp.float64, copy=False), neighbours)


def agreement(normal: Array, neighbours: Array, xp: Any) -> Array:
    """Cosine (D, N) of the angle between each point's normal and each neighbour's; 0 where there is none."""
    x, y, z = (gather(normal[:, axis], neighbours, 0.0, xp) * normal[:, axis] for axis in range(3))
    return xp.abs(x + y + z)


def grow_regions(
    shapes: Shapes, neighbours: Array, angle: float, curvature: float, backend: Backend
) -> Array:
    """Region growing under a smoothness constraint. Each point gets the index of a point of its region.

    Points flatter than ``curvature`` are seeds, and a seed takes in the neighbours whose normals are within
    ``angle`` degrees of its own. The paper grows one region at a time; joining all seeds at once gives the
    same cores in any point order. Another point goes to the first seed that would take it.
    """
    xp = backend.xp
    seed = (shapes.curvature < curvature) & (shapes.count > 3)
    joins = (agreement(shapes.normal, neighbours, xp) > math.cos(math.radians(angle))) & gather(
        seed, neighbours, False, xp
    )
    first = xp.arange(len(neighbours))[:, None] == joins.argmax(axis=0)
    return backend.label_components(xp.where(joins & (seed | first), neighbours, -1))
