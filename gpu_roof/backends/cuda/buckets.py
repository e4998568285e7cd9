"""Sorting spline patches into buckets, each of which is padded to one size and solved as a stack."""

import numpy as np

MOST_PADDING = 1.4
"""The arithmetic of the padded solves, over what the patches need. Less would take more buckets."""


def size_buckets(sizes: np.ndarray) -> list[slice]:
    """Runs of ``sizes``, which descend. Patches of size 0 are in none.

    A solve is cubic in its size. Each bucket goes on for as long as the total so far is within the allowance.
    """
    work = sizes[sizes > 0].astype(float) ** 3
    buckets, start, spare = [], 0, 0.0
    while start < len(work):
        left = spare + np.cumsum(MOST_PADDING * work[start:] - work[start])
        count = int(np.flatnonzero(left >= 0)[-1]) + 1
        buckets.append(slice(start, start + count))
        start, spare = start + count, left[count - 1]
    return buckets
