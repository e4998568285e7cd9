"""The decision tree of figure 7, and its thresholds by information gain (section 3.3.3)."""

from dataclasses import asdict, dataclass, field
from typing import Any, Self

import numpy as np
import scipy

from gpu_roof.grades import COMPLETE, CONVEX, NOT_COLLAPSED, PARTIAL
from gpu_roof.io.models import check_model_header
from gpu_roof.methods.base import Columns
from gpu_roof.methods.heights.roofs import LEAST_BLOCK, roof_types

FORMAT_VERSION = 1
LIMITS = ("height", "variance", "convex_low", "convex_high")
BROKEN, BREACHED = 0.6, 0.15
"""Shares of a block that is rough, and of a roof that is under its deck, which no whole roof reaches."""
REMNANT = 0.04
"""Share of a roof that must stand, for its collapse to be partial."""
FEWEST = 3
"""Buildings on each side of a threshold, for it to be learnt."""


@dataclass(frozen=True)
class Tree:
    """The defaults are the paper's, for villages of one storey."""

    height: float = 3.0
    """A lower mean, in metres, is a complete collapse."""
    variance: float = 2.0
    """A greater one, in square metres, is a partial collapse..."""
    convex_low: float = 2.0
    convex_high: float = 5.0
    """...but under a raised block, it is one outside these."""
    fitted_on: list[str] = field(default_factory=list)

    def strain(self, measures: Columns) -> np.ndarray:
        """The variance against its limit: over 1 is a partial collapse."""
        variance, (banded, broken) = measures["variance"], _blocks(measures)
        # The paper's lower limit would condemn every whole roof with a low block.
        fallen = broken * self.convex_low / np.maximum(variance, 1e-6)
        return np.where(banded, np.maximum(variance / self.convex_high, fallen), variance / self.variance)

    def collapse(self, measures: Columns) -> np.ndarray:
        """Complete, partial or none."""
        low = measures["height"] < self.height
        # The paper calls every low mean complete, though half the house may stand beside its rubble.
        tests = [low & (measures["remnant"] < REMNANT), low | (self.strain(measures) > 1)]
        return np.select(tests, [COMPLETE, PARTIAL], NOT_COLLAPSED)

    @classmethod
    def fit(cls, measures: Columns, conditions: np.ndarray, sources: list[str]) -> tuple[Self, list[str]]:
        """The tree, and the limits that keep the paper's value for want of examples."""
        height, variance, (banded, broken) = measures["height"], measures["variance"], _blocks(measures)
        complete, partial = conditions == COMPLETE, conditions == PARTIAL
        whole = ~complete & ~partial
        lowest = best_split(height[complete], height[whole | partial & (measures["remnant"] < REMNANT)])
        # As in any tree, the lower nodes are fitted on what the first lets through.
        whole, partial = (kind & (height >= (lowest or cls.height)) for kind in (whole, partial))
        limits = {
            "height": lowest,
            "variance": best_split(variance[whole & ~banded], variance[partial & ~banded]),
            "convex_low": best_split(variance[partial & banded & broken], variance[whole & banded]),
            "convex_high": best_split(variance[whole & banded], variance[partial & banded & ~broken]),
        }
        learnt = {name: limit for name, limit in limits.items() if limit}
        return cls(**learnt, fitted_on=sources), [name for name in LIMITS if name not in learnt]

    def to_json(self) -> dict[str, Any]:
        """The contents of its file."""
        return {"format": FORMAT_VERSION, "method": "heights"} | asdict(self)

    @classmethod
    def from_json(cls, data: Any) -> Self:
        """Raises ValueError, or KeyError for a missing part, unless ``data`` is a whole and sound tree."""
        check_model_header(data, "heights", [FORMAT_VERSION])
        if not all(type(data[name]) in (int, float) and 0 < data[name] < 1e6 for name in LIMITS):
            raise ValueError("its limits must be positive numbers")
        return cls(**{name: data[name] for name in LIMITS}, fitted_on=list(data["fitted_on"]))


def _blocks(measures: Columns) -> tuple[np.ndarray, np.ndarray]:
    """Which roofs may owe their variance to a block, as their deck is whole; and which blocks are rubble."""
    broken = (measures["broken"] > BROKEN) & (measures["block"] > 2 * LEAST_BLOCK)
    return (roof_types(measures) == CONVEX) & (measures["breach"] < BREACHED), broken


def best_split(low: np.ndarray, high: np.ndarray) -> float | None:
    """The midpoint of greatest information gain, among those with more of ``low`` below than of ``high``."""
    if min(len(low), len(high)) < FEWEST:
        return None
    values = np.unique(np.r_[low, high])
    points, total = (values[1:] + values[:-1]) / 2, np.array([[len(low)], [len(high)]])
    below = np.array([np.searchsorted(np.sort(side), points) for side in (low, high)])
    sides = np.array([below, total - below])
    sizes = sides.sum(axis=1, keepdims=True)
    left = (sizes * scipy.special.entr(sides / sizes)).sum(axis=(0, 1))  # The entropy that each split leaves.
    usable = np.flatnonzero(below[0] / len(low) > below[1] / len(high))
    return round(float(points[usable[np.argmin(left[usable])]]), 4) if len(usable) else None
