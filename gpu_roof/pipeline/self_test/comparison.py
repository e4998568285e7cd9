"""Does a backend give the answers of the NumPy one?"""

from typing import Any

import numpy as np
import pandas as pd

from gpu_roof.backends.protocol import Backend
from gpu_roof.pipeline.self_test.steps import StepRecorder, Trial, map_arrays

LEAST_AGREEMENT = 0.995
"""The share of verdicts that two backends must agree on."""
NEAR_THRESHOLD = 0.07
"""A score is a step function of the DSM: a millimetre of noise in one can move it this far."""


class Comparison:
    """The largest difference and both timings of each stage, over any number of trials."""

    def __init__(self, reference: Backend, other: Backend) -> None:
        self.ours, self.theirs = StepRecorder(reference), StepRecorder(other)
        self.worst: dict[str, float] = {}
        self.allowed: dict[str, float] = {}

    def add(self, trial: Trial) -> None:
        """Compare on this too."""
        self.ours.start({})
        trial.run(self.ours)
        expected = self.ours.results
        compared = {name: allowed for name, allowed in trial.tolerances.items() if name in expected}
        self.theirs.start({name: expected[name] for name, allowed in compared.items() if allowed.handover})
        trial.run(self.theirs)
        for name, allowed in compared.items():
            gap = _difference(expected[name], self.theirs.results[name], allowed.strays)
            self.worst[name], self.allowed[name] = max(self.worst.get(name, 0.0), gap), allowed.most

    def rows(self) -> list[dict[str, Any]]:
        """One a step. A difference of None means that the shapes are unlike, or that one has a NaN."""
        return [
            {
                "stage": name,
                "difference": worst if np.isfinite(worst) else None,
                "tolerance": self.allowed[name],
                "ok": worst <= self.allowed[name],
                "seconds": {side.backend.name: side.seconds[name] for side in (self.ours, self.theirs)},
            }
            for name, worst in self.worst.items()
        ]


def _difference(expected: Any, found: Any, strays: float) -> float:
    ours: list[np.ndarray] = []
    theirs: list[np.ndarray] = []
    map_arrays(ours.append, expected)
    map_arrays(theirs.append, found)
    worst = 0.0
    for a, b in zip(ours, theirs, strict=True):
        if a.shape != b.shape:
            return np.inf
        unlike = (a != b) & ((a == a) | (b == b))  # Two NaNs agree.
        gaps = np.abs(a[unlike].astype(float) - b[unlike])
        if np.isnan(gaps).any():  # No allowance for strays covers a NaN.
            return np.inf
        gaps = np.sort(gaps)[::-1]
        worst = max(worst, float(gaps[int(strays * a.size) :].max(initial=0)))
    return worst


def compare_verdicts(reference: pd.DataFrame, other: pd.DataFrame, threshold: float) -> dict[str, Any]:
    """The verdicts that differ between two results. Each must be next to ``threshold``."""
    rows = np.flatnonzero(reference["damaged"].fillna(-1) != other["damaged"].fillna(-1))
    scores = np.column_stack([reference["score"], other["score"]])
    near = np.abs(scores[rows] - threshold).max(axis=1) <= NEAR_THRESHOLD
    agreement = 1 - len(rows) / len(reference)
    return {
        "buildings": len(reference),
        "agreement": agreement,
        "largest_score_difference": float(np.nan_to_num(np.abs(np.diff(scores))).max()),
        "differing": [
            {
                "id": str(reference["id"].iloc[row]),
                "scores": [None if np.isnan(score) else float(score) for score in scores[row]],
                "near_threshold": bool(close),
            }
            for row, close in zip(rows, near, strict=True)
        ],
        "ok": bool(agreement >= LEAST_AGREEMENT and near.all()),
    }
