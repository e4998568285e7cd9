"""The default method: the contour descriptor and a few physical measures, weighed on a scorecard.

It needs no labels, and its threshold is fixed, so a verdict does not depend on how much of the town fell.
It cannot see a storey crushed under a roof that stayed level and left no debris.
"""

import numpy as np

from gpu_roof.backend import Array, Backend
from gpu_roof.grades import DAMAGED, DESTROYED, POSSIBLY_DAMAGED
from gpu_roof.methods import contour
from gpu_roof.methods.base import Columns, Criteria, Method, Verdicts
from gpu_roof.methods.measures import REACH, physical_measures
from gpu_roof.methods.scorecard import SIGNS, Scorecard
from gpu_roof.settings import Settings
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.cleaning import Roofs

FLATTENED = 0.95
"""Share of a roof near the ground past which it is damaged, however smooth and level it lies."""
SUNKEN = 0.15
"""Share fallen in past which it is at least possibly damaged. A sum lets the sound part outvote that."""


def measure(batch: RoofBatch, roofs: Roofs, settings: Settings, backend: Backend) -> dict[str, Array]:
    """Everything that the scorecard reads."""
    chaos = contour.measure(batch, roofs, settings, backend)["chaos"]
    return {"chaos": chaos} | physical_measures(batch, roofs.knots, backend)


def judge(measures: Columns, criteria: Criteria) -> Verdicts:
    """A flagged building is only possibly damaged until it passes the strictest threshold too."""
    card: Scorecard = criteria.model
    score, kind = card.score(measures), card.kind(measures)
    score = np.where(
        measures["low"] > FLATTENED, np.maximum(score, card.thresholds["precision"] + 1e-3), score
    )
    outvoted = (measures["sunken"] > SUNKEN) & (score <= card.thresholds["balanced"])
    score = np.where(outvoted, card.thresholds["balanced"] + measures["sunken"] / 4, score)
    reasons = np.where(outvoted, SIGNS["sunken"][1], _reasons(card.points(measures)))
    kind = np.where(outvoted, "partial", kind)
    cut = criteria.cut(card.thresholds[criteria.priority], f"the model's {criteria.priority} threshold")
    down = (kind == "heap") | (measures["low"] > 0.5) & (kind != "partial")
    grade = np.select([score <= card.thresholds["precision"], down], [POSSIBLY_DAMAGED, DESTROYED], DAMAGED)
    return Verdicts(np.minimum(score, 1), cut, reasons, grade, kind)


def _reasons(points: Columns) -> np.ndarray:
    """The measure that earned most, and the next if it earned half as much."""
    signs = {SIGNS[name][1]: earned for name, earned in points.items() if SIGNS[name][0] > 0}
    if len(signs) < 2:
        return np.array(next(iter(signs), "no regular roof faces"))
    words, earned = np.array(list(signs), dtype=object), np.array(list(signs.values()))
    (first, second), top = np.argsort(-earned, axis=0, kind="stable")[:2], np.sort(earned, axis=0)
    return words[first] + np.where(top[-2] > top[-1] / 2, "; " + words[second], "")


TRIAGE = Method(
    "triage",
    measure,
    judge,
    dict.fromkeys(SIGNS, "float64"),
    unused=("bin_width", "pair_interval", "pair_bin"),
    reach=REACH,
)
