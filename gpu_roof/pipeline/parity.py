"""Does a backend give the answers of the NumPy one?"""

from typing import Any

import numpy as np
import pandas as pd

from gpu_roof.backend import Backend
from gpu_roof.pipeline.batching import Batcher
from gpu_roof.pipeline.dense_stages import DENSE_STAGES
from gpu_roof.pipeline.stages import OTHER_STAGES, STAGES, Stage, StageRunner, map_arrays
from gpu_roof.settings import Settings

LEAST_AGREEMENT = 0.995
NEAR_THRESHOLD = 0.07
"""A score is a step function of the DSM: a millimetre of noise in one can move it this far."""


class Comparison:
    """The largest difference and both timings of each stage, over any number of batches."""

    def __init__(self, settings: Settings, reference: Backend, other: Backend) -> None:
        self.settings, self.runners = (
            settings,
            (StageRunner(reference, settings), StageRunner(other, settings)),
        )
        self.worst: dict[Stage, float] = {}

    def add(self, batcher: Batcher) -> None:
        """Compare on these buildings too."""
        ours, theirs = self.runners
        # Half a batch, as the results of all stages are held at once.
        for members in batcher.plan(self.settings, theirs.backend.batch_bytes() // 2):
            ours.load(batcher, members)
            theirs.load(batcher, members)
            self._compare(STAGES + OTHER_STAGES)

    def add_dense(self, arrays: dict[str, np.ndarray]) -> None:
        """Compare on the ``points`` and ``colour`` of a dense cloud too."""
        for runner in self.runners:
            vars(runner.state).update(map_arrays(runner.backend.to_device, arrays))
        self._compare(DENSE_STAGES)

    def _compare(self, stages: tuple[Stage, ...]) -> None:
        ours, theirs = self.runners
        for stage in stages:
            expected = ours.run(stage)
            gap = _difference(expected, theirs.run(stage), stage.strays)
            self.worst[stage] = max(self.worst.get(stage, 0.0), gap)
            if stage.handover:
                setattr(theirs.state, stage.name, map_arrays(theirs.backend.to_device, expected))

    def rows(self) -> list[dict[str, Any]]:
        """One a stage. A difference of None means that the shapes are unlike."""
        return [
            {
                "stage": stage.name,
                "difference": worst if np.isfinite(worst) else None,
                "tolerance": stage.tolerance,
                "ok": worst <= stage.tolerance,
                "seconds": {runner.backend.name: runner.seconds[stage.name] for runner in self.runners},
            }
            for stage, worst in self.worst.items()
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
