"""The compiled loop that seats the franchise's customers at tables."""

import numpy as np

from cpu_fallback.graphs import find_root
from cpu_fallback.jit import kernel


@kernel(inline="always")
def _distance(first: np.ndarray, i: int, second: np.ndarray, j: int) -> float:
    total = 0.0
    for axis in range(first.shape[1]):
        total += (first[i, axis] - second[j, axis]) ** 2
    return total


@kernel
def merge_neighbours(means: np.ndarray, links: np.ndarray, price: float) -> np.ndarray:
    """Ward's clustering of ``means`` (N, F) along ``links`` (L, 2), up to ``price``. It spoils both arrays.

    Each round joins all pairs of tables that are each other's cheapest neighbour. That needs no queue, and
    a table depends on its surroundings alone, so two windows of one image agree where they overlap.
    """
    n, n_links = len(means), len(links)
    parents, sizes = np.arange(n).astype(np.int32), np.ones(n)
    costs, cheapest, seen = np.empty(n_links), np.full(n, np.inf), np.full(n, -1, np.int32)
    partner = np.zeros(n, np.int32)
    for turn in range(n):
        kept = 0
        for link in range(n_links):
            a, b = find_root(parents, links[link, 0]), find_root(parents, links[link, 1])
            a, b = min(a, b), max(a, b)
            if a == b or (seen[a] == turn and partner[a] == b):  # Drops most repeats of a link.
                continue
            for table in (a, b):
                if seen[table] != turn:
                    seen[table], partner[table], cheapest[table] = turn, -1, np.inf
            cost = _distance(means, a, means, b) * sizes[a] * sizes[b] / (sizes[a] + sizes[b])
            links[kept, 0], links[kept, 1], costs[kept], partner[a] = a, b, cost, b
            cheapest[a], cheapest[b] = min(cheapest[a], cost), min(cheapest[b], cost)
            kept += 1
        n_links, joined = kept, False
        for link in range(n_links):
            a, b, cost = links[link, 0], links[link, 1], costs[link]
            if cost < price and cost == cheapest[a] and cost == cheapest[b]:
                if cost > 0:  # Equal tables all join at once, which keeps flat areas quick.
                    cheapest[a] = cheapest[b] = -1.0
                a, b = find_root(parents, a), find_root(parents, b)
                a, b = min(a, b), max(a, b)
                if a != b:
                    parents[b], joined = a, True
                    sizes[a] += sizes[b]
                    for axis in range(means.shape[1]):
                        means[a, axis] += (means[b, axis] - means[a, axis]) * sizes[b] / sizes[a]
        if not joined:
            break
    tables, count = np.empty(n, np.int64), 0
    for i in range(n):
        tables[i] = count if parents[i] == i else tables[find_root(parents, i)]
        count += parents[i] == i
    return tables
