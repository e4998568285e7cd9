"""Sorting the knots on and round each building into faces, bare ground, foliage and broken surface.

The footprint says only where to look. The cell, the neighbourhood and the tolerance all follow the survey.
"""

from dataclasses import dataclass
from typing import Any

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import mean_by, quantile_by, sum_by
from gpu_roof.cloud.neighbourhoods import Shapes, gather, local_shapes, mean_around
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.cleaning import CREDIBLE_SHARE
from gpu_roof.surface.faces import FEWEST_NEIGHBOURS, Faces, find_faces
from gpu_roof.surface.knots import SPACING, Knots, collect_vicinity
from gpu_roof.surface.layers import merge_layers

SURROUNDINGS = 3.5
"""How far outside the walls points are looked at, in metres."""
CELL_SHARE = 0.9
"""A coarse survey's cell, as a share of its spacing. A little under, so that few points share one."""
NOISY, SPARSE, FULL = 0.07, 0.55, 0.85
"""Planes take 21 cells in more metres of noise, or with a smaller share filled; 9 with a greater; else 13."""
NOISE_RANGE = (0.01, 0.25)
"""Metres."""
TRUE_PLANE, COARSENESS = 0.035, 0.13
"""Metres that a sound roof strays from its plane, and more for each metre of cell: a raster's height is
from anywhere in its cell."""
LEAST_FACE_KNOTS, LEAST_FACE_AREA, STEEPEST_FACE = 6, 2.5, 1.9
"""A face has at least so many knots and square metres, and at most this gradient, which is 62°."""
BARE_HEIGHT = 0.35
"""Smooth surface under this many metres is open ground."""
LEAFY_SHARE, ROUGH_SHARE = 0.25, 0.7
"""Of a knot's neighbours: with signs of foliage, and on no face. Walls are too thin to reach that."""
CROWN_HEIGHT, CROWN_GAP, CROWN_AREA = 2.0, 1.5, 5.0
"""A crown is at least so high, and reaches so far outside the walls, in metres, over these square metres."""
LOWEST_STOREY = 3.0
"""Metres. Where the ground is unsure, a lower building is taken to be this high."""


@dataclass(frozen=True)
class Parts:
    """K knots on and round B buildings."""

    knots: Knots
    depth: Array
    """Metres inside the outline; negative outside it."""
    height: Array
    """Metres over the sloping ground."""
    cell: Array
    """(B,) side of a knot's cell, in metres."""
    area: Array
    """(B,) square metres that a knot stands for."""
    noise: Array
    """(B,) of the smoothest surface on or round the building, in metres."""
    tolerance: Array
    """(B,) how far a knot of a face may lie from its plane, in metres."""
    near: Array
    """(21, K) the knots in a disc five cells wide."""
    wide: Shapes
    """The plane through that disc."""
    faces: Faces
    planar: Array
    """Mask of the knots on a face."""
    bare: Array
    """Mask of those on open ground."""
    leafy: Array
    """Mask of those where the returns, classes or colours show foliage."""
    rough: Array
    """Mask of those in a solid patch that is none of these."""
    canopy: Array
    """Mask of the rough or leafy ones that belong to a crown which reaches in from outside."""


def find_parts(batch: RoofBatch, backend: Backend) -> Parts:
    """Thin, fit and sort the points of a batch."""
    xp, count, situation = backend.xp, len(batch), batch.situation
    cell = xp.maximum(CELL_SHARE * situation.spacing, SPACING)
    area = xp.maximum(situation.spacing, cell) ** 2
    knots, porous, green = collect_vicinity(batch, SURROUNDINGS, cell, backend)
    knots = merge_layers(knots, situation.layer_gap, backend)
    roof, points = knots.roof, knots.points(xp)
    depth = backend.signed_distance(knots.xy, roof, batch.edges, batch.edge_offsets)
    inside = depth > 0

    disc, close = _neighbours(batch, knots, depth, xp)
    shapes, wide = local_shapes(points, close, backend), local_shapes(points, disc, backend)
    noise = _noise(batch, roof, wide, xp)
    tolerance = xp.hypot(TRUE_PLANE + COARSENESS * (cell - SPACING), 1.5 * noise)
    faces = find_faces(knots, close, shapes, tolerance[roof], backend)
    height = _heights(batch, knots, inside, xp)

    gentle = xp.hypot(faces.slope[:, 0], faces.slope[:, 1]) < STEEPEST_FACE
    planar = (faces.size >= LEAST_FACE_KNOTS) & (faces.size * area[roof] >= LEAST_FACE_AREA) & gentle
    bare = (height < BARE_HEIGHT) & (faces.misfit < 2 * tolerance[roof])
    credible = mean_by(roof, green, inside, count, xp) < CREDIBLE_SHARE
    foliage = porous | green & (credible[roof] | ~inside)
    leafy = (mean_around(foliage, disc, backend) > LEAFY_SHARE) & ~planar
    unsorted = ~planar & ~bare
    rough = unsorted & ~leafy & (mean_around(unsorted, disc, backend) > ROUGH_SHARE)
    canopy = _canopy((rough | leafy) & (height > CROWN_HEIGHT), close, depth, height, area[roof], backend)
    return Parts(
        knots,
        depth,
        height,
        cell,
        area,
        noise,
        tolerance,
        disc,
        wide,
        faces,
        planar,
        bare,
        leafy,
        rough,
        canopy,
    )


def _neighbours(batch: RoofBatch, knots: Knots, depth: Array, xp: Any) -> tuple[Array, Array]:
    """The disc about each knot, and as small a part of it as will fix a plane in this survey."""
    row, column = (xp.arange(25) // 5 - 2), (xp.arange(25) % 5 - 2)
    in_disc = xp.flatnonzero(row**2 + column**2 <= 5)
    steps, apart = (row * knots.shape[2] + column)[in_disc], (row**2 + column**2)[in_disc]
    disc = knots.grid(xp.arange(len(depth)), -1, xp)[steps[:, None] + knots.cell]
    filled = mean_by(knots.roof, (disc >= 0).sum(axis=0) / len(steps), depth > -2, len(batch), xp)
    # A wide plane would bridge the ridges of a coarse survey, whatever its noise.
    noisy = (batch.situation.noise > NOISY) & (batch.situation.spacing < 1.6 * SPACING)
    squared_radius = xp.where(noisy | (filled < SPARSE), 5, xp.where(filled > FULL, 2, 4))
    return disc, xp.where(apart[:, None] <= squared_radius[knots.roof], disc, -1)


def _noise(batch: RoofBatch, roof: Array, wide: Shapes, xp: Any) -> Array:
    """That of the smoothest tenth of the knots, but little over the survey's: a ruin has no smooth tenth."""
    usable = xp.flatnonzero(wide.count >= FEWEST_NEIGHBOURS)
    own = quantile_by(roof[usable], wide.residual[usable], 0.1, len(batch), xp) / 0.8
    return xp.clip(xp.minimum(own, xp.maximum(1.3 * batch.situation.noise, 0.03)), *NOISE_RANGE)


def _heights(batch: RoofBatch, knots: Knots, inside: Array, xp: Any) -> Array:
    roof, situation = knots.roof, batch.situation
    across = knots.xy - batch.size[roof] / 2
    terrain = situation.slope_east[roof] * across[:, 0] + situation.slope_north[roof] * across[:, 1]
    terrain += situation.layer_gap[roof] / 2  # The ground was read off the lower layer.
    lift = xp.maximum(LOWEST_STOREY - mean_by(roof, knots.z, inside, len(batch), xp), 0)
    return knots.z + xp.where(situation.hemmed_in[roof] > 0, lift[roof], -terrain)


def _canopy(
    tall: Array, neighbours: Array, depth: Array, height: Array, area: Array, backend: Backend
) -> Array:
    """A heap falls away outside its walls. A crown goes on as high, and much of it is outside."""
    xp, count = backend.xp, len(tall)
    ahead = neighbours[: len(neighbours) // 2]
    crown = backend.label_components(xp.where(tall & gather(tall, ahead, False, xp), ahead, -1))
    beyond = tall & (depth < -CROWN_GAP)
    outside, within = (sum_by(crown, side, count, xp)[crown] for side in (beyond, tall & (depth > 0)))
    as_high = mean_by(crown, height, beyond, count, xp)[crown] > 0.7 * height
    return tall & as_high & (outside > within / 2) & (outside * area > CROWN_AREA)
