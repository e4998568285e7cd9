"""The plane faces of each roof, and how they lie to its walls.

Builders make planes that slope square to the walls. Earthquakes break planes, and tilt them any way.
"""

import math
from typing import NamedTuple

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.tables import Table
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.knots import Knots
from gpu_roof.surface.planes import RIDGE

FEWEST_NEIGHBOURS = 6
"""With fewer, a neighbourhood fits a plane by luck."""
_BEND = math.cos(math.radians(12))
"""Neighbours whose normals differ by more lie on two faces."""
_WALL_SHARE = 0.08
"""A direction that holds this share of an outline is that of a main wall."""


class LocalPlane:
    """The best plane through the neighbourhood of a knot."""

    nx: float
    """The unit normal, pointing up."""
    ny: float
    nz: float
    offset: float
    """Its product with any point of the plane."""
    scatter: float
    """The ``residual``, or infinity with under ``FEWEST_NEIGHBOURS``."""
    residual: float
    """Standard deviation about the plane in metres, allowing for the three numbers fitted."""
    knots: float
    """In the neighbourhood."""
    height: float
    """Their mean."""


class Face:
    """The plane nearby that a knot lies on best, and the face that it belongs to."""

    misfit: float
    """Metres: the root of that plane's squared ``scatter`` and a quarter of the knot's squared distance."""
    nx: float
    """That plane's normal."""
    ny: float
    nz: float
    knots: float
    """In the face."""
    slope_x: float
    """The gradient of the face."""
    slope_y: float
    residual: float
    """Metres about the plane of the whole face."""
    root: int
    """The first knot of the face."""


class Walls(NamedTuple):
    """Which way each of B outlines faces. Directions a quarter turn apart are the same."""

    skews: Array
    """(B, 30) the angle from each direction, in steps of 3°, to the nearest main wall or its normal."""
    axis: Array
    """(B,) that of the longer edges, in radians."""
    order: Array
    """(B,) 1 if every edge agrees with it, and 0 if all directions are alike."""


def fit_local_planes(
    knots: Knots, squared_radii: Array, backend: Backend, planes: Table | None = None
) -> Table:
    """The ``LocalPlane`` of each knot, through the neighbours within its roof's squared radius, in cells.

    Roofs whose radius is 0 keep their earlier ``planes``.
    """
    planes = planes or Table.empty(LocalPlane, len(knots.z), backend.xp)
    backend.fit_local_planes(knots, squared_radii, FEWEST_NEIGHBOURS, planes)
    return planes


def find_faces(
    knots: Knots, planes: Table, squared_radii: Array, tolerances: Array, backend: Backend
) -> Table:
    """The ``Face`` of each knot. Neighbours join if they lie within ``tolerances`` (B,) of like planes.

    A knot borrows the best plane among its neighbours', so a ridge or a step does not count as rough.
    """
    faces = Table.empty(Face, len(knots.z), backend.xp)
    backend.fit_groups(
        knots, backend.find_faces(knots, planes, squared_radii, tolerances, _BEND, faces), RIDGE, faces
    )
    return faces


def find_sections(knots: Knots, step: float, backend: Backend) -> Table:
    """A ``Face`` with no misfit or normal for each knot, where only ``step`` metres part two faces."""
    sections = Table.empty(Face, len(knots.z), backend.xp)
    backend.fit_groups(knots, backend.find_sections(knots, float(step)), RIDGE, sections)
    return sections


def find_walls(batch: RoofBatch, backend: Backend) -> Walls:
    """The directions of the footprints."""
    skews, axes = backend.wall_directions(batch.edges, batch.edge_offsets, _WALL_SHARE)
    return Walls(skews, axes[0], axes[1])
