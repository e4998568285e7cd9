"""What labels are worth: python -m benchmarks.labels [curve] [intervals]

Real roofs, with simulated damage, and a simulated reviewer who is wrong one time in twenty. It needs
GPU_ROOF_DATA, and shares the measures of the field benchmark, which GPU_ROOF_CACHE can keep.
"""

from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from benchmarks.field_trials import model_without, site_trials
from benchmarks.timing import print_table, run_trials
from gpu_roof.grades import INTACT, UNGRADED_DAMAGE
from gpu_roof.io.crs import WorkingCrs
from gpu_roof.io.vectors.footprints import Footprints
from gpu_roof.journal import Journal
from gpu_roof.methods.base import Job
from gpu_roof.pipeline.analyst import Known
from gpu_roof.pipeline.inputs import Inputs
from gpu_roof.pipeline.job import make_job
from gpu_roof.pipeline.measure_survey import Measured
from gpu_roof.pipeline.review import Reviewed, judge_and_review
from gpu_roof.pipeline.tables import result_table
from gpu_roof.response.labels import no_labels
from gpu_roof.response.occupancy import numbers
from gpu_roof.response.plan import RescuePlan
from gpu_roof.simulation.response import reviewed_states
from gpu_roof.workflows.training.triage_towns import UNKNOWN

SITES = ("dutch-roofs", "new-zealand", "sao-paulo")
"""Those with enough buildings to leave many unlabelled."""
OLD_MODEL = Path(__file__).parents[1] / "tests" / "formats" / "triage-1-shipped.json"
PLANE = WorkingCrs(CRS(32631))
COUNTS = (25, 50, 100, 200)
REVIEWERS = 4
QUIET = Journal(quiet=True)


@dataclass(frozen=True)
class Site:
    """A damaged site, its measures, and the model that it starts from."""

    inputs: Inputs
    measured: Measured
    job: Job
    truth: np.ndarray

    def renamed(self, trial: int) -> "Site":
        """With other ids, and so another random sample."""
        footprints = replace(self.inputs.footprints, ids=f"{trial}-" + self.inputs.footprints.ids.astype(str))
        return replace(self, inputs=replace(self.inputs, footprints=footprints))

    def review(self, rows: np.ndarray, said: np.ndarray, adapt: bool) -> Reviewed:
        """The verdicts after a reviewer has ``said`` whether each of ``rows`` is damaged."""
        labels = no_labels(len(self.truth))
        labels.loc[rows, "label"] = np.where(said[rows], UNGRADED_DAMAGE, INTACT)
        return judge_and_review(self.measured, self.inputs, self.job, Known(labels, None, adapt), QUIET)

    def first_report(self) -> tuple[np.ndarray, np.ndarray]:
        """The model's verdicts with no labels, and the report's queue."""
        first = self.review(np.empty(0, dtype=int), self.truth, adapt=False)
        table = result_table(first.columns, self.inputs, QUIET)
        record = {"columns": ["id", *first.columns], "threshold": first.cut.value}
        plan = RescuePlan(table, record, PLANE)
        return numbers(first.columns, "damaged"), np.array(list(plan.queue))


def site_of(name: str, model: object, quake: str = "hit 1") -> Site:
    """The buildings of a site whose truth is known. The queue needs only their areas, so they are squares."""
    truth, measured = site_trials(name)[quake]
    rows = np.flatnonzero(truth["damage"] != UNKNOWN)
    measures = {column: values[rows] for column, values in measured.measures.items()}
    side, west = np.sqrt(truth["area"].to_numpy()[rows]), 500_000 + 50.0 * np.arange(len(rows))
    squares = gpd.GeoDataFrame(geometry=shapely.box(west, 0, west + side, side), crs=PLANE.crs)
    footprints = Footprints(name, squares, pd.Series(range(len(rows))))
    return Site(
        Inputs([], None, False, footprints, found=np.zeros(len(rows), dtype=bool)),
        replace(measured, measures=measures, refusals=measured.refusals[rows]),
        replace(make_job(), model=model),
        truth["damage"].to_numpy()[rows] != "none",
    )


@cache
def sites() -> dict[str, Site]:
    """Each site under a model that has not seen it; and under that of 0.2.0, where that was not fitted."""
    unseen = {name: site_of(name, model_without(name)) for name in SITES}
    for quake in ("1% hit", "70% hit"):
        unseen[f"sao-paulo, {quake}"] = site_of("sao-paulo", model_without("sao-paulo"), quake)
    old = make_job(model=OLD_MODEL).model
    return unseen | {f"{name}, model of 0.2.0": site_of(name, old) for name in SITES[1:]}


def curve() -> None:
    """The share of wrong verdicts among the buildings with no label, without and with adapting."""
    rows = []
    for name, site in sites().items():
        trials = []
        for trial in range(REVIEWERS):
            rng, own = np.random.default_rng(trial), site.renamed(trial)
            first, queue = own.first_report()
            said = reviewed_states(rng, site.truth)
            for choice, order in (("queue", queue), ("random", rng.permutation(np.flatnonzero(first >= 0)))):
                for count in COUNTS:
                    adapted = numbers(own.review(order[:count], said, adapt=True).columns, "damaged")
                    rest = np.setdiff1d(np.flatnonzero(first >= 0), order[:count])
                    # A verdict that adapting turns into an abstention counts as an error.
                    before, after = ((verdicts != site.truth)[rest].mean() for verdicts in (first, adapted))
                    trials.append((choice, count, before, after))
        means = (
            pd.DataFrame(trials, columns=["choice", "count", "before", "after"])
            .groupby(["choice", "count"])
            .mean()
        )
        start = f"{(first != site.truth)[first >= 0].mean():.1%}"
        for choice in ("queue", "random"):
            cells = [f"{before:.1%} → {after:.1%}" for before, after in means.loc[choice].to_numpy()]
            rows.append((name, int((first >= 0).sum()), start, choice, *cells))
    print_table(
        ("Site", "Buildings", "At first", "Labelled by", *(f"{count} labels" for count in COUNTS)), rows
    )


def intervals() -> None:
    """How often the stated intervals hold the truth, after the first labels of the queue."""
    rows = []
    for count, adapt, trials in ((100, False, 20), (100, True, 8)):
        held, widths = [], []
        for site in sites().values():
            for trial in range(trials):
                own = site.renamed(trial)
                first, queue = own.first_report()
                said = reviewed_states(np.random.default_rng(trial), site.truth)
                reviewed = own.review(queue[:count], said, adapt)
                sample = reviewed.figures["sample"]
                unchecked = replace(own, job=reviewed.job).first_report()[0] if adapt else first
                judged = (unchecked >= 0) & (first >= 0)
                truths = {
                    "accuracy": (unchecked == site.truth)[judged].mean(),
                    "damaged": site.truth[judged].sum(),
                }
                held.append(
                    [sample[key]["low"] <= truth <= sample[key]["high"] for key, truth in truths.items()]
                )
                widths.append(sample["accuracy"]["high"] - sample["accuracy"]["low"])
        covered = (f"{share:.0%}" for share in np.mean(held, axis=0))
        rows.append((count, "yes" if adapt else "no", len(held), *covered, f"{100 * np.mean(widths):.0f}"))
    print_table(("Labels", "Adapted", "Trials", "Accuracy covered", "Count covered", "Width, points"), rows)


if __name__ == "__main__":
    run_trials(curve, intervals)
