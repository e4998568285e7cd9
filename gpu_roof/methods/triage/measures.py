"""The measures of 0.2.0, which judge a roof by its footprint. ``inputs`` says what each means.

They are result columns, and models of format 1 rest on them, so none of their numbers may change.
"""

import math
from typing import Any

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import count_by, mean_by, quantile_by, sum_by
from gpu_roof.cloud.neighbourhoods import Shapes, local_shapes, mean_around
from gpu_roof.methods.triage.parts import SURROUNDINGS
from gpu_roof.methods.triage.roof_view import LOW
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.faces import FEWEST_KNOTS, FEWEST_NEIGHBOURS, find_faces, skew_angles, skew_of
from gpu_roof.surface.knots import Knots, collect_surroundings

NOISE_RANGE = (0.015, 0.15)
"""Metres."""
TRUE_PLANE = 0.03
"""Metres that a sound roof strays from its plane, apart from the noise."""
LEAST_LEAN, LEAST_SKEW = math.sin(math.radians(5)), math.radians(15)
"""A knot is askew if its plane slopes more than this, and so far from every wall."""
CHANCE_LEAN = 0.04
"""In more metres of noise, a small plane leans by chance: by about as much as the excess."""
DRAWING_ERROR, DRAINAGE, FACE_NOISE = 0.05, 0.015, 6
"""Forgiven a whole face: 3° of footprint, the gradient of a flat roof, and so many times noise over knots."""
SOUND_TILT, MOST_TILT = 0.02, 0.06
"""Gradients across the walls: under which a face is sound, and past which more says nothing new."""
LEVEL, PITCHED = 0.035, 0.3
"""Gradients under which a face is level, and over which it is pitched."""
MOST_ROUGHNESS = 0.15
"""Metres. Past this a knot is on an edge, and no rougher."""
SINKING, ASKEW_SHARE, BROKEN_SHARE = 1.5, 0.45, 0.6
"""A fallen part lies so many metres under the top, with these shares of its neighbours askew and broken."""
DEBRIS_REACH, DEBRIS_HEIGHTS, STOREY = 2.2, (0.3, 1.8), 3.0
"""Debris lies within so many metres of the walls, between these heights. Past a storey it is a neighbour."""
FEWEST_PLANES = 4
"""With fewer, the share that is askew is not known."""


def physical_measures(batch: RoofBatch, knots: Knots, backend: Backend) -> dict[str, Array]:
    """One value a roof for each measure. ``askew`` is NaN where the points are too sparse to fit planes."""
    xp, roof, count = backend.xp, knots.roof, len(batch)
    neighbours, shapes = _neighbourhoods(knots, backend)
    outside, gap, leafy = collect_surroundings(batch, SURROUNDINGS, backend)
    # Rough means rougher than the survey, whose noise shows on the smoothest of the roof and the ground.
    noise = xp.minimum(_noise(knots, shapes, xp), _noise(outside, _neighbourhoods(outside, backend)[1], xp))
    noise = xp.clip(noise, *NOISE_RANGE)[roof]
    faces = find_faces(knots, neighbours, shapes, xp.hypot(TRUE_PLANE, 1.5 * noise), backend)
    known, on_face, walls = xp.isfinite(faces.misfit), faces.size >= FEWEST_KNOTS, skew_angles(batch, xp)

    def mean(values: Array, among: Array = known) -> Array:
        return mean_by(roof, values, among, count, xp)

    x, y = faces.normal[:, 0], faces.normal[:, 1]
    lean, angle = xp.hypot(x, y), skew_of(x, y, roof, walls, xp)
    askew = known & (lean > LEAST_LEAN) & (angle > LEAST_SKEW)
    askew &= lean * xp.sin(angle) > noise - CHANCE_LEAN
    slope = xp.hypot(faces.slope[:, 0], faces.slope[:, 1])
    skew = skew_of(faces.slope[:, 0], faces.slope[:, 1], roof, walls, xp)
    across = slope * xp.sin(xp.maximum(skew - DRAWING_ERROR, 0))
    tilt = xp.clip(across - DRAINAGE - FACE_NOISE * noise / faces.size, 0, MOST_TILT)
    beside = (gap < DEBRIS_REACH) & ~leafy & (outside.z < STOREY)
    littered = (outside.z > DEBRIS_HEIGHTS[0]) & (outside.z < DEBRIS_HEIGHTS[1])
    level, pitched = mean(on_face & (slope < LEVEL)), mean(on_face & (slope > PITCHED) & (tilt < SOUND_TILT))
    sound = mean(on_face & (tilt < SOUND_TILT) & (knots.z > LOW))
    # A fallen part is a solid patch of skew, well under the top. Ridges and dormers are thin, or are square.
    square, broken = knots.neighbours(xp), ~on_face | (tilt > SOUND_TILT)
    sunken = mean_around(askew, square, backend) > ASKEW_SHARE
    sunken &= mean_around(broken, square, backend) > BROKEN_SHARE
    sunken &= knots.z < knots.height_range(xp)[1][roof] - SINKING
    return {
        "askew": xp.where(sum_by(roof, known, count, xp) >= FEWEST_PLANES, mean(askew), xp.nan),
        "tilt": mean(tilt, on_face),
        "rough": mean(xp.sqrt(xp.clip(faces.misfit**2 - noise**2, 0, MOST_ROUGHNESS**2))),
        "level": level,
        "pitched": pitched,
        "low": mean(knots.z < LOW, roof >= 0),
        "sunken": mean(sunken),
        "debris": mean_by(outside.roof, littered, beside, count, xp),
        "planar": mean(on_face),
        "mixed": xp.minimum(sound, 1 - sound),
        "relief": xp.sqrt(mean((knots.z - knots.mean_height(xp)[roof]) ** 2)),
    }


def _neighbourhoods(knots: Knots, backend: Backend) -> tuple[Array, Shapes]:
    """About ten knots round each: within a metre, or out to the corners of the square on a sparse roof."""
    xp, roof, count = backend.xp, knots.roof, knots.shape[0]
    neighbours, steps = knots.neighbours(xp), xp.arange(-2, 3) ** 2
    close = xp.where((steps[:, None] + steps).reshape(-1, 1) > 4, -1, neighbours)
    sparse = sum_by(roof, (close >= 0).sum(axis=0), count, xp) < 6.5 * count_by(roof, count, xp)
    neighbours = xp.where(sparse[roof], neighbours, close)
    return neighbours, local_shapes(knots.points(xp), neighbours, backend)


def _noise(knots: Knots, shapes: Shapes, xp: Any) -> Array:
    """On a plane, a fifth of the residuals lie under about 0.75 of the noise."""
    usable = xp.flatnonzero(shapes.count >= FEWEST_NEIGHBOURS)
    return quantile_by(knots.roof[usable], shapes.residual[usable], 0.2, knots.shape[0], xp) / 0.75
