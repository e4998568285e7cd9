"""Gradient-boosted trees as plain arrays. scikit-learn grows them; storing and using them needs no pickle."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gpu_roof.backends.protocol import Array, Backend

DEEPEST = 10
"""The most levels of splits that a stored tree may have."""
_NEVER = 1e30  # A cut that no value is over.
_DIGITS = 5  # Significant digits kept, so that a model is the same before and after it is stored.


@dataclass(frozen=True)
class BoostedTrees:
    """T full binary trees of one depth, whose leaves add up to a log-odds.

    The children of split i are 2i + 1 and 2i + 2, and a value over the cut goes to the second. A NaN goes to
    the first. A branch that ends early repeats its leaf, so every walk is equally long.
    """

    feature: np.ndarray
    """(T, splits) int32: the column that each split reads."""
    cut: np.ndarray
    """(T, splits) float32."""
    leaf: np.ndarray
    """(T, splits + 1) float32."""

    @classmethod
    def fit(
        cls,
        examples: np.ndarray,
        truth: np.ndarray,
        weight: np.ndarray | None = None,
        *,
        trees: int,
        depth: int,
        rate: float,
        smallest_leaf: int = 20,
        signs: Sequence[int] | None = None,
    ) -> Self:
        """Fit ``examples`` (N, F), which hold no NaN, to a boolean ``truth``.

        Where a feature's sign is 1, the log-odds can only rise with it; where it is -1, only fall.
        """
        from sklearn.ensemble import HistGradientBoostingClassifier

        grown = HistGradientBoostingClassifier(
            learning_rate=rate,
            max_iter=trees,
            max_depth=depth,
            max_leaf_nodes=None,
            min_samples_leaf=smallest_leaf,
            l2_regularization=1.0,
            max_features=0.4,
            monotonic_cst=signs,
            early_stopping=False,
            random_state=0,
        ).fit(examples, truth, None if weight is None else weight / weight.mean())
        feature, cut, leaf = map(
            np.array, zip(*(_in_full(tree.nodes, depth) for (tree,) in grown._predictors), strict=True)
        )
        leaf[0] += grown._baseline_prediction.item()
        return cls.from_json(
            {"feature": feature, "cut": _rounded(cut), "leaf": leaf.round(4)}, examples.shape[1]
        )

    def log_odds(self, examples: Array, backend: Backend) -> Array:
        """(N,) for ``examples`` (N, F) on the backend."""
        trees = (backend.to_device(array) for array in (self.feature, self.cut, self.leaf))
        return backend.sum_trees(backend.xp.ascontiguousarray(examples.astype(backend.xp.float32)), *trees)

    def to_json(self) -> dict[str, Any]:
        """Lists, with the shortest decimals that give each number back."""
        decimals = {name: getattr(self, name).astype(str).astype(float).tolist() for name in ("cut", "leaf")}
        return {"feature": self.feature.tolist()} | decimals

    @classmethod
    def from_json(cls, data: Any, features: int) -> Self:
        """Raises ``ValueError`` unless ``data`` holds whole trees that read only ``features`` columns."""
        feature, cut, leaf = (np.array(data[name], dtype=np.float64) for name in ("feature", "cut", "leaf"))
        full = feature.ndim == 2 and feature.shape[1] + 1 in [2**depth for depth in range(1, DEEPEST + 1)]
        if not full or cut.shape != feature.shape or leaf.shape != (len(feature), feature.shape[1] + 1):
            raise ValueError("its trees are not whole")
        if not (np.isin(feature, range(features)).all() and (np.abs(np.c_[cut, leaf]) < 2 * _NEVER).all()):
            raise ValueError("its trees hold numbers that are out of range")
        return cls(feature.astype(np.int32), cut.astype(np.float32), leaf.astype(np.float32))


def _in_full(nodes: np.ndarray, depth: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The features, cuts and leaves of one of scikit-learn's trees, level by level."""
    level, features, cuts = np.zeros(1, dtype=np.int64), [], []
    for _ in range(depth):
        own, ended = nodes[level], nodes["is_leaf"][level] > 0
        features.append(np.where(ended, 0, own["feature_idx"]))
        cuts.append(np.where(ended, _NEVER, own["num_threshold"]))
        level = np.column_stack([np.where(ended, level, own[side]) for side in ("left", "right")]).ravel()
    return np.concatenate(features), np.concatenate(cuts), nodes["value"][level].copy()


def _rounded(values: np.ndarray) -> np.ndarray:
    return np.char.mod(f"%.{_DIGITS}g", values).astype(float)
