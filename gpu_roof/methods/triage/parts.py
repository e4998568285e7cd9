"""Sorting the knots on and round each building into faces, bare ground, foliage and broken surface.

The footprint says only where to look. The cell, the neighbourhood and the tolerance all follow the survey.
"""

from dataclasses import dataclass
from typing import NamedTuple

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.tables import Table
from gpu_roof.methods.triage.tally import least_scatter
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.cleaning import CREDIBLE_SHARE
from gpu_roof.surface.faces import find_faces, fit_local_planes
from gpu_roof.surface.knots import BLOCK, DIAMOND, DISC, GREEN, SPACING, Knots, collect_vicinity
from gpu_roof.surface.layers import merge_layers

SURROUNDINGS = 3.5
"""How far outside the walls points are looked at, in metres."""
LOW = 1.6
"""Nobody builds a roof lower than this, in metres."""
CELL_SHARE = 0.9
"""A coarse survey's cell, as a share of its spacing. A little under, so that few points share one."""
NOISY, SPARSE, FULL = 0.07, 0.55, 0.85
"""Planes take 21 cells in more metres of noise, or with a smaller share filled; 9 with a greater; else 13."""
NOISE_RANGE = (0.01, 0.25)
"""Metres."""
TRUE_PLANE, COARSENESS = 0.035, 0.13
"""Metres that a sound roof strays from its plane, and more for each metre of cell: a raster's height is
from anywhere in its cell."""
LOWEST_STOREY = 3.0
"""Metres. Where the ground is unsure, a lower building is taken to be this high."""
RIM, SOFT_RIM = 1.0, 0.4
"""A knot counts in full from so many metres inside the outline, and this share of the softness more."""
_DISC_CELLS = 21


class PartRules(NamedTuple):
    """What makes a knot part of a face, the ground, foliage or a crown."""

    least_face_knots: float = 6.0
    least_face_area: float = 2.5
    steepest_face: float = 1.9
    """A face has at least so many knots and square metres, and at most this gradient, which is 62°."""
    bare_height: float = 0.35
    """Smooth surface under this many metres is open ground."""
    leafy_share: float = 0.25
    rough_share: float = 0.7
    """Of a knot's neighbours: with signs of foliage, and on no face. Walls are too thin to reach that."""
    crown_height: float = 2.0
    crown_gap: float = 1.5
    crown_area: float = 5.0
    """A crown is at least so high, and reaches so far outside the walls, in metres, over these square
    metres."""
    crown_evenness: float = 0.7
    crown_outside: float = 0.5
    """There it keeps that share of its height, and has this share of the knots that it has inside."""
    rim_start: float = 0.1
    """Metres inside the outline where a knot begins to count. Before that it may as well be on the wall."""
    low: float = LOW


class PartSite:
    """Of one building."""

    area: float
    """Square metres that a knot stands for."""
    tolerance: float
    """How far a knot of a face may lie from its plane, in metres."""
    squared_radius: float
    """Of as small a neighbourhood as will fix a plane in this survey, in cells."""
    credible: float
    """1 if the vegetation inside the footprint is believed."""
    rim: float
    """Metres over which a knot's weight rises to 1."""
    lift: float
    """With the slopes, it turns a knot's z into its height."""
    slope_x: float
    slope_y: float


class Part:
    """What one knot is."""

    depth: float
    """Metres inside the outline; negative outside it."""
    height: float
    """Metres over the sloping ground."""
    within: float
    """How much it counts as part of the footprint, from 0 to 1."""
    raised: float
    """The same without yards."""
    own: float
    """The same without trees: what is left is the building, whole or broken."""
    planar: bool
    """On a face."""
    bare: bool
    """On open ground."""
    high: bool
    """Over ``LOW``."""
    leafy: bool
    """Where the returns, classes or colours show foliage."""
    rough: bool
    """In a solid patch that is neither face, ground nor foliage."""
    tall: bool
    """Rough or leafy, and high enough for a crown."""
    canopy: bool
    """In a crown that reaches in from outside."""
    clear: bool
    """Neither leafy nor canopy."""


@dataclass(frozen=True)
class Parts:
    """K knots on and round B buildings."""

    knots: Knots
    table: Table
    """The ``Part`` of each knot."""
    wide: Table
    """The ``LocalPlane`` through the disc about each."""
    faces: Table
    sites: Table
    """The ``PartSite`` of each building."""
    cell: Array
    """(B,) side of a knot's cell, in metres."""
    noise: Array
    """(B,) of the smoothest surface on or round the building, in metres."""


def find_parts(batch: RoofBatch, backend: Backend) -> Parts:
    """Thin, fit and sort the points of a batch."""
    xp, situation = backend.xp, batch.situation
    cell = xp.maximum(CELL_SHARE * situation.spacing, SPACING)
    knots, signs, _ = collect_vicinity(batch, SURROUNDINGS, cell, backend)
    knots = merge_layers(knots, situation.layer_gap, backend)
    depth = backend.signed_distance(knots.xy, knots.roof, batch.edges, batch.edge_offsets)
    inside = (depth > 0).astype(xp.float64)

    wide = fit_local_planes(knots, xp.full(len(batch), DISC), backend)
    squared_radii, noise = (
        _squared_radii(batch, knots, wide, depth, backend),
        _noise(batch, knots, wide, backend),
    )
    tolerance = xp.hypot(TRUE_PLANE + COARSENESS * (cell - SPACING), 1.5 * noise)
    faces = find_faces(
        knots, fit_local_planes(knots, squared_radii, backend), squared_radii, tolerance, backend
    )

    sites = Table.of(
        PartSite,
        xp,
        area=xp.maximum(situation.spacing, cell) ** 2,
        tolerance=tolerance,
        squared_radius=squared_radii,
        credible=backend.mean_by_roof(knots, (signs[knots.cell] & GREEN) > 0, inside) < CREDIBLE_SHARE,
        rim=xp.minimum(RIM + SOFT_RIM * situation.softness, batch.thickness),
        **_ground(batch, knots, inside, backend),
    )
    table = Table.zeros(Part, len(depth), xp)
    backend.sort_parts(knots, signs, depth, faces, sites, PartRules(), table)
    return Parts(knots, table, wide, faces, sites, cell, noise)


def _squared_radii(batch: RoofBatch, knots: Knots, wide: Table, depth: Array, backend: Backend) -> Array:
    xp, filled = backend.xp, backend.mean_by_roof(knots, wide["knots"], depth > -2) / _DISC_CELLS
    # A wide plane would bridge the ridges of a coarse survey, whatever its noise.
    noisy = (batch.situation.noise > NOISY) & (batch.situation.spacing < 1.6 * SPACING)
    return xp.where(noisy | (filled < SPARSE), DISC, xp.where(filled > FULL, BLOCK, DIAMOND))


def _noise(batch: RoofBatch, knots: Knots, wide: Table, backend: Backend) -> Array:
    """That of the smoothest tenth of the knots, but little over the survey's: a ruin has no smooth tenth."""
    xp, own = backend.xp, least_scatter(knots, wide, 0.1, backend) / 0.8
    return xp.clip(xp.minimum(own, xp.maximum(1.3 * batch.situation.noise, 0.03)), *NOISE_RANGE)


def _ground(batch: RoofBatch, knots: Knots, inside: Array, backend: Backend) -> dict[str, Array]:
    """The ground slopes through the middle of the frame. An unsure one is level, and a storey down."""
    xp, situation = backend.xp, batch.situation
    sure = situation.hemmed_in <= 0
    slope_x, slope_y = situation.slope_east * sure, situation.slope_north * sure
    # The ground was read off the lower of any two layers.
    at_corner = (slope_x * batch.size[:, 0] + slope_y * batch.size[:, 1] - situation.layer_gap) / 2
    to_storey = xp.maximum(LOWEST_STOREY - backend.mean_by_roof(knots, knots.z, inside), 0)
    return {"lift": xp.where(sure, at_corner, to_storey), "slope_x": slope_x, "slope_y": slope_y}
