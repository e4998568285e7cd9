"""The model's verdicts, and then what the analyst's labels make of them."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from gpu_roof.io.vectors.labels import as_text
from gpu_roof.journal import Journal
from gpu_roof.methods.base import RAZED, Cut, Job
from gpu_roof.pipeline.analyst import Known
from gpu_roof.pipeline.inputs import Inputs
from gpu_roof.pipeline.measure_survey import Measured
from gpu_roof.pipeline.verdicts import judge_buildings
from gpu_roof.response.adapting import Adaptation, adapt_model
from gpu_roof.response.labels import apply_labels, count_checks, label_states
from gpu_roof.response.occupancy import centred_score, numbers
from gpu_roof.response.sample import estimate_survey

Judge = Callable[[Measured, Job, Journal], tuple[pd.DataFrame, Cut]]


@dataclass(frozen=True)
class Reviewed:
    """The final verdicts, and how they were reached."""

    columns: pd.DataFrame
    cut: Cut
    job: Job
    """With the refitted model, if that judged."""
    figures: dict[str, Any] = field(default_factory=dict)
    """For the record: counts of labels, the random sample's estimates, and what came of adapting."""


def judge_and_review(
    measured: Measured, inputs: Inputs, job: Job, known: Known, journal: Journal
) -> Reviewed:
    """Judge every building, refit the model to the labels if asked, and let each label overrule it."""
    assert inputs.footprints is not None

    def judge(measured: Measured, job: Job, journal: Journal) -> tuple[pd.DataFrame, Cut]:
        return judge_buildings(measured, job, journal, inputs.has_earlier_survey, inputs.pre_event)

    columns, cut = judge(measured, job, journal)
    found = {"found": pd.array(inputs.found, dtype="Int32")} if inputs.add_missing else {}
    model_said, flagged = columns["grade"], numbers(columns, "damaged")
    if known.labels.empty:
        unchecked = pd.array(np.zeros(len(columns)), dtype="Int32")
        return Reviewed(columns.assign(**found, checked=unchecked, model_said=model_said), cut, job)

    labels, figures = known.labels.iloc[: len(columns)], {}
    if known.update:
        labels = known.update.expire_labels(labels, columns, journal)
    if known.adapt:
        states = label_states(labels["label"])
        adaptation = _adapt(measured, job, judge, columns, cut, states)
        journal.tell(adaptation.words)
        figures["adapting"] = adaptation.figures
        if adaptation.model is not None:
            job = replace(job, model=adaptation.model)
            refitted, cut = judge(measured, job, journal)
            # A labelled building keeps the score and the grade that the analyst was shown and answered.
            columns = refitted.where(pd.Series(np.isnan(states)), columns, axis=0)
            model_said = columns["grade"]
            # The sample was drawn from the buildings that the given model judged, so it speaks of no others.
            flagged = np.where(np.isnan(flagged), np.nan, numbers(columns, "damaged"))
            flagged[list(adaptation.held_out)] = list(adaptation.held_out.values())
    figures["sample"] = estimate_survey(as_text(inputs.footprints.ids), flagged, labels["label"])
    columns = apply_labels(columns.assign(**found, checked=0, model_said=model_said), labels)
    if known.update:
        columns["change"] = known.update.changes(columns["grade"])
    return Reviewed(columns, cut, job, count_checks(columns) | figures)


def _adapt(
    measured: Measured, job: Job, judge: Judge, columns: pd.DataFrame, cut: Cut, states: np.ndarray
) -> Adaptation:
    """Refit to the labels of the buildings that the model itself judged: a razed one is no lesson to it."""
    scores = centred_score(columns, cut.value)
    states = np.where(np.isfinite(scores) & (columns["height"] >= RAZED), states, np.nan)

    def some(rows: np.ndarray) -> Measured:
        measures = {name: values[rows] for name, values in measured.measures.items()}
        return replace(measured, measures=measures, refusals=measured.refusals[rows])

    def refit(rows: np.ndarray) -> Any:
        assert job.method.adapt is not None
        return job.method.adapt(job.model, some(rows).measures, states[rows] == 1)

    def predict(model: Any, rows: np.ndarray) -> np.ndarray:
        judged, own_cut = judge(some(rows), replace(job, model=model), Journal(quiet=True))
        own = centred_score(judged, own_cut.value)
        return np.where(np.isnan(own), scores[rows], own)  # To abstain is to mend no error.

    return adapt_model(states, scores, refit, predict)
