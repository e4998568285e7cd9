"""Refitting a model to the labels of one survey, if cross-validation says that this helps."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

FEWEST_LABELS = 20
"""With fewer, cross-validation cannot tell a gain from luck."""
FEWEST_OF_A_CLASS = 3
"""Labels of one class alone teach only to call everything that class. Each fold must keep two of each."""
FOLDS = 5

Refit = Callable[[np.ndarray], Any]
"""Gives the model refitted to the labels of some rows."""
Predict = Callable[[Any, np.ndarray], np.ndarray]
"""Gives a model's verdicts on some rows, as 1 or 0."""


@dataclass(frozen=True)
class Adaptation:
    """What came of refitting."""

    words: str
    """What happened and why, for the user."""
    figures: dict[str, Any]
    """The same, for the record."""
    model: Any = None
    """The refitted model; None if the given one stands."""
    held_out: dict[int, float] = field(default_factory=dict)
    """With a refitted model, the verdict on each labelled row of a model that had not seen its label."""


def adapt_model(states: np.ndarray, flagged: np.ndarray, refit: Refit, predict: Predict) -> Adaptation:
    """Refit to ``states``: the label of each building, as 1, 0, or NaN where there is none to learn from.

    ``flagged`` holds the verdicts of the given model, which the refitted one must beat on unseen labels.
    """
    rows = np.flatnonzero(np.isfinite(states))
    damaged = int(states[rows].sum())
    intact = len(rows) - damaged
    figures = {"labels": len(rows), "damaged": damaged, "used": False}
    if len(rows) < FEWEST_LABELS or min(damaged, intact) < FEWEST_OF_A_CLASS:
        return Adaptation(
            f"The model was not adapted: that takes {FEWEST_LABELS} labels on standing buildings, with "
            f"{FEWEST_OF_A_CLASS} of each class, and there are {damaged} damaged and {intact} intact.",
            figures,
        )
    rows = rows[np.argsort(states[rows], kind="stable")]  # Dealt in this order, each fold gets both classes.
    fold, held_out = np.arange(len(rows)) % FOLDS, np.empty(len(rows))
    for number in range(FOLDS):
        held_out[fold == number] = predict(refit(rows[fold != number]), rows[fold == number])
    before, after = int((flagged[rows] != states[rows]).sum()), int((held_out != states[rows]).sum())
    figures |= {"errors_before": before, "errors_after": after}
    evidence = (
        f"in {FOLDS}-fold cross-validation on {len(rows):,} labels, errors went from {before} to {after}"
    )
    if after >= before:
        return Adaptation(f"Adapting did not help, so the model is unchanged: {evidence}.", figures)
    return Adaptation(
        f"Adapting helped, so the refitted model judges the other buildings: {evidence}.",
        figures | {"used": True},
        refit(rows),
        dict(zip(rows.tolist(), held_out.tolist(), strict=True)),
    )
