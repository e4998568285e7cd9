"""Boosted trees."""

import numpy as np

from cpu_fallback.jit import loops

_RUN = 64  # Examples that walk a tree side by side, so that the processor need not wait for each load.


def sum_trees(examples: np.ndarray, feature: np.ndarray, cut: np.ndarray, leaf: np.ndarray) -> np.ndarray:
    """Every walk is equally long, so no branch depends on the data."""
    sums = np.zeros(len(examples))
    _walk_trees(examples, feature, cut, leaf, np.zeros(_RUN, np.uint32), sums)
    return sums


@loops
def _walk_trees(
    examples: np.ndarray,
    feature: np.ndarray,
    cut: np.ndarray,
    leaf: np.ndarray,
    nodes: np.ndarray,
    sums: np.ndarray,
) -> None:
    trees, splits = feature.shape
    for start in range(0, len(examples), _RUN):
        run, totals = examples[start : start + _RUN], sums[start : start + _RUN]
        for tree in range(trees):
            features, cuts, leaves, passed = feature[tree], cut[tree], leaf[tree], 0
            while passed < splits:
                for row in range(len(run)):
                    node = nodes[row]
                    nodes[row] = 2 * node + 1 + (run[row, np.uint32(features[node])] > cuts[node])
                passed = 2 * passed + 1
            for row in range(len(run)):
                totals[row] += leaves[np.uint32(nodes[row] - splits)]
                nodes[row] = 0
