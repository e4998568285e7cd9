"""Setting aside annexes, dormers and light wells before a roof is contoured.

A spline turns the step down to an annex into a ramp, whose contours are all different, so an intact house
reads as rubble. A section is set aside only if it looks built: a plane, level or sloping square to the
walls. Rough and skewed sections stay. The price is that a section which has dropped level and whole is lost.
"""

from gpu_roof.backends.protocol import Backend
from gpu_roof.backends.ragged import max_by
from gpu_roof.surface.faces import find_sections
from gpu_roof.surface.knots import Knots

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
    xp, sections = backend.xp, find_sections(knots, step, backend)
    size = sections["knots"]
    square = xp.minimum(xp.abs(sections["slope_x"]), xp.abs(sections["slope_y"])) < MOST_SKEW
    regular = (size < FEWEST_KNOTS) | (square & (sections["residual"] < MOST_RESIDUAL))
    lesser = size < max_by(knots.roof, size, knots.roofs, xp)[knots.roof]
    return knots.keep(~(lesser & regular), xp)
