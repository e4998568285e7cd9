"""The measures of 0.2.0, which judge a roof by its footprint. ``inputs`` says what each means.

They are result columns, and models of format 1 rest on them, so none of their numbers may change.
"""

import math
from typing import NamedTuple

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.tables import Table
from gpu_roof.methods.triage.parts import LOW, SURROUNDINGS
from gpu_roof.methods.triage.tally import least_scatter, means_of
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.faces import find_faces, find_walls, fit_local_planes
from gpu_roof.surface.knots import DIAMOND, POROUS, SQUARE, Knots, Returns, collect_surroundings

NOISE_RANGE = (0.015, 0.15)
"""Metres."""
NOISE_SHARE, NOISE_RATIO = 0.2, 0.75
"""On a plane, that share of the residuals lie under about this much of the noise."""
TRUE_PLANE, NOISE_ALLOWED = 0.03, 1.5
"""Metres that a sound roof strays from its plane, and so many times the noise besides."""
SPARSE = 6.5
"""Knots within a metre. With fewer on average, planes reach out to the corners of the square."""
DEBRIS_REACH, DEBRIS_HEIGHTS, STOREY = 2.2, (0.3, 1.8), 3.0
"""Debris lies within so many metres of the walls, between these heights. Past a storey it is a neighbour."""
FEWEST_PLANES = 4
"""With fewer, the share that is askew is not known."""


class MeasureRules(NamedTuple):
    """What makes a knot askew, tilted or sunken."""

    fewest_knots: float = 8.0
    """In a face: about 2 m²."""
    least_lean: float = math.sin(math.radians(5))
    least_skew: float = math.radians(15)
    """A knot is askew if its plane slopes more than that, and so far from every wall."""
    chance_lean: float = 0.04
    """In more metres of noise, a small plane leans by chance: by about as much as the excess."""
    drawing_error: float = 0.05
    drainage: float = 0.015
    face_noise: float = 6.0
    """Forgiven a whole face: 3° of footprint, the gradient of a flat roof, and so many times noise over
    knots."""
    sound_tilt: float = 0.02
    most_tilt: float = 0.06
    """Gradients across the walls: under which a face is sound, and past which more says nothing new."""
    level: float = 0.035
    pitched: float = 0.3
    """Gradients under which a face is level, and over which it is pitched."""
    most_roughness: float = 0.15
    """Metres. Past this a knot is on an edge, and no rougher."""
    sinking: float = 1.5
    askew_share: float = 0.45
    broken_share: float = 0.6
    """A fallen part lies so many metres under the top, with these shares of its neighbours askew and
    broken."""
    low: float = LOW


class MeasureSite:
    """Of one roof, in metres."""

    noise: float
    height: float
    top: float


class MeasureTotals:
    """Sums over one roof's knots. All but the first two are over those that lie by a ``known`` plane."""

    knots: float
    low: float
    known: float
    askew: float
    planar: float
    tilt: float
    rough: float
    level: float
    pitched: float
    sound: float
    sunken: float
    variance: float


_MEANS = {
    "knots": ["low"],
    "planar": ["tilt"],
    "known": ["askew", "rough", "level", "pitched", "sunken", "planar", "sound", "variance"],
}


def physical_measures(batch: RoofBatch, knots: Knots, backend: Backend) -> dict[str, Array]:
    """One value a roof for each measure. ``askew`` is NaN where the points are too sparse to fit planes."""
    xp, outside = backend.xp, collect_surroundings(batch, SURROUNDINGS, backend)
    planes, squared_radii = _local_planes(knots, backend)
    # Rough means rougher than the survey, whose noise shows on the smoothest of the roof and the ground.
    on_roof = least_scatter(knots, planes, NOISE_SHARE, backend)
    on_ground = least_scatter(outside.knots, _local_planes(outside.knots, backend)[0], NOISE_SHARE, backend)
    noise = xp.clip(xp.minimum(on_roof, on_ground) / NOISE_RATIO, *NOISE_RANGE)
    faces = find_faces(knots, planes, squared_radii, xp.hypot(TRUE_PLANE, NOISE_ALLOWED * noise), backend)

    heights, totals = backend.summarise_heights(knots), Table.zeros(MeasureTotals, len(batch), xp)
    sites = Table.of(MeasureSite, xp, noise=noise, height=heights[0], top=heights[2])
    backend.tally_measures(knots, faces, find_walls(batch, backend).skews, sites, MeasureRules(), totals)
    means = means_of(totals, _MEANS, xp)
    sound, variance = means.pop("sound"), means.pop("variance")
    return means | {
        "askew": xp.where(totals["known"] >= FEWEST_PLANES, means["askew"], xp.nan),
        "debris": _debris(batch, outside, backend),
        "mixed": xp.minimum(sound, 1 - sound),
        "relief": xp.sqrt(variance),
    }


def _local_planes(knots: Knots, backend: Backend) -> tuple[Table, Array]:
    """Planes through about ten knots each, and the squared radius (B,) that takes."""
    xp = backend.xp
    planes = fit_local_planes(knots, xp.full(knots.roofs, DIAMOND), backend)
    sparse = backend.mean_by_roof(knots, planes["knots"], xp.ones(len(knots.z))) < SPARSE
    return fit_local_planes(knots, sparse * SQUARE, backend, planes), xp.where(sparse, SQUARE, DIAMOND)


def _debris(batch: RoofBatch, outside: Returns, backend: Backend) -> Array:
    """Ground counts only where no pulse passed through something, in its cell or the eight round it."""
    knots, porous = outside.knots, (outside.signs & POROUS) > 0
    for step in (1, knots.columns):  # Each round shortens the flat grid by a step at both ends.
        porous = porous[: -2 * step] | porous[step:-step] | porous[2 * step :]
    depth = backend.signed_distance(knots.xy, knots.roof, batch.edges, batch.edge_offsets)
    beside = (depth > -DEBRIS_REACH) & ~porous[knots.cell - (1 + knots.columns)] & (knots.z < STOREY)
    return backend.mean_by_roof(knots, (knots.z > DEBRIS_HEIGHTS[0]) & (knots.z < DEBRIS_HEIGHTS[1]), beside)
