"""The default method: the contour descriptor and a few physical measures, weighed on a scorecard.

It needs no labels, and its threshold is fixed, so a verdict does not depend on how much of the town fell.
It cannot see a storey crushed under a roof that stayed level and left no debris.
"""

from pathlib import Path

import numpy as np

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.grades import DAMAGED, DESTROYED, POSSIBLY_DAMAGED
from gpu_roof.io.models import read_json_model
from gpu_roof.methods.base import Column, Columns, Job, Method, Verdicts
from gpu_roof.methods.contour import method as contour
from gpu_roof.methods.contour.settings import DescriptorSettings
from gpu_roof.methods.triage.measures import SURROUNDINGS, physical_measures
from gpu_roof.methods.triage.scorecard import PRIORITIES, SIGNS, Scorecard
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.cleaning import Roofs

SHIPPED = Path(__file__).with_name("scorecard.json")
FLATTENED = 0.95
"""Share of a roof near the ground past which it is damaged, however smooth and level it lies."""
SUNKEN = 0.15
"""Share fallen in past which it is at least possibly damaged. A sum lets the sound part outvote that."""


def measure(
    batch: RoofBatch, roofs: Roofs, settings: DescriptorSettings, backend: Backend
) -> dict[str, Array]:
    """Everything that the scorecard reads."""
    chaos = contour.measure(batch, roofs, settings, backend)["chaos"]
    return {"chaos": chaos} | physical_measures(batch, roofs.knots, backend)


def judge(measures: Columns, job: Job) -> Verdicts:
    """A flagged building is only possibly damaged until it passes the strictest threshold too."""
    card: Scorecard = job.model
    score, kind = card.score(measures), card.kind(measures)
    score = np.where(
        measures["low"] > FLATTENED, np.maximum(score, card.thresholds["precision"] + 1e-3), score
    )
    outvoted = (measures["sunken"] > SUNKEN) & (score <= card.thresholds["balanced"])
    score = np.where(outvoted, card.thresholds["balanced"] + measures["sunken"] / 4, score)
    reasons = np.where(outvoted, SIGNS["sunken"][1], _reasons(card.points(measures)))
    kind = np.where(outvoted, "partial", kind)
    cut = job.cut(card.thresholds[job.priority], f"the model's {job.priority} threshold")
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


def load_model(path: Path | None) -> Scorecard:
    """The model in ``path``, or the shipped one."""
    return read_json_model(path or SHIPPED, "triage", Scorecard.from_json)


TRIAGE = Method(
    "triage",
    measure,
    judge,
    {
        "askew": Column("Share sloping askew"),
        "tilt": Column("Tilt of faces"),
        "rough": Column("Roughness, m"),
        "chaos": contour.CHAOS,
        "low": Column("Share near the ground"),
        "sunken": Column("Share fallen in"),
        "debris": Column("Debris round the walls"),
        "level": Column("Share level"),
        "pitched": Column("Share pitched"),
    },
    DescriptorSettings,
    load_model=load_model,
    priorities=tuple(PRIORITIES),
    reach=SURROUNDINGS,
)
