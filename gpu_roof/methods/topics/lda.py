"""Latent Dirichlet allocation by variational Bayes (Blei et al. 2003, doi:10.1162/jmlr.2003.3.4-5.993).

scikit-learn loops over the documents. Here a step for all of them is two matrix products, on either backend.
"""

from typing import Any

import numpy as np

from gpu_roof.backends.protocol import Array

TOPICS = 40
PRIOR = 1 / TOPICS
"""The concentration of both Dirichlet distributions, as in scikit-learn."""
_STEPS, _ROUNDS = 30, 25
"""Iterations for a document's mix of topics, and for the topics. Fixed counts keep both backends in step."""
_MOST_DOCUMENTS = 8000
"""Supervoxels that the topics are fitted on, which bounds the time."""


def fit_topics(counts: np.ndarray, rng: np.random.Generator, topics: int = TOPICS) -> np.ndarray:
    """Each topic's pseudo-count (T, W) of each word, from the word ``counts`` (D, W) of some documents."""
    counts = counts[rng.permutation(len(counts))[:_MOST_DOCUMENTS]]
    found = rng.gamma(100, 0.01, (topics, counts.shape[1])).astype(np.float32)
    for _ in range(_ROUNDS):
        words = _expected(found, np)
        mix = _expected(_mixes(counts, words, _STEPS // 3, np), np)
        found = PRIOR + words * (mix.T @ (counts / (mix @ words + 1e-30)))
    return found


def topic_shares(counts: Array, topics: Array, xp: Any) -> Array:
    """The share (D, T) of each topic in each document."""
    mixes = _mixes(counts, _expected(topics, xp), _STEPS, xp)
    return mixes / mixes.sum(axis=1, keepdims=True)


def _mixes(counts: Array, words: Array, steps: int, xp: Any) -> Array:
    mixes = xp.ones((len(counts), len(words)), dtype=xp.float32)
    for _ in range(steps):
        mix = _expected(mixes, xp)
        mixes = PRIOR + mix * xp.matmul(counts / (xp.matmul(mix, words) + 1e-30), words.T)
    return mixes


def _expected(counts: Array, xp: Any) -> Array:
    """exp E[log p] under each row's Dirichlet. The floor keeps products clear of slow subnormal numbers."""
    return xp.exp(xp.maximum(_digamma(counts, xp) - _digamma(counts.sum(axis=1, keepdims=True), xp), -30))


def _digamma(x: Array, xp: Any) -> Array:
    """Three steps of the recurrence, then the asymptotic series: good to 2e-4."""
    return xp.log(x + 2.5) + 1 / (24 * (x + 2.5) ** 2) - 1 / x - 1 / (x + 1) - 1 / (x + 2)
