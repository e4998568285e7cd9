"""The maximum entropy threshold (Kapur et al. 1985, as in He et al. 2016, eq. 10 to 17)."""

import math

import numpy as np


def kapur_threshold(scores: np.ndarray, bin_width: float) -> float | None:
    """The cut of ``scores`` (0 to 1) that gives the two histograms the most entropy between them.

    As in the paper, the cut may fall inside a bin, which then counts on both sides. The method always
    splits, even where nothing is damaged. None if all scores are equal.
    """
    ordered = np.sort(scores)
    below = np.flatnonzero(np.diff(ordered) > 0) + 1
    if len(below) == 0:
        return None
    n_bins = math.ceil(1 / bin_width - 1e-9)
    counts = np.bincount(np.minimum(ordered / bin_width, n_bins - 1).astype(int))
    entropy = np.zeros(len(below))
    for count, before in zip(counts, np.cumsum(counts) - counts, strict=True):
        intact = np.clip(below - before, 0, count)
        for share in (intact / below, (count - intact) / (len(ordered) - below)):
            entropy -= share * np.log(np.maximum(share, 1e-300))
    best = below[entropy.argmax()]
    return float(ordered[best - 1] + ordered[best]) / 2
