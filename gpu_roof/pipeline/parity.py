"""Does a backend give the answers of the NumPy one?"""

from typing import Any

import numpy as np
import pandas as pd

from gpu_roof.backend import Backend
from gpu_roof.journal import Advance
from gpu_roof.pipeline.batching import Batcher
from gpu_roof.pipeline.stages import STAGES, StageRunner, map_arrays
from gpu_roof.settings import Settings

LEAST_AGREEMENT = 0.995
NEAR_THRESHOLD = 0.07
"""A score is a step function of the DSM: a millimetre of noise in one can move it this far."""


def compare_stages(
    batcher: Batcher,
    settings: Settings,
    reference: Backend,
    other: Backend,
    advance: Advance = lambda n: None,
) -> list[dict[str, Any]]:
    """The largest difference and both timings of each stage. A difference of None means unlike shapes.

    ``other`` goes on from the reference's DSM, so that later stages can be held to a tight tolerance.
    """
    ours, theirs = StageRunner(reference, settings), StageRunner(other, settings)
    worst = dict.fromkeys((stage.name for stage in STAGES), 0.0)
    # Half a batch, as the results of all stages are held at once.
    for members in batcher.plan(settings, other.batch_bytes() // 2):
        ours.load(batcher, members)
        theirs.load(batcher, members)
        for stage in STAGES:
            expected = ours.run(stage)
            worst[stage.name] = max(worst[stage.name], _difference(expected, theirs.run(stage)))
            if stage.name == "dsm":
                theirs.state.dsm = other.to_device(expected)
        advance(len(members))
    return [
        {
            "stage": stage.name,
            "difference": worst[stage.name] if np.isfinite(worst[stage.name]) else None,
            "tolerance": stage.tolerance,
            "ok": worst[stage.name] <= stage.tolerance,
            "seconds": {reference.name: ours.seconds[stage.name], other.name: theirs.seconds[stage.name]},
        }
        for stage in STAGES
    ]


def _difference(expected: Any, found: Any) -> float:
    ours: list[np.ndarray] = []
    theirs: list[np.ndarray] = []
    map_arrays(ours.append, expected)
    map_arrays(theirs.append, found)
    worst = 0.0
    for a, b in zip(ours, theirs, strict=True):
        if a.shape != b.shape:
            return np.inf
        gaps = np.abs(a[a != b].astype(float) - b[a != b])
        worst = max(worst, float(np.where(np.isnan(gaps), np.inf, gaps).max(initial=0)))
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
