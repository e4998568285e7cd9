"""Boosted trees."""

import numpy as np

from cpu_fallback.jit import kernel

_RUN = 64  # Examples that walk a tree side by side, so that the processor need not wait for each load.


@kernel
def sum_trees(examples: np.ndarray, feature: np.ndarray, cut: np.ndarray, leaf: np.ndarray) -> np.ndarray:
    """Every walk is equally long, so no branch depends on the data."""
    trees, splits = feature.shape
    sums, nodes = np.zeros(len(examples)), np.empty(_RUN, np.uint32)
    for start in range(0, len(examples), _RUN):
        run, totals = examples[start : start + _RUN], sums[start : start + _RUN]
        for tree in range(trees):
            features, cuts, leaves, passed = feature[tree], cut[tree], leaf[tree], 0
            nodes[:] = 0
            while passed < splits:
                for row in range(len(run)):
                    node = nodes[row]
                    nodes[row] = 2 * node + 1 + (run[row, np.uint32(features[node])] > cuts[node])
                passed = 2 * passed + 1
            for row in range(len(run)):
                totals[row] += leaves[np.uint32(nodes[row] - splits)]
    return sums
