"""Connected components."""

import numpy as np

from cpu_fallback.jit import kernel


@kernel(inline="always")
def find_root(parents: np.ndarray, node: int) -> int:
    """The root of ``node``. The path to it is halved on the way."""
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


@kernel
def label_components(links: np.ndarray) -> np.ndarray:
    """Union-find. The larger root always goes under the smaller, so each label is the least member."""
    parents = np.arange(links.shape[1])
    for row in links:
        for node, other in enumerate(row):
            if other >= 0 and parents[node] != parents[other]:
                a, b = find_root(parents, node), find_root(parents, other)
                parents[max(a, b)] = min(a, b)
    for node in range(len(parents)):
        parents[node] = parents[parents[node]]
    return parents
