"""Setting aside annexes, dormers and light wells before a roof is contoured.

A spline turns the step down to an annex into a ramp, whose contours are all different, so an intact house
reads as rubble. A section is set aside only if it looks built: a plane, level or sloping square to the
walls. Rough and skewed sections stay. The price is that a section which has dropped level and whole is lost.
"""

from gpu_roof.backends.protocol import Backend
from gpu_roof.backends.ragged import max_by
from gpu_roof.surface.knots import Knots
from gpu_roof.surface.planes import fit_planes

FEWEST_KNOTS = 8
"""A smaller section, about 2 m², is a chimney or a piece of wall whatever its shape."""
MOST_RESIDUAL = 0.25
"""Metres about its plane."""
MOST_SKEW = 0.1
"""Gradient along the wall direction that the section slopes least in."""


def drop_annexes(knots: Knots, step: float, backend: Backend) -> Knots:
    """Split each roof where neighbours differ by ``step`` or more, and drop its lesser, regular sections."""
    if step == 0:
        return knots
    xp, count = backend.xp, len(knots.z)
    ahead = knots.around(2, xp)[13:]  # Half of the square is enough, as a link works both ways.
    z = knots.z.astype(xp.float32)
    near = xp.abs(knots.grid(z, xp.nan, xp)[ahead] - z) < step
    section = backend.label_components(xp.where(near, knots.grid(xp.arange(count), -1, xp)[ahead], -1))
    planes = fit_planes(knots.xy, knots.z, section, count, xp)
    square = xp.minimum(xp.abs(planes.slope_x), xp.abs(planes.slope_y)) < MOST_SKEW
    regular = (planes.count < FEWEST_KNOTS) | (square & (planes.residual < MOST_RESIDUAL))
    size, roof = planes.count[section], knots.roof
    lesser = size < max_by(roof, size, knots.shape[0], xp)[roof]
    return knots.take(xp.flatnonzero(~(lesser & regular[section])))
