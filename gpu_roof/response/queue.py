"""The order in which a person should look at the buildings."""

from itertools import zip_longest

import numpy as np

WEIGHTY, DOUBTFUL, RANDOM = REASONS = ("many people may be inside", "the model is unsure", "random sample")
"""Why a building is in the queue. They take turns."""
LEAST_DOUBT = 0.1
"""A verdict is doubtful if it is at least this likely to be wrong."""
FEWEST_DOUBTFUL = 100
"""So many of the least sure verdicts are queued even where the model is sure of all: it may be mistaken."""
SAMPLE_SIZE = 300
"""Unlabelled buildings of the random sample that are queued: enough for an accuracy to about three points."""
_ROOMY = 100.0  # Square metres of floor past which a doubt counts in full. A shed's counts for less.


def review_queue(
    worksites: np.ndarray, chance: np.ndarray, floor_area: np.ndarray, sample: np.ndarray, waiting: np.ndarray
) -> dict[int, str]:
    """The rows to look at, in order, each with one of ``REASONS``.

    ``worksites`` and ``sample`` are rows, in their own order. ``chance`` is that of damage, and NaN where the
    model gave no verdict. ``waiting`` marks the buildings that have points to look at, and no label yet.
    """
    doubt = np.minimum(chance, 1 - chance)
    weighed = np.nan_to_num(doubt * np.minimum(floor_area / _ROOMY, 1))
    unsure = np.flatnonzero(waiting & np.isfinite(chance))
    unsure = unsure[np.argsort(-weighed[unsure], kind="stable")]
    unsure = unsure[(doubt[unsure] >= LEAST_DOUBT) | (np.arange(len(unsure)) < FEWEST_DOUBTFUL)]
    unjudged = np.flatnonzero(waiting & np.isnan(chance))
    unjudged = unjudged[np.argsort(-floor_area[unjudged], kind="stable")]
    # A roof that the model could not judge at all is doubtful too, so the two kinds take turns.
    doubtful = [row for pair in zip_longest(unsure, unjudged) for row in pair if row is not None]

    queue: dict[int, str] = {}
    streams = {
        WEIGHTY: iter(worksites[waiting[worksites]]),
        DOUBTFUL: iter(doubtful),
        RANDOM: iter(sample[waiting[sample]][:SAMPLE_SIZE]),
    }
    while streams:
        for reason, stream in list(streams.items()):
            row = next((int(row) for row in stream if row not in queue), None)
            if row is None:
                del streams[reason]
            else:
                queue[row] = reason
    return queue
