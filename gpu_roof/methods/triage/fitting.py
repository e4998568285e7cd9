"""Fitting triage's model, and calibrating it on sources that each fit has not seen."""

import numpy as np
import pandas as pd

from cpu_fallback import NumpyBackend
from gpu_roof.learning.boosting import BoostedTrees
from gpu_roof.methods.base import SIMULATED
from gpu_roof.methods.triage.grading import survey_classes
from gpu_roof.methods.triage.inputs import SIGNS
from gpu_roof.methods.triage.model import SURVEY_CLASSES, Calibration, TriageModel

FALSE_ALARMS = {"fine": 0.05, "poor": 0.09}
"""The share of unseen intact buildings that a score of 0.5 flags, in each class of survey.

Those of a fit are hard cases: a third of their neighbours have collapsed, and most have a poor outline, a
poor survey or both. A town as it was flown has about half as many false alarms.
"""
USUAL_DAMAGE = 0.25
"""The share of damaged buildings in the town that the confidence is calibrated for."""
FOLDS = 3
"""The sources are left out in this many groups."""
SMALL, SMALL_WEIGHT = 25.0, 0.3
"""Buildings of fewer square metres are mostly sheds, and count this much."""
SIMULATED_WEIGHT = 1.5
"""The simulated towns together, against one real site: they alone hold every kind of house and tree."""
PARTLY_STANDING_WEIGHT = 2.0
"""Against a whole collapse. Those are easy, and would leave the trees little to learn from the others."""
FULL_WEIGHT = 2500
"""Examples that a real site needs, to count as much as any other."""
FEWEST_TO_CALIBRATE = 100
"""Examples of each class."""


def fit_model(examples: pd.DataFrame, inputs: list[str] | None = None) -> TriageModel:
    """The model of a table of measures, with each row's ``source``, ``town``, ``kind`` and ``whole``.

    ``kind`` is blank for an intact building.
    """
    inputs = inputs or list(SIGNS)
    table = np.nan_to_num(examples[inputs].to_numpy(dtype=np.float64), posinf=0, neginf=0)
    damaged, weight = (examples["kind"] != "").to_numpy(), _weights(examples)

    emphasis = np.where(damaged & ~examples["whole"], PARTLY_STANDING_WEIGHT, 1)
    emphasis = np.where(damaged, emphasis / np.average(emphasis[damaged], weights=weight[damaged]), 1)

    def fit_damage(rows: np.ndarray) -> BoostedTrees:
        signs = [SIGNS[name] for name in inputs]
        return BoostedTrees.fit(
            table[rows],
            damaged[rows],
            (weight * emphasis)[rows],
            trees=300,
            depth=6,
            rate=0.07,
            smallest_leaf=40,
            signs=signs,
        )

    def fit_among_damaged(truth: pd.Series, trees: int) -> BoostedTrees:
        return BoostedTrees.fit(
            table[damaged], truth.to_numpy()[damaged], weight[damaged], trees=trees, depth=4, rate=0.2
        )

    unseen_odds, folds = np.empty(len(table)), _folds(examples)
    for fold in np.unique(folds):
        unseen_odds[folds == fold] = fit_damage(folds != fold).log_odds(table[folds == fold], NumpyBackend())
    kinds = sorted(set(examples["kind"][damaged]))
    return TriageModel(
        inputs=inputs,
        damage=fit_damage(np.ones(len(table), dtype=bool)),
        whole=fit_among_damaged(examples["whole"], 100),
        kinds={kind: fit_among_damaged(examples["kind"] == kind, 40) for kind in kinds},
        calibration=_calibrate(examples, unseen_odds, damaged, weight),
        typical=np.median(table[~damaged], axis=0).round(4).tolist(),
        fitted_on=list(examples["source"].unique()),
    )


def _weights(examples: pd.DataFrame) -> np.ndarray:
    """Each source counts alike, unless it is small, and within it so does each class."""
    size = examples.groupby("source")["kind"].transform("size")
    peers = examples.groupby(["source", examples["kind"] != ""])["kind"].transform("size")
    source = np.where(examples["source"] == SIMULATED, SIMULATED_WEIGHT, np.minimum(size / FULL_WEIGHT, 1))
    return source / peers.to_numpy() * np.where(examples["area"] < SMALL, SMALL_WEIGHT, 1)


def _folds(examples: pd.DataFrame) -> np.ndarray:
    """A real site is left out whole. The simulated towns are dealt out among the folds."""
    site = pd.factorize(examples["source"].where(examples["source"] != SIMULATED))[0]
    return np.where(site < 0, examples["town"], site) % FOLDS


def _calibrate(
    examples: pd.DataFrame, odds: np.ndarray, damaged: np.ndarray, weight: np.ndarray
) -> dict[str, Calibration]:
    """On real buildings in that class of survey, if there are enough of them."""
    from sklearn.linear_model import LogisticRegression

    classes = survey_classes({name: values.to_numpy() for name, values in examples.items()})
    real, large = (examples["source"] != SIMULATED).to_numpy(), (examples["area"] >= SMALL).to_numpy()
    found = {}
    for number, name in enumerate(SURVEY_CLASSES):
        choices = (classes == number) & large & real, (classes == number) & large, np.ones_like(large)
        rows = next(
            (
                rows
                for rows in choices
                if min((rows & damaged).sum(), (rows & ~damaged).sum()) >= FEWEST_TO_CALIBRATE
            ),
            choices[-1],
        )
        intact, hit = rows & ~damaged, rows & damaged
        cut = np.quantile(odds[intact], 1 - FALSE_ALARMS[name], weights=weight[intact], method="inverted_cdf")
        share = np.where(damaged, USUAL_DAMAGE / weight[hit].sum(), (1 - USUAL_DAMAGE) / weight[intact].sum())
        line = LogisticRegression().fit(odds[rows, None], damaged[rows], (weight * share)[rows] * rows.sum())
        found[name] = Calibration(
            *(round(float(value), 3) for value in (cut, line.coef_[0, 0], line.intercept_[0]))
        )
    return found
