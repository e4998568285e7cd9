"""From measures to result columns. Whatever lacks evidence is Not Analysed, with its reason."""

from collections import defaultdict

import numpy as np
import pandas as pd

from gpu_roof.grades import DESTROYED, INTACT, NOT_ANALYSED
from gpu_roof.journal import Journal
from gpu_roof.methods import change
from gpu_roof.methods.base import RAZED, Columns, Cut, Job, Method, Verdicts
from gpu_roof.methods.settings import RoofSettings
from gpu_roof.pipeline.found_verdicts import LEVEL, weigh_finding
from gpu_roof.pipeline.measure_survey import Measured
from gpu_roof.surface.dsm import DEEPEST, HIGHEST

LABELS = {
    "id": "Id",
    "grade": "Grade",
    "reason": "Reason",
    "score": "Score",
    "confidence": "Confidence",
    "kind": "Likely kind",
    "height": "Height, m",
    "n_points": "Points",
    "density": "Points/m²",
    "coverage": "Share with points",
}
"""What the report calls the columns that every method gives."""
DEEPEST_ROOF = -2.5
"""Metres from the ground. Debris in a cellar lies no lower."""
MEASURED_CONFIDENCE = 0.97
"""Of a verdict that rests on heights alone, and not on a model. It is assumed, not calibrated."""
NO_SURE_GROUND = "it is hemmed in, so a low roof cannot be told from bare ground; --dem can supply the ground"
_RAZED_ROW = {
    "damaged": 1,
    "score": 1,
    "grade": DESTROYED,
    "reason": "nothing stands in the footprint",
    "kind": "heap",
    "confidence": MEASURED_CONFIDENCE,
}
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
    measured: Measured, job: Job, journal: Journal, compare: bool, pre_event: bool = False
) -> tuple[pd.DataFrame, Cut]:
    """Judge every building that can be. ``compare`` says that there is an earlier survey."""
    method, refusals, count = job.method, measured.refusals, len(measured.refusals)
    measures = defaultdict(lambda: np.full(count, np.nan), measured.measures)
    reasons = np.where(refusals == "", abstentions(measures, job.settings), refusals)
    at_ground, hemmed_in = (reasons == "") & (measures["height"] < RAZED), measures["hemmed_in"] == 1
    # An empty footprint shows that a building has gone. An empty outline of the finder's may be its mistake.
    razed = at_ground & ~hemmed_in & np.isnan(measures["found_ruin"])
    unmeasured = np.isnan([measures[name] for name, column in method.columns.items() if not column.optional])
    points = "coloured points" if method.needs_colour else "points"
    reasons[(reasons == "") & ~razed & unmeasured.any(axis=0)] = (
        f"the {points} are too sparse for this method"
    )

    rows = np.flatnonzero((reasons == "") & ~razed)
    standing = defaultdict(lambda: np.empty(0), {name: values[rows] for name, values in measures.items()})
    own = weigh_finding(method.judge(standing, job), standing)
    verdicts = change.weigh_change(own, standing, pre_event) if compare else own
    for text in filter(None, [verdicts.cut.warning, *verdicts.warnings]):
        journal.warn(text)
    judged = _verdict_rows(own, verdicts, at_ground[rows]).set_axis(rows)
    table = judged.reindex(range(count)).astype({"grade": object, "reason": object})
    unjudged = ~table.index.isin(rows)
    table.loc[unjudged, "grade"], table.loc[unjudged, "reason"] = NOT_ANALYSED, reasons[unjudged]
    for name in table:
        table.loc[razed, name] = _RAZED_ROW[str(name)]
    return _with_measures(table, measures, method, compare), verdicts.cut


def _verdict_rows(own: Verdicts, verdicts: Verdicts, at_ground: np.ndarray) -> pd.DataFrame:
    """The rows of the buildings that the method saw. ``own`` is what it said without an earlier survey."""
    flagged = verdicts.score > verdicts.cut.value
    overruled = flagged != (own.score > own.cut.value)
    # A roof that is seen to have dropped needs no model. Nothing that lies at ground level is called intact.
    doubt = np.where(verdicts.score > own.score, "", own.abstention).astype(object)
    doubt[at_ground & ~flagged & (doubt != LEVEL)] = NO_SURE_GROUND
    sure = doubt == ""
    rows = {
        "damaged": np.where(sure, flagged, np.nan),
        "score": np.where(sure, verdicts.score, np.nan),
        "grade": np.select([~sure, flagged], [NOT_ANALYSED, verdicts.grade], INTACT),
        "reason": np.where(sure & flagged, verdicts.reason, doubt),
    }
    if own.chance is not None:
        confidence = np.where(overruled, MEASURED_CONFIDENCE, np.where(flagged, own.chance, 1 - own.chance))
        rows["confidence"] = np.where(sure, confidence, np.nan).round(3)
    table = pd.DataFrame(rows)
    if verdicts.kind is not None:
        table["kind"] = pd.Series(verdicts.kind, dtype=object).where(sure & flagged)
    return table


def _with_measures(verdicts: pd.DataFrame, measures: Columns, method: Method, compare: bool) -> pd.DataFrame:
    """All the result's own columns, in their order."""
    known_height = np.isfinite(measures["ground"]) & (measures["n_knots"] > 0)
    assessed, grade = verdicts["score"].notna().to_numpy(), verdicts["grade"].to_numpy()
    table = {
        "damaged": pd.array(verdicts["damaged"], dtype="Int32"),
        "score": verdicts["score"].to_numpy(),
        "grade": grade,
        "reason": verdicts["reason"].to_numpy(),
        "n_points": pd.array(np.nan_to_num(measures["n_points"]), dtype="Int32"),
        "density": np.nan_to_num(measures["n_points"] / measures["area"]).round(2),
        "coverage": np.nan_to_num(measures["coverage"]).round(3),
        "height": np.where(known_height, measures["height"], np.nan).round(2),
    }
    if "kind" in verdicts:
        table["kind"] = np.where(verdicts["kind"].isna(), None, verdicts["kind"].to_numpy())
    if "confidence" in verdicts:
        table["confidence"] = verdicts["confidence"].to_numpy()
    table |= method.describe(measures, grade) if method.describe else {}
    for name, column in (method.columns | (change.COLUMNS if compare else {})).items():
        table[name] = pd.array(np.where(assessed, measures[name], np.nan), dtype=column.dtype)
    return pd.DataFrame(table)
