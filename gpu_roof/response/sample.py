"""The random sample: which buildings are in it, and what their labels say of the whole survey.

Each building draws a lot from its id alone, and the report offers them in the order of their lots. The sample
is the run of buildings, from the lowest lot, that have all been looked at. So labels that were chosen for any
other reason cannot bias it, and it needs no bookkeeping from one run to the next.
"""

from typing import Any

import numpy as np
import pandas as pd

from gpu_roof.response.labels import label_states

FEWEST = 20
"""Labels in the sample before anything is estimated. With fewer, an interval spans half the scale."""
REVIEWER_SLIPS = (0.0, 0.05)
"""The least and the largest share of wrong labels that the intervals allow for."""
LEVEL = 0.95
_DRAWS = 20_000  # Enough to settle the ends of an interval to about a hundredth of its width.
_JEFFREYS = 0.5  # The prior count of each outcome that gives an interval for a share its stated coverage.


def sample_order(ids: pd.Series, assessed: np.ndarray) -> np.ndarray:
    """The rows of the ``assessed`` buildings, in the order of the lots that their ``ids`` (text) draw."""
    rows = np.flatnonzero(assessed)
    repeats = ids.groupby(ids).cumcount().astype(str)  # Buildings that share an id draw apart.
    lots = pd.util.hash_array((ids + "/" + repeats).to_numpy(dtype=object))
    return rows[np.argsort(lots[rows], kind="stable")]


def estimate_survey(ids: pd.Series, flagged: np.ndarray, labels: pd.Series) -> dict[str, Any]:
    """The size of the sample and, if it is large enough, the model's accuracy and the damaged buildings.

    ``flagged`` is the model's verdict, made without the building's own label: 1, 0 or NaN. Each estimate is
    of the buildings with a verdict, and is a dict of ``low``, ``likely`` and ``high``.
    """
    order, states = sample_order(ids, np.isfinite(flagged)), label_states(labels)
    seen = order[np.logical_and.accumulate(labels.to_numpy()[order] != "")]
    sample = seen[np.isfinite(states[seen])]
    agreed = int((states[sample] == flagged[sample]).sum())
    found = {
        "assessed": len(order),
        "size": len(sample),
        "skipped": len(seen) - len(sample),
        "agreed": agreed,
    }
    if len(sample) < FEWEST:
        return found
    rng, accuracies, counts = np.random.default_rng(0), [], []
    for slips in REVIEWER_SLIPS:
        right = _true_counts(rng, agreed, len(sample), len(order), slips)
        accuracies.append(right / len(order))
        # Flagged and unflagged buildings differ so much that counting them apart narrows the interval.
        damaged = np.zeros(_DRAWS)
        for verdict in (0, 1):
            own = sample[flagged[sample] == verdict]
            damaged += _true_counts(
                rng, int(states[own].sum()), len(own), int((flagged == verdict).sum()), slips
            )
        counts.append(damaged)
    accuracy = _interval(np.clip(accuracies, 0, 1))
    damaged_count = _interval(np.clip(counts, 0, len(order)))
    return found | {
        "accuracy": {name: round(value, 3) for name, value in accuracy.items()},
        "damaged": {name: round(value) for name, value in damaged_count.items()},
    }


def _true_counts(rng: np.random.Generator, hits: int, size: int, total: int, slips: float) -> np.ndarray:
    """Plausible true counts among ``total`` buildings, of which a sample of ``size`` showed ``hits``.

    A reviewer who errs on a share ``slips`` sees a true share p as p + slips (1 - 2 p). That is undone here.
    """
    share = rng.beta(hits + _JEFFREYS, size - hits + _JEFFREYS, _DRAWS)
    if_all_were_labelled = hits + rng.binomial(total - size, share)
    slipped = rng.normal(total * slips, np.sqrt(total * slips * (1 - slips)), _DRAWS)
    return (if_all_were_labelled - slipped) / (1 - 2 * slips)


def _interval(draws: np.ndarray) -> dict[str, float]:
    """An interval that holds the middle ``LEVEL`` of the ``draws`` (reviewers, draws) of every reviewer."""
    tail = (1 - LEVEL) / 2
    low, high = np.quantile(draws, tail, axis=1).min(), np.quantile(draws, 1 - tail, axis=1).max()
    return {"low": float(low), "likely": float(np.median(draws)), "high": float(high)}


def sample_words(sample: dict[str, Any]) -> str:
    """What ``estimate_survey`` found, in a sentence or two."""
    if "accuracy" not in sample:
        return (
            f"The random sample has {sample['size']} of the {FEWEST} labels that an estimate needs. "
            "The report's queue adds to it."
        )
    accuracy, damaged = sample["accuracy"], sample["damaged"]
    skipped = f" It leaves out {sample['skipped']:,} that were skipped." if sample["skipped"] else ""
    return (
        f"The model agrees with {sample['agreed']:,} of a random sample of {sample['size']:,} labels. "
        f"Its accuracy here is likely {accuracy['likely']:.0%} ({accuracy['low']:.0%} to "
        f"{accuracy['high']:.0%}), and {damaged['likely']:,} ({damaged['low']:,} to {damaged['high']:,}) "
        f"of the {sample['assessed']:,} buildings assessed are damaged or collapsed. These are {LEVEL:.0%} "
        f"intervals, which allow for one label in {1 / max(REVIEWER_SLIPS):.0f} being wrong.{skipped}"
    )
