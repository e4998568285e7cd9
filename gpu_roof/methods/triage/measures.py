"""The physical measures that triage weighs. docs/triage.md says what each means."""

import math
from typing import Any

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import count_by, mean_by, quantile_by, sum_by
from gpu_roof.cloud.neighbourhoods import Shapes, gather, local_shapes
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.faces import FEWEST_KNOTS, FEWEST_NEIGHBOURS, find_faces, skew_angles, skew_of
from gpu_roof.surface.knots import Knots, collect_surroundings

SURROUNDINGS = 3.5
"""How far outside the walls points are looked at, in metres."""
LOW = 1.6
"""Nobody builds a roof lower than this, in metres."""
_DEBRIS_REACH, _DEBRIS_HEIGHTS, _STOREY = 2.2, (0.3, 1.8), 3.0
_NOISE_RANGE = (0.015, 0.15)
_FEWEST_PLANES, _SINKING = 4, 1.5


def physical_measures(batch: RoofBatch, knots: Knots, backend: Backend) -> dict[str, Array]:
    """One value a roof for each measure. ``askew`` is NaN where the points are too sparse to fit planes."""
    xp, roof, count = backend.xp, knots.roof, len(batch)
    neighbours, shapes = _neighbourhoods(knots, backend)
    outside, gap, leafy = collect_surroundings(batch, SURROUNDINGS, backend)
    # Rough means rougher than the survey, whose noise shows on the smoothest of the roof and the ground.
    noise = xp.minimum(_noise(knots, shapes, xp), _noise(outside, _neighbourhoods(outside, backend)[1], xp))
    noise = xp.clip(noise, *_NOISE_RANGE)[roof]
    faces = find_faces(knots, neighbours, shapes, xp.hypot(0.03, 1.5 * noise), backend)
    known, on_face, walls = xp.isfinite(faces.misfit), faces.size >= FEWEST_KNOTS, skew_angles(batch, xp)

    def mean(values: Array, among: Array = known) -> Array:
        return mean_by(roof, values, among, count, xp)

    x, y = faces.normal[:, 0], faces.normal[:, 1]
    lean, angle = xp.hypot(x, y), skew_of(x, y, roof, walls, xp)
    askew = known & (lean > math.sin(math.radians(5))) & (angle > math.radians(15))
    askew &= lean * xp.sin(angle) > noise - 0.04  # In a noisy survey, a small plane leans that far by chance.
    # A whole face is measured far better than a neighbourhood: forgive 3° of footprint, drainage and noise.
    slope, skew = (
        xp.hypot(faces.slope[:, 0], faces.slope[:, 1]),
        skew_of(faces.slope[:, 0], faces.slope[:, 1], roof, walls, xp),
    )
    tilt = xp.clip(slope * xp.sin(xp.maximum(skew - 0.05, 0)) - 0.015 - 6 * noise / faces.size, 0, 0.06)
    beside = (gap < _DEBRIS_REACH) & ~leafy & (outside.z < _STOREY)
    littered = (outside.z > _DEBRIS_HEIGHTS[0]) & (outside.z < _DEBRIS_HEIGHTS[1])
    level, pitched = mean(on_face & (slope < 0.035)), mean(on_face & (slope > 0.3) & (tilt < 0.02))
    sound = mean(on_face & (tilt < 0.02) & (knots.z > LOW))
    # A fallen part is a solid patch of skew, well under the top. Ridges and dormers are thin, or are square.
    square, broken = knots.neighbours(xp), ~on_face | (tilt > 0.02)
    around = (square >= 0).sum(axis=0)
    sunken = gather(askew, square, False, xp).sum(axis=0) > 0.45 * around
    sunken &= gather(broken, square, False, xp).sum(axis=0) > 0.6 * around
    sunken &= knots.z < knots.height_range(xp)[1][roof] - _SINKING
    return {
        "askew": xp.where(sum_by(roof, known, count, xp) >= _FEWEST_PLANES, mean(askew), xp.nan),
        "tilt": mean(tilt, on_face),
        "rough": mean(xp.sqrt(xp.clip(faces.misfit**2 - noise**2, 0, 0.15**2))),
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
