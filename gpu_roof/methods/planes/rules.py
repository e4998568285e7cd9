"""The seven thresholds of equations 8 and 9, which the paper does not give.

A building is a candidate if much of it is steep or low. A candidate is damaged if little of it is planar, or
much is very low. This follows the paper's prose: its equations print "<" where it says "above".
"""

from dataclasses import asdict, dataclass, field, fields
from typing import Any, Self

import numpy as np

from gpu_roof.io.models import check_model_header
from gpu_roof.methods.base import Columns
from gpu_roof.methods.planes.shares import ANGLES, HEIGHTS, low_name, steep_name

FORMAT_VERSION = 1
SHARES = ("steep", "low", "planar", "fallen")
"""The four rules. Each has a threshold, and a column of the result, by this name."""


@dataclass(frozen=True)
class Rules:
    """``gpu-roof train planes`` finds them."""

    angle: float
    """Tθ, in degrees: 90 is level, and less than this is steep."""
    steep: float
    """Td: a greater steep share makes a candidate."""
    low_height: float
    """Th, in metres."""
    low: float
    """Tl: so does a greater share under ``low_height``."""
    planar: float
    """Ts: a candidate with a smaller planar share is damaged."""
    fallen_height: float
    """Th2, in metres."""
    fallen: float
    """Tl2: so is one with a greater share under ``fallen_height``."""
    fitted_on: list[str] = field(default_factory=list)

    def columns(self, measures: Columns) -> Columns:
        """The four ``SHARES``, from those at every angle and height."""
        return {
            "steep": measures[steep_name(self.angle)],
            "low": measures[low_name(self.low_height)],
            "planar": measures["planar"],
            "fallen": measures[low_name(self.fallen_height)],
        }

    def strengths(self, columns: Columns) -> Columns:
        """How strongly each rule speaks for damage, from 0 to 1. It holds just where that is over 0.5."""
        found = {name: np.interp(columns[name], [0, getattr(self, name), 1], [0, 0.5, 1]) for name in SHARES}
        return found | {"planar": 1 - found["planar"]}

    def to_json(self) -> dict[str, Any]:
        """The contents of its file."""
        return {"format": FORMAT_VERSION, "method": "planes"} | asdict(self)

    @classmethod
    def from_json(cls, data: Any) -> Self:
        """Raises ValueError, or KeyError for a missing part, unless ``data`` is a whole set of rules."""
        check_model_header(data, "planes", [FORMAT_VERSION])
        for name, choices in (("angle", ANGLES), ("low_height", HEIGHTS), ("fallen_height", HEIGHTS)):
            if data[name] not in choices:
                raise ValueError(f"its {name} must be one of {', '.join(map(str, choices))}")
        if not all(type(data[name]) is float and 0 < data[name] < 1 for name in SHARES):
            raise ValueError("its shares must lie between 0 and 1")
        return cls(*(data[entry.name] for entry in fields(cls)))


def combine(strengths: Columns) -> np.ndarray:
    """A score that is over 0.5 just where the rules say damaged."""
    steep, low, broken, fallen = (strengths[name] for name in SHARES)
    return np.minimum(np.maximum(steep, low), np.maximum(broken, fallen))
