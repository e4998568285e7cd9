"""From measures to result columns. Whatever lacks evidence is Not Analysed, with its reason."""

import numpy as np
import pandas as pd

from gpu_roof.grades import NOT_ANALYSED
from gpu_roof.methods.base import Columns, Method, Verdicts
from gpu_roof.settings import Settings
from gpu_roof.surface.dsm import DEEPEST, HIGHEST

COLUMNS = ("id", "damaged", "score", "grade", "reason", "n_points", "density", "coverage", "height")
_FEWEST_KNOTS = 4  # One more than a plane takes.


def abstentions(measures: Columns, settings: Settings) -> np.ndarray:
    """Why each building cannot be judged; blank where it can. The first reason that applies is given."""
    n_points, coverage = measures["n_points"], measures["coverage"]
    bare = coverage < settings.min_coverage
    cases = {
        "no points on the roof": n_points == 0,
        f"too few points: fewer than {settings.min_points}": n_points < settings.min_points,
        "no ground found near it; --dem can supply it": np.isnan(measures["ground"]),
        f"points beyond the limits of {DEEPEST:g} to {HIGHEST:g} m from the ground": (
            (measures["top"] > HIGHEST) | (measures["bottom"] < DEEPEST)
        ),
        "the roof is hidden by trees": bare & (measures["hidden"] > 1 - coverage - measures["hidden"]),
        f"points cover less than {settings.min_coverage:.0%} of the roof": bare,
        "too few points clear of the walls": measures["n_knots"] < _FEWEST_KNOTS,
    }
    return np.select(list(cases.values()), list(cases), "").astype(object)


def result_columns(
    measures: Columns, refusals: np.ndarray, method: Method, settings: Settings, threshold: float | None
) -> tuple[pd.DataFrame, Verdicts]:
    """Judge every building that can be. ``measures`` are NaN where ``refusals`` gives a reason."""
    reasons = np.where(refusals == "", abstentions(measures, settings), refusals)
    rows = np.flatnonzero(reasons == "")
    verdicts = method.judge({name: values[rows] for name, values in measures.items()}, settings, threshold)
    grades, scores = np.full(len(reasons), NOT_ANALYSED, dtype=object), np.full(len(reasons), np.nan)
    grades[rows], reasons[rows], scores[rows] = verdicts.grade, verdicts.reason, verdicts.score
    known_height = np.isfinite(measures["ground"]) & (measures["n_knots"] > 0)
    table = {
        "damaged": pd.array(np.where(np.isnan(scores), np.nan, scores > verdicts.cut.value), dtype="Int32"),
        "score": scores,
        "grade": grades,
        "reason": reasons,
        "n_points": pd.array(np.nan_to_num(measures["n_points"]), dtype="Int32"),
        "density": np.nan_to_num(measures["n_points"] / measures["area"]).round(2),
        "coverage": np.nan_to_num(measures["coverage"]).round(3),
        "height": np.where(known_height, measures["height"], np.nan).round(2),
    }
    for name, kind in method.columns.items():
        table[name] = pd.array(np.where(np.isnan(scores), np.nan, measures[name]), dtype=kind)
    return pd.DataFrame(table), verdicts
