"""Loss of height since an earlier survey. It alone sees a whole, level roof that is a storey lower."""

from dataclasses import replace

import numpy as np

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import mean_by, quantile_by
from gpu_roof.grades import DAMAGED, DESTROYED, POSSIBLY_DAMAGED
from gpu_roof.methods.base import Column, Columns, Verdicts
from gpu_roof.surface.cleaning import Roofs

LOSS = 0.7
"""Metres by which a knot must lie under every earlier knot beside it to have fallen."""
SAME = 0.15
"""Metres within which it lies among them if nothing has moved."""
FALLEN_SHARE, UNCHANGED_SHARE = 0.2, 0.92
LEAST_OVERLAP = 0.5
COLUMNS = {"drop": Column("Drop since before, m"), "lost": Column("Share that dropped")}


def measure_change(now: Roofs, before: Roofs, backend: Backend) -> dict[str, Array]:
    """The median drop, the share fallen and the share unmoved; NaN where the earlier survey has too little.

    Each knot is held against the range of the nine cells round it, so slopes, steps and what is left of the
    misalignment are no loss.
    """
    xp, knots, count = backend.xp, now.knots, len(now.height)
    earlier = before.knots.grid(before.knots.z, xp.nan, xp)[knots.around(1, xp)]
    seen = ~xp.isnan(earlier)
    low, high = xp.where(seen, earlier, xp.inf).min(axis=0), xp.where(seen, earlier, -xp.inf).max(axis=0)
    known, roof = seen.any(axis=0), knots.roof
    rows = xp.flatnonzero(known)
    found = {
        "drop": quantile_by(roof[rows], (low[rows] + high[rows]) / 2 - knots.z[rows], 0.5, count, xp),
        "lost": mean_by(roof, knots.z < low - LOSS, known, count, xp),
        "same": mean_by(roof, (knots.z > low - SAME) & (knots.z < high + SAME), known, count, xp),
    }
    enough = mean_by(roof, known, xp.ones_like(known), count, xp) >= LEAST_OVERLAP
    return {name: xp.where(enough, values, xp.nan) for name, values in found.items()}


def weigh_change(verdicts: Verdicts, measures: Columns, pre_event: bool = False) -> Verdicts:
    """Flag what has fallen, and clear what has not moved, whatever the method made of its shape."""
    cut, score, lost = verdicts.cut.value, verdicts.score, np.nan_to_num(measures["lost"])
    fallen, unmoved = lost > FALLEN_SHARE, measures["same"] > UNCHANGED_SHARE
    unmoved &= ~np.asarray(verdicts.superficial)
    unseen = fallen & (score <= cut)
    score = np.where(
        fallen, np.maximum(score, cut + (1 - cut) * lost), np.where(unmoved, score * cut / 2, score)
    )
    words = np.array([f"{share:.0%} of the roof has dropped" for share in lost], dtype=object)
    reason = np.select([unseen, fallen], [words, words + "; " + verdicts.reason], verdicts.reason)
    grade = np.where(fallen & (unseen | (verdicts.grade == POSSIBLY_DAMAGED)), DAMAGED, verdicts.grade)
    grade = np.where((lost > 0.8) & (measures["drop"] > measures["height"]), DESTROYED, grade)
    kind = verdicts.kind
    if kind is not None:
        kind = np.where(unseen, np.where(lost > 0.8, "pancake", "partial"), kind)
    return replace(verdicts, score=score, reason=reason, grade=grade, kind=kind)
