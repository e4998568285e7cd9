"""The compiled loops that seat the franchise's customers at tables."""

import numpy as np

from cpu_fallback.jit import kernel


@kernel(inline="always")
def _distance(first: np.ndarray, i: int, second: np.ndarray, j: int) -> float:
    total = 0.0
    for axis in range(first.shape[1]):
        total += (first[i, axis] - second[j, axis]) ** 2
    return total


@kernel
def open_tables(features: np.ndarray, starts: np.ndarray, limit: float, most: int, rounds: int) -> np.ndarray:
    """DP-means in each run of ``features`` (N, F) between ``starts``. Table numbers (N,) have gaps.

    The worst-seated customer opens each new table, so the order of the customers matters only in a tie.
    """
    tables, width = np.zeros(len(features), np.int64), features.shape[1]
    for restaurant in range(len(starts) - 1):
        first, last = starts[restaurant], starts[restaurant + 1]
        means, count = np.zeros((most, width)), 1
        for _ in range(most + rounds):
            sums, sizes = np.zeros((count, width)), np.zeros(count)
            moved, worst, loner = False, limit, -1
            for i in range(first, last):
                least, choice = np.inf, 0
                for table in range(count):
                    distance = _distance(features, i, means, table)
                    if distance < least:
                        least, choice = distance, table
                moved |= choice != tables[i]
                tables[i] = choice
                sizes[choice] += 1
                for axis in range(width):
                    sums[choice, axis] += features[i, axis]
            for table in range(count):
                for axis in range(width):
                    means[table, axis] = sums[table, axis] / sizes[table] if sizes[table] else np.inf
            for i in range(first, last):
                distance = _distance(features, i, means, tables[i])
                if distance > worst:
                    worst, loner = distance, i
            if loner >= 0 and count < most:
                for axis in range(width):
                    means[count, axis] = features[loner, axis]
                count += 1
            elif not moved:
                break
        for i in range(first, last):
            tables[i] += restaurant * most
    return tables


@kernel(inline="always")
def _root(parents: np.ndarray, i: int) -> int:
    while parents[i] != i:
        parents[i] = parents[parents[i]]
        i = parents[i]
    return i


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
            a, b = _root(parents, links[link, 0]), _root(parents, links[link, 1])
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
                a, b = _root(parents, a), _root(parents, b)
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
        tables[i] = count if parents[i] == i else tables[_root(parents, i)]
        count += parents[i] == i
    return tables
