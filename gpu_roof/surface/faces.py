"""The plane faces of each roof, and how they lie to its walls.

Builders make planes that slope square to the walls. Earthquakes break planes, and tilt them any way.
"""

import math
from dataclasses import dataclass
from typing import Any

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import expand, sum_by
from gpu_roof.cloud.neighbourhoods import Shapes
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.knots import Knots
from gpu_roof.surface.planes import fit_planes

FEWEST_NEIGHBOURS = 6
"""With fewer, a neighbourhood fits a plane by luck."""
FEWEST_KNOTS = 8
"""In a face: about 2 m²."""
_BEND = math.cos(math.radians(12))
"""Neighbours whose normals differ by more lie on two faces."""
_DIRECTIONS = 30  # Bins in a right angle.
_WALL_SHARE = 0.08
"""A direction that holds this share of an outline is that of a main wall."""


@dataclass(frozen=True)
class Faces:
    """For each of K knots, the plane nearby that it lies on best, and the face that it belongs to."""

    misfit: Array
    """Metres: that plane's residual, with the knot's own distance from it. Infinite where there is none."""
    normal: Array
    size: Array
    """Knots in the face."""
    slope: Array
    """(K, 2) gradient of the face."""
    residual: Array
    """Metres about the plane of the whole face."""


def find_faces(knots: Knots, neighbours: Array, shapes: Shapes, tolerance: Array, backend: Backend) -> Faces:
    """Join knots that lie within ``tolerance`` (K,) of like planes.

    A knot borrows the best plane among its neighbours', so a ridge or a step does not count as rough.
    """
    xp, count = backend.xp, len(knots.z)
    points, offset = knots.points(xp), (shapes.normal * shapes.centre).sum(axis=1)
    variance = xp.where(shapes.count >= FEWEST_NEIGHBOURS, shapes.residual**2, xp.inf)
    local_planes = xp.concatenate([shapes.normal, offset[:, None], variance[:, None]], axis=1)
    misfit, best = backend.best_planes(points, neighbours, local_planes)
    normal, reach = shapes.normal[best], xp.where(misfit < tolerance, 2 * tolerance, 0.0)
    ahead = neighbours[: len(neighbours) // 2]  # Half are enough, as a link works both ways.
    face = backend.label_components(backend.link_faces(points, normal, reach, ahead, _BEND))
    planes = fit_planes(knots.xy, knots.z, face, count, xp)
    slope = xp.stack([planes.slope_x, planes.slope_y], axis=1)[face]
    return Faces(misfit, normal, planes.count[face], slope, planes.residual[face])


def skew_angles(batch: RoofBatch, xp: Any) -> Array:
    """A table (B, directions) of the angle from each direction to the nearest main wall or its normal."""
    roof, _ = expand(batch.edge_offsets, xp)
    dx, dy = batch.edges[:, 2] - batch.edges[:, 0], batch.edges[:, 3] - batch.edges[:, 1]
    lengths = sum_by(
        roof * _DIRECTIONS + _direction(dx, dy, xp), xp.hypot(dx, dy), len(batch) * _DIRECTIONS, xp
    )
    lengths, bins = lengths.reshape(-1, _DIRECTIONS), xp.arange(_DIRECTIONS)
    main = (lengths > _WALL_SHARE * lengths.sum(axis=1, keepdims=True)) | (bins == 0)
    apart = xp.abs(bins[:, None] - bins)
    apart = xp.minimum(apart, _DIRECTIONS - apart) * (math.pi / 2 / _DIRECTIONS)
    return xp.where(main[:, None, :], apart, math.pi / 4).min(axis=2)


def skew_of(x: Array, y: Array, roof: Array, table: Array, xp: Any) -> Array:
    """The angle, in radians, between each direction (x, y) and the walls of its ``roof``."""
    return table[roof, _direction(x, y, xp)]


def _direction(x: Array, y: Array, xp: Any) -> Array:
    return xp.rint(xp.arctan2(y, x) * (2 * _DIRECTIONS / math.pi)).astype(xp.int64) % _DIRECTIONS
