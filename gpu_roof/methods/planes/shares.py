"""The shares of each roof that are steep, low and planar, at every threshold that a rule may have."""

import math
from typing import Any

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import count_by, mean_by
from gpu_roof.cloud.neighbourhoods import Shapes, gather, grow_regions, local_shapes
from gpu_roof.surface.batch import Situation
from gpu_roof.surface.knots import SPACING, Knots

ANGLES = (70, 75, 80, 85)
"""What Tθ may be, in degrees; 90 is level. The paper's ruin has 40 to 70, and its sound roof 85 or more."""
HEIGHTS = (0.5, 0.75, 1.0, 1.25, 1.5, 1.75, 2.0, 2.5, 3.0, 3.5, 4.0)
"""What Th and Th2 may be, in metres."""
RADIUS, SPACINGS, NOISES = 1.0, 2, 14
"""A neighbourhood reaches so many metres, or spacings of the survey, or times its noise, whichever is most.

The paper's is twice the spacing. A small one spans fewer edges, but its normal strays by over 4° in noise.
"""
ANGLE, CURVATURE, FEWEST_POINTS = 4.0, 0.02, 15
"""Of a plane segment, from the paper. Its points are as far apart as knots are."""
FEWEST_COARSE = 4
"""Knots of a segment in a coarse survey, where fewer than the paper's cover its area."""
FEWEST_CORE, ON_PLANE = 3, 0.07
"""A region of so many knots takes in the knots beside it that lie within so many metres of its plane."""


def steep_name(angle: float) -> str:
    """The measure that holds the share steeper than one of the ``ANGLES``."""
    return f"steeper_{angle:g}"


def low_name(height: float) -> str:
    """The measure that holds the share under one of the ``HEIGHTS``."""
    return f"under_{height:g}"


def roof_shares(knots: Knots, survey: Situation, backend: Backend) -> dict[str, Array]:
    """``planar``, and a share for each angle and height."""
    xp, roof = backend.xp, knots.roof
    shapes, _, planar = plane_segments(knots, survey, backend)
    tests = {"planar": planar}
    tests |= {steep_name(angle): shapes.normal[:, 2] < math.sin(math.radians(angle)) for angle in ANGLES}
    tests |= {low_name(height): knots.z < height for height in HEIGHTS}
    everywhere = xp.ones(len(roof), dtype=bool)
    return {name: mean_by(roof, test, everywhere, knots.shape[0], xp) for name, test in tests.items()}


def plane_segments(knots: Knots, survey: Situation, backend: Backend) -> tuple[Shapes, Array, Array]:
    """The shape about each knot, the number (K,) of its segment, and whether that is large enough."""
    xp, roof = backend.xp, knots.roof
    radius = xp.maximum(xp.maximum(SPACINGS * survey.spacing, NOISES * survey.noise), RADIUS)
    neighbours = knots.within(radius[roof], xp)
    shapes = local_shapes(knots.points(xp), neighbours, backend)
    region = grow_regions(shapes, neighbours, ANGLE, CURVATURE, backend)
    segment, in_one = _with_edges(region, knots, shapes, xp)
    fewest = xp.clip(FEWEST_POINTS * (SPACING / survey.spacing) ** 2, FEWEST_COARSE, FEWEST_POINTS)
    return shapes, segment, in_one & (count_by(segment, len(segment), xp)[segment] >= fewest[roof])


def _with_edges(region: Array, knots: Knots, shapes: Shapes, xp: Any) -> tuple[Array, Array]:
    """The region of each knot once the stragglers have joined the nearest plane; and which knots have one.

    Near a ridge or a step a neighbourhood spans two faces, so its normal fits neither. Without this, half of
    a sound roof of many small faces would count as broken.
    """
    in_core, beside = count_by(region, len(region), xp)[region] >= FEWEST_CORE, knots.neighbours(xp)
    points, offset = knots.points(xp), (shapes.normal * shapes.centre).sum(axis=1)
    reach = sum(gather(shapes.normal[:, axis], beside, 0.0, xp) * points[:, axis] for axis in range(3))
    apart = xp.where(
        gather(in_core, beside, False, xp), xp.abs(reach - gather(offset, beside, 0.0, xp)), xp.inf
    )
    joins = ~in_core & (apart.min(axis=0) < ON_PLANE)
    nearest = beside[apart.argmin(axis=0), xp.arange(len(region))]
    return xp.where(joins, gather(region, nearest, 0, xp), region), in_core | joins
