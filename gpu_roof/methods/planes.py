"""Rules on slope, height and planarity (Axel and van Aardt 2017, doi:10.1117/1.JRS.11.046024).

A building is a candidate if much of it is steep or low. A candidate is damaged if little of it is planar, or
much is very low. This follows the paper's prose: its equations 8 and 9 print "<" where it says "above".
"""

import math
from dataclasses import dataclass

import numpy as np

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import count_by, mean_by
from gpu_roof.cloud.neighbourhoods import grow_regions, local_shapes
from gpu_roof.methods.base import Column, Columns, Job, Method, Verdicts
from gpu_roof.methods.settings import RoofSettings
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.cleaning import Roofs
from gpu_roof.surface.knots import Knots

RADIUS = 1.3
"""Of a neighbourhood, in metres: twice the mean distance to the eight nearest knots."""
ANGLE, CURVATURE, FEWEST_POINTS = 4.0, 0.02, 15
"""Of a plane segment, from the paper."""


@dataclass(frozen=True)
class Rules:
    """The seven thresholds that the paper does not give. ``python -m benchmarks.calibrate`` finds them."""

    angle: float = 60.0
    """Tθ, in degrees: 90 is level, and less than this is steep."""
    steep: float = 0.5
    """Td: a greater steep share makes a candidate."""
    low_height: float = 2.5
    """Th, in metres."""
    low: float = 0.05
    """Tl: so does a greater share under ``low_height``."""
    planar: float = 0.2
    """Ts: a candidate with a smaller planar share is damaged."""
    fallen_height: float = 2.5
    """Th2, in metres."""
    fallen: float = 0.05
    """Tl2: so is one with a greater share under ``fallen_height``."""


RULES = Rules()


def shares(knots: Knots, rules: Rules, backend: Backend) -> dict[str, Array]:
    """The share of each roof that is steep, low, in a plane segment, and very low."""
    xp, neighbours = backend.xp, knots.within(RADIUS, backend.xp)
    shapes = local_shapes(knots.points(xp), neighbours, backend)
    region = grow_regions(shapes, neighbours, ANGLE, CURVATURE, backend)
    tests = {
        "steep": shapes.normal[:, 2] < math.sin(math.radians(rules.angle)),
        "low": knots.z < rules.low_height,
        "planar": count_by(region, len(region), xp)[region] >= FEWEST_POINTS,
        "fallen": knots.z < rules.fallen_height,
    }
    return {
        name: mean_by(knots.roof, test, xp.ones_like(test), knots.shape[0], xp)
        for name, test in tests.items()
    }


def measure(batch: RoofBatch, roofs: Roofs, settings: RoofSettings, backend: Backend) -> dict[str, Array]:
    """A roof with too few knots for even one segment is not assessed."""
    found = shares(roofs.knots, RULES, backend)
    return found | {"planar": backend.xp.where(roofs.n_knots >= FEWEST_POINTS, found["planar"], np.nan)}


def apply_rules(measures: Columns, rules: Rules) -> tuple[np.ndarray, np.ndarray]:
    """A score that is over 0.5 just where the rules say damaged, and whether planarity weighed most."""
    steep, low, planar, fallen = (
        np.interp(measures[name], [0, getattr(rules, name), 1], [0, 0.5, 1]) for name in PLANES.columns
    )
    return np.minimum(np.maximum(steep, low), np.maximum(1 - planar, fallen)), 1 - planar > fallen


def judge(measures: Columns, job: Job) -> Verdicts:
    """Equations 8 and 9."""
    score, broken = apply_rules(measures, RULES)
    cut = job.cut(0.5, "the calibrated rules")
    return Verdicts(
        score, cut, np.where(broken, "little of the roof is planar", "the roof lies near the ground")
    )


PLANES = Method(
    "planes",
    measure,
    judge,
    {
        "steep": Column("Share steep"),
        "low": Column("Share near the ground"),
        "planar": Column("Share planar"),
        "fallen": Column("Share fallen"),
    },
)
