"""A vocabulary of point features, by fuzzy k-means (section 3.3.2, steps 1 to 3)."""

from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import count_by

WORDS = 400
FUZZINESS = 1.25
"""The paper gives no exponent. In this many dimensions the usual 2 draws all the words together."""
_ROUNDS, _MOST_POINTS = 15, 40_000
"""Iterations of the clustering, and samples that it is given: a hundred for each word."""
_CHUNK = 20_000
"""Samples that are matched to words at a time. Their distances take 32 MB."""
_LEAST_RANGE = 0.05
"""A feature that varies less is not stretched further, or its noise would shape the words."""


@dataclass(frozen=True)
class Vocabulary:
    """W words of F features, all float32."""

    middle: np.ndarray
    scale: np.ndarray
    """(F,) with ``middle``, brings a feature to about -1 to 1, times its weight."""
    words: np.ndarray

    @classmethod
    def fit(cls, features: np.ndarray, weights: np.ndarray, rng: np.random.Generator) -> Self:
        """A vocabulary fitted to a random sample of ``features`` (N, F)."""
        chosen = features[rng.permutation(len(features))[:_MOST_POINTS]].astype(np.float32)
        low, high = np.quantile(chosen, [0.01, 0.99], axis=0)
        middle, scale = np.array(
            [(low + high) / 2, 2 * weights / np.maximum(high - low, _LEAST_RANGE)], np.float32
        )
        return cls(middle, scale, fuzzy_k_means((chosen - middle) * scale, WORDS))

    def count(self, features: Array, document: Array, documents: int, backend: Backend) -> Array:
        """How often (documents, W) each word is the nearest to the ``features`` of each ``document``."""
        xp, size = backend.xp, len(self.words)
        middle, scale, words = map(backend.to_device, (self.middle, self.scale, self.words))
        nearest = [
            _distances((features[start : start + _CHUNK] - middle) * scale, words, xp).argmin(axis=1)
            for start in range(0, len(features), _CHUNK)
        ]
        counts = count_by(document * size + xp.concatenate(nearest), documents * size, xp)
        return counts.reshape(documents, size).astype(xp.float32)


def fuzzy_k_means(points: np.ndarray, count: int) -> np.ndarray:
    """Up to ``count`` centres of ``points`` (N, F), starting from the first of them.

    Bezdek 1981, doi:10.1007/978-1-4757-0450-1.
    """
    centres, lengths = points[:count], (points**2).sum(axis=1, keepdims=True)
    for _ in range(_ROUNDS):
        distance = np.maximum(_distances(points, centres, np) + lengths, 1e-4)
        # The floor keeps the powers clear of subnormal numbers, which are very slow.
        share = np.maximum(distance.min(axis=1, keepdims=True) / distance, 1e-3) ** (1 / (FUZZINESS - 1))
        weight = (share / share.sum(axis=1, keepdims=True)) ** FUZZINESS
        centres = weight.T @ points / weight.sum(axis=0)[:, None]
    return centres


def _distances(points: Array, words: Array, xp: Any) -> Array:
    """Squared distances (N, W), less each point's own squared length."""
    return xp.matmul(points, -2 * words.T) + (words**2).sum(axis=1)
