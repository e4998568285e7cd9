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
FALLEN_SHARE, WHOLE_SHARE = 0.2, 0.8
"""Shares of a roof that must have fallen for it to be damaged, and for it to have fallen as a whole."""
UNCHANGED_SHARE = 0.92
"""Share that must not have moved for a roof to be unchanged. Eaves and chimneys never match exactly."""
LEAST_OVERLAP, FULL_OVERLAP = 0.5, 0.85
"""Shares of a roof that the earlier survey must cover to show a loss, and to show that there was none."""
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
    overlap = mean_by(roof, known, xp.ones_like(known), count, xp)
    found["same"] = xp.where(overlap >= FULL_OVERLAP, found["same"], 0)
    return {name: xp.where(overlap >= LEAST_OVERLAP, values, xp.nan) for name, values in found.items()}


def weigh_change(verdicts: Verdicts, measures: Columns, pre_event: bool = False) -> Verdicts:
    """Flag what has fallen, and clear a doubtful roof that has not moved.

    A ruin does not move between two flights after the event. So a plain one is cleared only if ``pre_event``
    states that the earlier survey is from before it.
    """
    cut, score, lost = verdicts.cut.value, verdicts.score, np.nan_to_num(measures["lost"])
    flagged, doubtful = score > cut, np.asarray(verdicts.grade) == POSSIBLY_DAMAGED
    fallen, whole = lost > FALLEN_SHARE, lost > WHOLE_SHARE
    unmoved = (measures["same"] > UNCHANGED_SHARE) & ~np.asarray(verdicts.superficial)
    unchanged_ruin = unmoved & flagged & ~doubtful & (not pre_event)
    newly_flagged = fallen & ~flagged

    # Both new scores keep the buildings in order: from the cut up by the share lost, and under half the cut.
    raised, lowered = np.maximum(score, cut + (1 - cut) * lost), score * cut / 2
    score = np.select([fallen, unmoved & ~unchanged_ruin], [raised, lowered], score)
    own = np.broadcast_to(np.asarray(verdicts.reason, dtype=object), lost.shape)
    dropped = np.array([f"{share:.0%} of the roof has dropped" for share in lost], dtype=object)
    reason = np.select(
        [newly_flagged, fallen, unchanged_ruin],
        [dropped, dropped + "; " + own, own + "; unchanged since the earlier survey"],
        own,
    )
    grade = np.where(newly_flagged | (fallen & doubtful), DAMAGED, verdicts.grade)
    grade = np.where(whole & (measures["drop"] > measures["height"]), DESTROYED, grade)
    kind = verdicts.kind
    if kind is not None:
        kind = np.where(newly_flagged, np.where(whole, "pancake", "partial"), kind)
    warnings = list(verdicts.warnings)
    if unchanged_ruin.any():
        warnings.append(
            f"{unchanged_ruin.sum():,} buildings look ruined but are unchanged since the earlier survey, "
            "and stay flagged. If that survey is from before the event, --pre-event clears them."
        )
    return replace(verdicts, score=score, reason=reason, grade=grade, kind=kind, warnings=warnings)
