"""Sorting spline patches into buckets, each of which is padded to one size and solved as a stack."""

from itertools import pairwise

import numpy as np

MOST_PADDING = 1.5
"""The arithmetic of the padded solves, over what the patches need. Less would take more buckets."""


def size_buckets(sizes: np.ndarray) -> list[slice]:
    """Runs of ``sizes``, which descend. Patches of size 0 are in none.

    A solve is cubic in its size. One bucket after another is split, wherever that saves most.
    """
    work = sizes[sizes > 0].astype(float) ** 3
    ends, places = np.unique([0, len(work)]), np.arange(len(work))
    while True:
        bucket = np.searchsorted(ends, places, side="right") - 1
        padded = work[ends[bucket]]
        if padded.sum() <= MOST_PADDING * work.sum():
            return [slice(start, stop) for start, stop in pairwise(ends.tolist())]
        savings = (padded - work) * (ends[bucket + 1] - places)
        ends = np.union1d(ends, savings.argmax())
