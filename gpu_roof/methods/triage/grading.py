"""From a score to a grade, and when a survey cannot support one."""

import numpy as np

from gpu_roof.grades import DAMAGED, DESTROYED, POSSIBLY_DAMAGED
from gpu_roof.methods.base import Columns
from gpu_roof.methods.triage.inputs import FALLEN_IN, NEAR_THE_GROUND
from gpu_roof.methods.triage.trees import is_hidden

SPARSE = 0.8
"""Metres between points. A sparser cloud is a poor survey."""
SOFT, LEAST_SOFTNESS = 1.2, 0.35
"""A survey is soft if it smears walls over that many times its spacing, and over this many metres."""
COARSE = 1.1
"""Metres of resolution. A coarser survey misses small roof faces, so it cannot clear a doubtful building."""
EXACTLY_ZERO = 0.002
"""Metres. No real ground is so level, or so smooth."""
FEWEST_SAMPLES = 10
"""Independent heights on a building."""
WELL_COVERED = 0.95
"""Share of a roof that must have points to clear it when it is doubtful. Damage may lie in a gap."""
FLATTENED = 0.95
"""Share of a roof near the ground past which it is damaged, however smooth and level it lies."""
SUNKEN = 0.15
"""Share fallen in past which a roof is at least possibly damaged, however sound the rest."""
SOLID_PATCH = 0.5
"""That part must be this cracked too, or a turned outline alone would make a lower roof look fallen."""
POSSIBLE_SCORE, PLAIN_SCORE = 0.55, 0.88
"""Just over the balanced threshold, and over every threshold."""
WHOLE_CHANCE, PLAINLY_WHOLE = 0.3, 0.95
"""The chance of a whole collapse from which sure damage is graded Destroyed, and from which any is."""


def is_soft(measures: Columns) -> np.ndarray:
    """Mask of the buildings whose survey smears walls, as image matching and resampling do."""
    return measures["softness"] > np.maximum(SOFT * measures["spacing"], LEAST_SOFTNESS)


def is_normalised(measures: Columns) -> np.ndarray:
    """Mask of the buildings whose LiDAR gives heights over the ground. That tilts every roof."""
    exact = (np.abs(measures["ground"]) < EXACTLY_ZERO) & (measures["noise"] < EXACTLY_ZERO)
    return exact & (measures["penetrates"] > 0)


def survey_classes(measures: Columns) -> np.ndarray:
    """0 for each building in a fine cloud; 1 for one in a raster, or in a sparse, soft or layered cloud."""
    flawed = (measures["gridded"] > 0) | (measures["spacing"] > SPARSE) | (measures["layer_gap"] > 0)
    return (flawed | is_soft(measures)).astype(np.int64)


def survey_warnings(measures: Columns) -> list[str]:
    """What a user should know of the verdicts that rest on a poor survey."""
    warnings = []
    if 2 * survey_classes(measures).sum() > len(measures["spacing"]):
        warnings.append(
            "A raster, or a sparse or soft cloud, shows heaps well but misses many roofs that have only "
            "tilted, cracked or lost a corner. --priority recall misses fewer, and raises more false alarms."
        )
    if is_normalised(measures).any():
        warnings.append(
            "The cloud gives heights over the ground, which tilts and warps roofs, so a roof that has only "
            "tilted is not flagged. Give the cloud with its true elevations if you have it."
        )
    return warnings


def plain_signs(measures: Columns) -> dict[str, tuple[np.ndarray, float]]:
    """What no sound roof may outvote: its words, the buildings that show it, and their least score."""
    fine = (survey_classes(measures) == 0) & (measures["lower_cracked"] > SOLID_PATCH)
    return {
        FALLEN_IN: (fine & (measures["sunken"] > SUNKEN), POSSIBLE_SCORE),
        NEAR_THE_GROUND: ((measures["low"] > FLATTENED) & (measures["hemmed_in"] == 0), PLAIN_SCORE),
    }


def grades(score: np.ndarray, whole: np.ndarray, thresholds: dict[str, float]) -> np.ndarray:
    """The grade of each building if it is flagged. ``whole`` is the chance that any collapse is of all of it.

    It is only possibly damaged until it passes the strictest threshold, unless it plainly is a heap. A high
    heap scores less than a low one, but is the more urgent.
    """
    sure = score > np.where(whole > PLAINLY_WHOLE, thresholds["balanced"], thresholds["precision"])
    return np.select([~sure, whole > WHOLE_CHANCE], [POSSIBLY_DAMAGED, DESTROYED], DAMAGED)


def limits_of_survey(
    measures: Columns, score: np.ndarray, cut: float, thresholds: dict[str, float]
) -> np.ndarray:
    """Why the survey cannot tell of each building; blank where it can."""
    resolution, plain = measures["resolution"], score > max(thresholds["precision"], cut)
    doubtful = (score > thresholds["recall"]) & (score <= cut)
    small = measures["area"] < FEWEST_SAMPLES * resolution**2
    gappy = measures["coverage"] + measures["hidden"] < WELL_COVERED
    cases = {
        "the roof is hidden by trees, which this survey cannot see under": is_hidden(measures, plain),
        "the survey is too coarse for so small a building": small & ~plain,
        "the roof looks doubtful, and the survey is too soft to tell": doubtful & is_soft(measures),
        "the roof looks doubtful, and the survey ends beside it": doubtful & (measures["at_edge"] > 0),
        "the roof looks doubtful, and the survey is too coarse to tell": doubtful & (resolution > COARSE),
        "the roof looks doubtful, and part of it has no points": doubtful & gappy,
    }
    return np.select(list(cases.values()), list(cases), "").astype(object)
