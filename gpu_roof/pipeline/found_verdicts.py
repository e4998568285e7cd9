"""The verdict on an outline that the finder drew.

A method takes its outline for the place where a building stood, so it calls any yard or bush in one a ruin.
The finder knows how sure it was of the building, and has its own view of the damage.
"""

from dataclasses import replace

import numpy as np

from gpu_roof.grades import DAMAGED, DESTROYED, POSSIBLY_DAMAGED
from gpu_roof.methods.base import RAZED, Columns, Verdicts
from gpu_roof.methods.triage.model import THRESHOLDS

RUIN_WEIGHT, FOOTPRINT_WEIGHT, OFFSET = 1.6, 1.4, -2.6
"""On the log-odds of the finder's two chances, beside 1 on the method's. The weights are rounded from a
logistic regression on sites left out of its fit. The offset keeps flags in intact cities under a tenth."""
SUREST_FOOTPRINT = 0.94
"""Any plain roof has this chance. More comes only from the survey's classes, and says nothing of damage."""
DETACHED, SOUND_FOOTPRINT, LEAST_SHIFT = 0.85, 0.75, -0.5
"""An outline with this share of its rim free, and this chance of a building, is about as good as a footprint.
The finder cannot see a tilt or a crack, so it may take little from the log-odds of such a one."""
HEAP = 0.55
"""Share of rubble in an outline past which sure damage is graded Destroyed, and one that is level with the
ground can be a ruin."""
DOUBTFUL_HEAP = 0.55
"""An outline with this chance of being a ruin, if it is a building at all, is not called intact."""
LOOKS_RUINED = "it looks like rubble"
LEVEL = "it is level with the ground, so it may be bare ground or a flattened ruin"
HEAP_OR_NOT = "it may be a heap of rubble, or only bushes, spoil or a yard"


def weigh_finding(verdicts: Verdicts, measures: Columns) -> Verdicts:
    """The verdicts with the finder's evidence, where there is some. A score that is no chance is kept."""
    found, cut, level = np.isfinite(measures["found_ruin"]), verdicts.cut.value, measures["height"] < RAZED
    if verdicts.chance is None or not found.any():
        return replace(verdicts, abstention=np.where(found & level, LEVEL, verdicts.abstention))
    ruin, footprint, rubble = (
        np.nan_to_num(measures[f"found_{name}"]) for name in ("ruin", "footprint", "rubble")
    )
    shift = (
        OFFSET
        + RUIN_WEIGHT * _log_odds(ruin)
        + FOOTPRINT_WEIGHT * _log_odds(footprint.clip(0, SUREST_FOOTPRINT))
    )
    detached = (measures["found_free_share"] > DETACHED) & (footprint > SOUND_FOOTPRINT)
    shift = np.where(detached, np.maximum(shift, LEAST_SHIFT), shift)

    def moved(chance: np.ndarray) -> np.ndarray:
        return np.where(found, 1 / (1 + np.exp(-_log_odds(chance) - shift)), chance)

    score = moved(verdicts.score)
    flagged, sure = score > cut, score > max(THRESHOLDS["precision"], cut)
    destroyed = (rubble > HEAP) | (np.asarray(verdicts.grade) == DESTROYED)
    grade = np.select([~sure, destroyed], [POSSIBLY_DAMAGED, DESTROYED], DAMAGED)
    own_doubt = np.broadcast_to(np.asarray(verdicts.abstention, dtype=object), score.shape)
    first_that_applies: list[tuple[np.ndarray, np.ndarray | str]] = [
        (measures["found_doubt"] == 1, HEAP_OR_NOT),
        (level & ~(flagged & (rubble > HEAP)), LEVEL),
        (sure, ""),
        (own_doubt != "", own_doubt),
        (~flagged & (ruin > DOUBTFUL_HEAP * footprint), HEAP_OR_NOT),
    ]
    doubt = np.select([rows for rows, _ in first_that_applies], [why for _, why in first_that_applies], "")
    return replace(
        verdicts,
        score=score,
        chance=moved(verdicts.chance),
        grade=np.where(found, grade, verdicts.grade),
        reason=np.where(found & (np.asarray(verdicts.reason) == ""), LOOKS_RUINED, verdicts.reason),
        abstention=np.where(found, doubt, own_doubt),
    )


def _log_odds(chance: np.ndarray) -> np.ndarray:
    chance = chance.clip(1e-3, 1 - 1e-3)
    return np.log(chance / (1 - chance))
