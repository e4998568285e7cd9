"""Fitting the scorecard."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, log_softmax

from gpu_roof.methods.base import Columns
from gpu_roof.methods.triage.scorecard import KIND_MEASURES, KINDS, PRIORITIES, SIGNS, Scorecard

_QUANTILES = (0.02, 0.35, 0.6, 0.8, 0.98)
_PENALTY = 2e-4


def fit_scorecard(
    measures: Columns,
    kind: np.ndarray,
    weight: np.ndarray,
    fitted_on: list[str],
    names: Sequence[str] = (*SIGNS,),
) -> Scorecard:
    """Logistic regression on ramps, where a curve may only go the way that its measure's sign says.

    ``kind`` is blank for an intact building. The base is then moved so that the balanced threshold is 0.5.
    """
    damaged, weight = kind != "", weight / weight.sum()
    bends = {name: np.unique(np.quantile(measures[name], _QUANTILES).round(3)) for name in names}
    ramps = [
        SIGNS[n][0] * np.clip((measures[n][:, None] - at[:-1]) / np.diff(at), 0, 1) for n, at in bends.items()
    ]
    design = np.column_stack([*ramps, np.ones(len(kind))])
    penalty = np.r_[np.full(design.shape[1] - 1, _PENALTY), 0]

    def loss(terms: np.ndarray) -> tuple[float, np.ndarray]:
        odds = design @ terms
        value = weight @ (np.logaddexp(0, odds) - damaged * odds) + penalty @ terms**2
        return value, design.T @ (weight * (expit(odds) - damaged)) + 2 * penalty * terms

    bounds = [(0, None)] * (design.shape[1] - 1) + [(None, None)]
    terms = minimize(loss, np.zeros(design.shape[1]), jac=True, method="L-BFGS-B", bounds=bounds).x
    steps = np.split(terms, np.cumsum([ramp.shape[1] for ramp in ramps]))
    curves = {
        name: {"at": at.tolist(), "points": (SIGNS[name][0] * np.cumsum([0, *step]).round(2) + 0.0).tolist()}
        for (name, at), step in zip(bends.items(), steps[:-1], strict=True)
    }
    odds = (design @ terms)[~damaged]
    cuts = {
        name: np.quantile(odds, 1 - share, weights=weight[~damaged], method="inverted_cdf")
        for name, share in PRIORITIES.items()
    }
    thresholds = {name: round(float(expit(cut - cuts["balanced"])), 3) for name, cut in cuts.items()}
    kinds = _fit_kinds(
        np.column_stack([measures[n][damaged] for n in KIND_MEASURES]), kind[damaged], weight[damaged]
    )
    return Scorecard(round(float(terms[-1] - cuts["balanced"]), 2), curves, thresholds, kinds, fitted_on)


def _fit_kinds(values: np.ndarray, kind: np.ndarray, weight: np.ndarray) -> dict[str, dict[str, float]]:
    """Multinomial logistic regression."""
    mean, scale = values.mean(axis=0), values.std(axis=0) + 1e-9
    design = np.column_stack([np.ones(len(values)), (values - mean) / scale])
    truth, weight = kind[:, None] == np.array(KINDS), weight[:, None] / weight.sum()

    def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
        logs = log_softmax(design @ flat.reshape(-1, len(KINDS)), axis=1)
        gradient = design.T @ (weight * (np.exp(logs) - truth))
        return -(weight * truth * logs).sum() + _PENALTY * flat @ flat, gradient.ravel() + 2 * _PENALTY * flat

    terms = minimize(loss, np.zeros(design.shape[1] * len(KINDS)), jac=True, method="L-BFGS-B").x
    terms = terms.reshape(-1, len(KINDS))
    weights = terms[1:] / scale[:, None]
    columns = np.vstack([terms[0] - mean @ weights, weights]).round(3).T.tolist()
    return {
        k: dict(zip(("base", *KIND_MEASURES), c, strict=True)) for k, c in zip(KINDS, columns, strict=True)
    }
