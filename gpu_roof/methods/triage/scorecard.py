"""Triage's model of format 1, which 0.2.0 made. It is read and used, but no longer fitted.

Each measure earns points along a curve, and their sum is the log-odds.
"""

from dataclasses import asdict, dataclass, replace
from typing import Any, Self

import numpy as np

from gpu_roof.grades import DAMAGED, DESTROYED, POSSIBLY_DAMAGED
from gpu_roof.methods.base import Columns, Job, Verdicts
from gpu_roof.methods.triage.grading import FLATTENED, SUNKEN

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
KIND_MEASURES = (*SIGNS, "planar", "mixed", "relief", "height")
PRIORITIES = ("recall", "balanced", "precision")
BASE_SPREAD, CURVE_SPREAD = 1.5, 0.3
"""In adapting: the log-odds that the base may be off by, and the share that a curve may."""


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

    def judge(self, measures: Columns, job: Job) -> Verdicts:
        """A flagged building is only possibly damaged until it passes the strictest threshold too."""
        unmeasured = np.where(np.isnan(measures["askew"]), "the points are too sparse for this method", "")
        score, kind = self.score(measures), self.kind(measures)
        score = np.where(
            measures["low"] > FLATTENED, np.maximum(score, self.thresholds["precision"] + 1e-3), score
        )
        outvoted = (measures["sunken"] > SUNKEN) & (score <= self.thresholds["balanced"])
        score = np.where(outvoted, self.thresholds["balanced"] + measures["sunken"] / 4, score)
        reasons = np.where(outvoted, SIGNS["sunken"][1], _reasons(self.points(measures)))
        kind = np.where(outvoted, "partial", kind)
        cut = job.cut(self.thresholds[job.priority], f"the model's {job.priority} threshold")
        down = (kind == "heap") | (measures["low"] > 0.5) & (kind != "partial")
        grade = np.select(
            [score <= self.thresholds["precision"], down], [POSSIBLY_DAMAGED, DESTROYED], DAMAGED
        )
        return Verdicts(np.nan_to_num(np.minimum(score, 1)), cut, reasons, grade, kind, abstention=unmeasured)

    def adapted(self, measures: Columns, damaged: np.ndarray) -> Self:
        """The card with its base moved, and each curve stretched, toward some checked buildings."""
        from scipy.optimize import minimize

        points = np.nan_to_num(np.column_stack(list(self.points(measures).values())))
        terms, sign = (
            np.c_[BASE_SPREAD * np.ones(len(points)), CURVE_SPREAD * points],
            np.where(damaged, 1, -1),
        )

        def loss(moves: np.ndarray) -> float:
            odds = self.base + points.sum(axis=1) + terms @ moves
            return moves @ moves / 2 + np.logaddexp(0, -sign * odds).sum()

        limits = [(None, None)] + [(-1 / CURVE_SPREAD, None)] * len(self.curves)  # No curve may turn over.
        base, *moves = minimize(loss, np.zeros(terms.shape[1]), bounds=limits).x.tolist()
        curves = {
            name: curve
            | {"points": [round(value * (1 + CURVE_SPREAD * move), 3) for value in curve["points"]]}
            for (name, curve), move in zip(self.curves.items(), moves, strict=True)
        }
        return replace(self, base=round(self.base + BASE_SPREAD * base, 3), curves=curves)

    def to_json(self) -> dict[str, Any]:
        """What a model file holds."""
        return {"format": FORMAT_VERSION, "method": "triage"} | asdict(self)

    def summary(self) -> dict[str, Any]:
        """What a result's record says of it: everything."""
        return self.to_json()

    @classmethod
    def from_json(cls, data: Any) -> Self:
        """Raises ``ValueError``, with the cause, unless ``data`` is a whole and sound scorecard."""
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


def _reasons(points: Columns) -> np.ndarray:
    """The measure that earned most, and the next if it earned half as much."""
    signs = {SIGNS[name][1]: earned for name, earned in points.items() if SIGNS[name][0] > 0}
    if len(signs) < 2:
        return np.array(next(iter(signs), "no regular roof faces"))
    words, earned = np.array(list(signs), dtype=object), np.array(list(signs.values()))
    (first, second), top = np.argsort(-earned, axis=0, kind="stable")[:2], np.sort(earned, axis=0)
    return words[first] + np.where(top[-2] > top[-1] / 2, "; " + words[second], "")
