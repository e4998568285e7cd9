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
CUT = 0.5
LEAST_GAIN = 0.05
"""The share by which a refit must cut the squared error. A smaller gain is not worth changing verdicts."""

Refit = Callable[[np.ndarray], Any]
"""Gives the model refitted to the labels of some rows."""
Predict = Callable[[Any, np.ndarray], np.ndarray]
"""Gives a model's scores on some rows, scaled so that its threshold is ``CUT``."""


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


def adapt_model(states: np.ndarray, scores: np.ndarray, refit: Refit, predict: Predict) -> Adaptation:
    """Refit to ``states``: the label of each building, as 1, 0, or NaN where there is none to learn from.

    ``scores`` are those of the given model, which the refitted one must beat on unseen labels.
    """
    rows = np.flatnonzero(np.isfinite(states))
    damaged = int(states[rows].sum())
    intact = len(rows) - damaged
    figures: dict[str, Any] = {"labels": len(rows), "damaged": damaged, "used": False}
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
    trials, truth = (scores[rows], held_out), states[rows]
    before, after = (int(((own > CUT) != truth).sum()) for own in trials)
    # The queue picks close calls, on which a count of errors is mostly luck. The squared error is steadier.
    loss_before, loss_after = (round(float(np.mean((own - truth) ** 2)), 4) for own in trials)
    figures |= {"errors_before": before, "errors_after": after}
    figures |= {"loss_before": loss_before, "loss_after": loss_after}
    evidence = (
        f"in {FOLDS}-fold cross-validation on {len(rows):,} labels, the mean squared error of the score went "
        f"from {loss_before:.3f} to {loss_after:.3f}, and wrong verdicts from {before} to {after}"
    )
    if loss_after >= (1 - LEAST_GAIN) * loss_before:
        return Adaptation(f"Adapting did not help, so the model is unchanged: {evidence}.", figures)
    return Adaptation(
        f"Adapting helped, so the refitted model judges the other buildings: {evidence}.",
        figures | {"used": True},
        refit(rows),
        dict(zip(rows.tolist(), (1.0 * (held_out > CUT)).tolist(), strict=True)),
    )
