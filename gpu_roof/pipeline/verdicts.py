"""From measures to result columns. Whatever lacks evidence is Not Analysed, with its reason."""

from collections import defaultdict

import numpy as np
import pandas as pd

from gpu_roof.grades import DESTROYED, INTACT, NOT_ANALYSED
from gpu_roof.journal import Journal
from gpu_roof.methods import change
from gpu_roof.methods.base import RAZED, Columns, Cut, Job, Method
from gpu_roof.methods.settings import RoofSettings
from gpu_roof.pipeline.measure_survey import Measured
from gpu_roof.surface.dsm import DEEPEST, HIGHEST

LABELS = {
    "id": "Id",
    "grade": "Grade",
    "reason": "Reason",
    "score": "Score",
    "kind": "Likely kind",
    "height": "Height, m",
    "n_points": "Points",
    "density": "Points/m²",
    "coverage": "Share with points",
}
"""What the report calls the columns that every method gives."""
DEEPEST_ROOF = -2.5
"""Metres from the ground. Debris in a cellar lies no lower."""
_FEWEST_KNOTS = 4  # One more than a plane takes.


def column_labels(method: Method) -> dict[str, str]:
    """What the report calls each column that a result of ``method`` may have."""
    measures = change.COLUMNS | method.columns
    return LABELS | method.word_labels | {name: column.label for name, column in measures.items()}


def abstentions(measures: Columns, settings: RoofSettings) -> np.ndarray:
    """Why each building cannot be judged; blank where it can. The first reason that applies is given."""
    n_points, coverage = measures["n_points"], measures["coverage"]
    bare = coverage < settings.min_coverage
    cases = {
        "its surface needs more than the memory limit": np.isnan(n_points),
        "no points on the roof": n_points == 0,
        f"too few points: fewer than {settings.min_points}": n_points < settings.min_points,
        "no ground found near it; --dem can supply it": np.isnan(measures["ground"]),
        f"points beyond the limits of {DEEPEST:g} to {HIGHEST:g} m from the ground": (
            (measures["top"] > HIGHEST) | (measures["bottom"] < DEEPEST)
        ),
        "the roof lies far under its ground: check --dem, or a void stored as a height": (
            measures["height"] < DEEPEST_ROOF
        ),
        "the roof is hidden by trees": bare & (measures["hidden"] > 1 - coverage - measures["hidden"]),
        f"points cover less than {settings.min_coverage:.0%} of the roof": bare,
        "too few points clear of the walls": measures["n_knots"] < _FEWEST_KNOTS,
    }
    return np.select(list(cases.values()), list(cases), "").astype(object)


def judge_buildings(
    measured: Measured, job: Job, journal: Journal, compare: bool
) -> tuple[pd.DataFrame, Cut]:
    """Judge every building that can be. ``compare`` says that there is an earlier survey."""
    method, refusals, count = job.method, measured.refusals, len(measured.refusals)
    measures = defaultdict(lambda: np.full(count, np.nan), measured.measures)
    reasons = np.where(refusals == "", abstentions(measures, job.settings), refusals)
    razed = (reasons == "") & (measures["height"] < RAZED)
    unmeasured = np.isnan([measures[name] for name, column in method.columns.items() if not column.optional])
    points = "coloured points" if method.needs_colour else "points"
    reasons[(reasons == "") & ~razed & unmeasured.any(axis=0)] = (
        f"the {points} are too sparse for this method"
    )
    rows = np.flatnonzero((reasons == "") & ~razed)
    standing = defaultdict(lambda: np.empty(0), {name: values[rows] for name, values in measures.items()})
    verdicts = method.judge(standing, job)
    verdicts = change.weigh_change(verdicts, standing) if compare else verdicts

    grade, score = np.full(count, NOT_ANALYSED, dtype=object), np.full(count, np.nan)
    damaged, kind = score.copy(), np.full(count, None, dtype=object)
    flagged = verdicts.score > verdicts.cut.value
    score[rows], damaged[rows], grade[rows] = (
        verdicts.score,
        flagged,
        np.where(flagged, verdicts.grade, INTACT),
    )
    reasons[rows], kind[rows[flagged]] = (
        np.where(flagged, verdicts.reason, ""),
        None if verdicts.kind is None else verdicts.kind[flagged],
    )
    score[razed], damaged[razed], grade[razed], kind[razed] = 1, 1, DESTROYED, "heap"
    reasons[razed] = "nothing stands in the footprint"
    known_height = np.isfinite(measures["ground"]) & (measures["n_knots"] > 0)
    table = {
        "damaged": pd.array(damaged, dtype="Int32"),
        "score": score,
        "grade": grade,
        "reason": reasons,
        "n_points": pd.array(np.nan_to_num(measures["n_points"]), dtype="Int32"),
        "density": np.nan_to_num(measures["n_points"] / measures["area"]).round(2),
        "coverage": np.nan_to_num(measures["coverage"]).round(3),
        "height": np.where(known_height, measures["height"], np.nan).round(2),
    } | ({} if verdicts.kind is None else {"kind": kind})
    table |= method.describe(measures, grade) if method.describe else {}
    for name, column in (method.columns | (change.COLUMNS if compare else {})).items():
        table[name] = pd.array(np.where(np.isnan(score), np.nan, measures[name]), dtype=column.dtype)
    for text in filter(None, [verdicts.cut.warning, *verdicts.warnings]):
        journal.warn(text)
    return pd.DataFrame(table), verdicts.cut
