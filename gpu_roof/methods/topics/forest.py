"""A random forest as plain arrays. scikit-learn grows it; storing and using it needs no pickle."""

from dataclasses import dataclass
from typing import Self

import numpy as np

TREES, DEPTH = 50, 30
_LEAF = 3
"""The fewest examples in a leaf. Smaller leaves double the file, and gain nothing."""


@dataclass(frozen=True)
class Forest:
    """The nodes of all trees. A node's left child is the next node."""

    roots: np.ndarray
    right: np.ndarray
    """How many nodes further on the right child is; 0 at a leaf."""
    feature: np.ndarray
    value: np.ndarray
    """Larger values of the feature go right. At a leaf, the share of the examples that were damaged."""

    @classmethod
    def fit(cls, examples: np.ndarray, damaged: np.ndarray, weight: np.ndarray) -> Self:
        """A forest grown on ``examples`` (N, F), which must hold both classes."""
        from sklearn.ensemble import RandomForestClassifier

        forest = RandomForestClassifier(TREES, max_depth=DEPTH, min_samples_leaf=_LEAF, random_state=0)
        trees = [tree.tree_ for tree in forest.fit(examples, damaged, weight).estimators_]
        right = np.concatenate([(t.children_right - np.arange(t.node_count)).clip(0) for t in trees])
        share = np.concatenate([t.value[:, 0, 1] / t.value[:, 0].sum(axis=1) for t in trees])
        return cls(
            np.cumsum([0] + [tree.node_count for tree in trees[:-1]]).astype(np.int32),
            right.astype(np.int32),
            np.concatenate([tree.feature for tree in trees]).clip(0).astype(np.int16),
            np.where(right > 0, np.concatenate([t.threshold for t in trees]), share).astype(np.float32),
        )

    def votes(self, examples: np.ndarray) -> np.ndarray:
        """The share of votes for damage, from 0 to 1, for each of ``examples`` (N, F)."""
        nodes, rows = np.tile(self.roots, (len(examples), 1)), np.arange(len(examples))[:, None]
        while (right := self.right[nodes]).any():
            nodes += np.where(examples[rows, self.feature[nodes]] > self.value[nodes], right, right > 0)
        return self.value[nodes].mean(axis=1)

    def is_sound(self, features: int) -> bool:
        """Whether every walk ends at a leaf."""
        size, indices = len(self.value), (self.roots, self.right, self.feature)
        return bool(
            all(array.ndim == 1 and array.dtype.kind == "i" and array.size for array in indices)
            and self.right.shape == self.feature.shape == self.value.shape
            and min(array.min() for array in indices) >= 0
            and max(self.roots.max(), (np.arange(size) + self.right).max()) < size
            and self.feature.max() < features
        )
