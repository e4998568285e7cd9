"""Does a backend give the answers of the NumPy one?"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from gpu_roof.backends.protocol import Backend
from gpu_roof.pipeline.batching import Batcher
from gpu_roof.pipeline.self_test.dense_steps import DENSE_TOLERANCES, dense_steps
from gpu_roof.pipeline.self_test.lidar_steps import LIDAR_TOLERANCES, lidar_steps
from gpu_roof.pipeline.self_test.steps import StepRecorder, Tolerance, map_arrays
from gpu_roof.settings import Settings

TOLERANCES = LIDAR_TOLERANCES | DENSE_TOLERANCES
LEAST_AGREEMENT = 0.995
"""The share of verdicts that two backends must agree on."""
NEAR_THRESHOLD = 0.07
"""A score is a step function of the DSM: a millimetre of noise in one can move it this far."""


class Comparison:
    """The largest difference and both timings of each stage, over any number of batches."""

    def __init__(self, settings: Settings, reference: Backend, other: Backend) -> None:
        self.settings, self.ours, self.theirs = settings, StepRecorder(reference), StepRecorder(other)
        self.worst: dict[str, float] = {}

    def add(self, batcher: Batcher) -> None:
        """Compare on these buildings too."""
        # Half a batch, as the results of all steps are held at once.
        for members in batcher.plan(self.settings, self.theirs.backend.batch_bytes() // 2):
            self._compare(partial(lidar_steps, batcher, members, self.settings), LIDAR_TOLERANCES)

    def add_dense(self, cloud: dict[str, np.ndarray]) -> None:
        """Compare on the ``points`` and ``colour`` of a dense cloud too."""
        self._compare(partial(dense_steps, cloud), DENSE_TOLERANCES)

    def _compare(self, run: Callable[[StepRecorder], None], tolerances: dict[str, Tolerance]) -> None:
        self.ours.start({})
        run(self.ours)
        expected = self.ours.results
        self.theirs.start({name: expected[name] for name, allowed in tolerances.items() if allowed.handover})
        run(self.theirs)
        for name, allowed in tolerances.items():
            gap = _difference(expected[name], self.theirs.results[name], allowed.strays)
            self.worst[name] = max(self.worst.get(name, 0.0), gap)

    def rows(self) -> list[dict[str, Any]]:
        """One a step. A difference of None means that the shapes are unlike."""
        return [
            {
                "stage": name,
                "difference": worst if np.isfinite(worst) else None,
                "tolerance": TOLERANCES[name].most,
                "ok": worst <= TOLERANCES[name].most,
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
        gaps = np.sort(np.where(np.isnan(gaps), np.inf, gaps))[::-1]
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
