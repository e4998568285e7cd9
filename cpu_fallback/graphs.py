"""Connected components."""

import numpy as np

from cpu_fallback.jit import helper, loops


@helper
def find_root(parents: np.ndarray, node: int) -> int:
    """The root of ``node``. The path to it is halved on the way."""
    while parents[node] != node:
        parents[node] = parents[parents[node]]
        node = parents[node]
    return node


def label_components(links: np.ndarray) -> np.ndarray:
    parents = np.arange(links.shape[1])
    _join(np.ascontiguousarray(links), parents)
    return parents


@loops
def _join(links: np.ndarray, parents: np.ndarray) -> None:
    """Union-find. The larger root always goes under the smaller, so each label is the least member."""
    for row in range(len(links)):
        for node in range(len(parents)):
            other = links[row, node]
            if other >= 0 and parents[node] != parents[other]:
                a, b = find_root(parents, node), find_root(parents, other)
                parents[max(a, b)] = min(a, b)
    for node in range(len(parents)):
        parents[node] = parents[parents[node]]
