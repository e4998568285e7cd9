"""Gradient-boosted trees as plain arrays. scikit-learn grows them; storing and using them needs no pickle."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from gpu_roof.backends.protocol import Array, Backend

DEEPEST = 10
"""The most levels of splits that a stored tree may have."""
_NEVER = 1e30  # A cut that no value is over.
_BINS = 128
"""Places along each feature where a split may fall."""
_DIGITS = 4  # Significant digits kept, so that a model is the same before and after it is stored.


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

        # Given weights, scikit-learn takes many times longer to bin the values than to grow the trees.
        edges = [_bin_edges(column) for column in examples.T]
        binned = np.column_stack(
            [np.searchsorted(own, column) for own, column in zip(edges, examples.T, strict=True)]
        )
        grown = HistGradientBoostingClassifier(
            learning_rate=rate,
            max_iter=trees,
            max_depth=depth,
            max_leaf_nodes=None,
            min_samples_leaf=smallest_leaf,
            l2_regularization=1.0,
            max_features=0.3,
            monotonic_cst=signs,
            early_stopping=False,
            random_state=0,
        ).fit(binned, truth, None if weight is None else weight / weight.mean())
        feature, cut, leaf = map(
            np.array, zip(*(_in_full(tree.nodes, depth) for (tree,) in grown._predictors), strict=True)
        )
        for column, own in enumerate(edges):
            splits = (feature == column) & (cut < _NEVER)
            cut[splits] = own[cut[splits].astype(np.int64)]
        leaf[0] += grown._baseline_prediction.item()
        return cls.from_json({"feature": feature, "cut": cut, "leaf": leaf.round(4)}, len(edges))

    def log_odds(self, examples: Array, backend: Backend) -> Array:
        """(N,) for ``examples`` (N, F) on the backend."""
        trees = (backend.to_device(array) for array in (self.feature, self.cut, self.leaf))
        return backend.sum_trees(backend.xp.ascontiguousarray(examples.astype(backend.xp.float32)), *trees)

    def chances(self, examples: Array, backend: Backend) -> np.ndarray:
        """The same as chances, on the host."""
        return 1 / (1 + np.exp(-backend.to_host(self.log_odds(examples, backend))))

    def refit_leaves(
        self,
        examples: np.ndarray,
        truth: np.ndarray,
        offset: np.ndarray,
        spread: float,
        shift: float,
        slips: float,
    ) -> Self:
        """The same splits, with leaves moved toward more ``examples`` (N, F) and their boolean ``truth``.

        ``offset`` (N,) is added to their log-odds. Beforehand, each one's is thought to be off by about
        ``spread``, and all together by about ``shift``. A share ``slips`` of the truth may be wrong.
        """
        from scipy.optimize import minimize
        from scipy.special import expit

        leaves, sign = self._leaves(examples), np.where(truth, 1.0, -1.0)
        start, step = self.leaf.ravel()[leaves].sum(axis=1) + offset, spread / np.sqrt(len(self.leaf))

        def loss(moves: np.ndarray) -> tuple[float, np.ndarray]:
            right = expit(sign * (start + step * moves[leaves].sum(axis=1) + shift * moves[-1]))
            likelihood = slips + (1 - 2 * slips) * right
            pull = sign * (1 - 2 * slips) * right * (1 - right) / likelihood
            gradient = np.r_[
                step * np.bincount(leaves.ravel(), pull.repeat(leaves.shape[1]), self.leaf.size),
                shift * pull.sum(),
            ]
            return moves @ moves / 2 - np.log(likelihood).sum(), moves - gradient

        moves = minimize(loss, np.zeros(self.leaf.size + 1), jac=True, method="L-BFGS-B", tol=1e-5).x
        leaf = self.leaf + step * moves[:-1].reshape(self.leaf.shape)
        leaf[0] += shift * moves[-1]
        return replace(self, leaf=leaf.round(4).astype(np.float32))

    def _leaves(self, examples: np.ndarray) -> np.ndarray:
        """The leaf (N, T) that each example reaches in each tree, as a flat index."""
        trees, splits = self.feature.shape
        tree, values = np.arange(trees), examples.astype(np.float32)
        node = np.zeros((len(examples), trees), dtype=np.int64)
        for _ in range(splits.bit_length()):
            node = (
                2 * node
                + 1
                + (np.take_along_axis(values, self.feature[tree, node], axis=1) > self.cut[tree, node])
            )
        return tree * (splits + 1) + node - splits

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


def _bin_edges(values: np.ndarray) -> np.ndarray:
    """Short decimals that part ``values`` into bins of about equal count. None is a value that many share."""
    quantiles = np.unique(np.quantile(values, np.linspace(0, 1, _BINS), method="nearest"))
    return np.unique(np.char.mod(f"%.{_DIGITS}g", (quantiles[1:] + quantiles[:-1]) / 2).astype(float))
