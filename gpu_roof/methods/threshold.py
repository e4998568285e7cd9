"""The maximum entropy threshold (Kapur et al. 1985, as in He et al. 2016, eq. 10 to 17)."""

import math
from dataclasses import replace

import numpy as np

from gpu_roof.methods.base import Cut

FEWEST_BUILDINGS = 100
"""With fewer, the histogram is too sparse to choose a threshold."""
LEAST_DAMAGE = 0.25
"""Kapur's method splits a single class down the middle, so this share must look damaged to begin with."""


def automatic_cut(scores: np.ndarray, bin_width: float, fixed: Cut) -> Cut:
    """Kapur's threshold where ``scores`` can support one, else the ``fixed`` one, with the reason."""
    value = kapur_threshold(scores, bin_width)
    if value is None or len(scores) < FEWEST_BUILDINGS:
        cause = f"An automatic threshold needs {FEWEST_BUILDINGS} assessed buildings with differing scores"
    elif value < fixed.value and (scores > fixed.value).mean() < LEAST_DAMAGE:
        cause = f"Too few roofs look damaged for an automatic threshold ({value:.3f} would split intact ones)"
    else:
        return Cut(value, "Kapur's maximum entropy")
    return replace(fixed, warning=f"{cause}, so {fixed.value} is used ({fixed.source}).")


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
