"""Triage's model: a scorecard. Each measure earns points along a curve, and their sum is the log-odds."""

from dataclasses import asdict, dataclass
from typing import Any, Self

import numpy as np

from gpu_roof.io.models import check_model_header
from gpu_roof.methods.base import Columns

FORMAT_VERSION = 1
SIGNS = {
    "askew": (1, "slopes askew to the walls"),
    "tilt": (1, "tilted roof faces"),
    "rough": (1, "rough surface"),
    "chaos": (1, "irregular contours"),
    "low": (1, "roof near the ground"),
    "sunken": (1, "part of the roof has fallen in"),
    "debris": (1, "debris outside the walls"),
    "level": (-1, ""),
    "pitched": (-1, ""),
}
"""For each measure, whether more of it means more damage, and what to say when it does."""
KINDS = ("heap", "pancake", "inclined", "partial")
KIND_MEASURES = (*SIGNS, "planar", "mixed", "relief", "height")
PRIORITIES = {"recall": 0.08, "balanced": 0.03, "precision": 0.005}
"""The share of the intact buildings in the fit that each priority's threshold flags."""


@dataclass(frozen=True)
class Scorecard:
    """Plain data, as it is stored."""

    base: float
    curves: dict[str, dict[str, list[float]]]
    """For each measure, the ``points`` earned ``at`` some values. A curve is level past its ends."""
    thresholds: dict[str, float]
    kinds: dict[str, dict[str, float]]
    """For each kind of damage, a ``base`` and a weight for each measure. The largest sum wins."""
    fitted_on: list[str]

    def points(self, measures: Columns) -> Columns:
        """What each measure earns."""
        return {
            name: np.interp(measures[name], curve["at"], curve["points"])
            for name, curve in self.curves.items()
        }

    def score(self, measures: Columns) -> np.ndarray:
        """0 to 1."""
        return 0.5 + 0.5 * np.tanh((self.base + sum(self.points(measures).values())) / 2)

    def kind(self, measures: Columns) -> np.ndarray:
        """The likeliest kind of damage, if there is any."""
        terms = measures | {"base": np.ones(len(measures["height"]))}
        sums = [sum(weight * terms[name] for name, weight in kind.items()) for kind in self.kinds.values()]
        return np.array(list(self.kinds), dtype=object)[np.array(sums).argmax(axis=0)]

    def to_json(self) -> dict[str, Any]:
        """What a model file holds."""
        return {"format": FORMAT_VERSION, "method": "triage"} | asdict(self)

    @classmethod
    def from_json(cls, data: Any) -> Self:
        """Raises ``ValueError``, with the cause, unless ``data`` is a whole and sound scorecard."""
        check_model_header(data, "triage", [FORMAT_VERSION])
        try:
            card = cls(*(data[name] for name in ("base", "curves", "thresholds", "kinds", "fitted_on")))
            trial = dict.fromkeys(KIND_MEASURES, np.zeros(1))
            card.kind(trial)
            numbers = [
                card.base,
                *(n for curve in card.curves.values() for n in curve["at"] + curve["points"]),
            ]
            numbers += [weight for kind in card.kinds.values() for weight in kind.values()]
            sound = (
                np.isfinite(numbers).all()
                and card.score(trial).shape == (1,)
                and set(card.curves) <= set(SIGNS)
                and all((np.diff(curve["at"]) > 0).all() for curve in card.curves.values())
                and all(0 <= card.thresholds[name] <= 1 for name in PRIORITIES)
            )
        except (KeyError, TypeError, AttributeError, ValueError) as error:
            raise ValueError(f"a part is missing or malformed: {error}") from None
        if not sound:
            raise ValueError("its curves or thresholds are out of order or out of range")
        return card
