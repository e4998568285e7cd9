"""Resampling contours, and comparing and grouping their descriptors."""

import numpy as np

from cpu_fallback.jit import kernel


@kernel(fastmath={"reassoc", "nsz"})
def _measure(x: np.ndarray, y: np.ndarray, lengths: np.ndarray) -> tuple[float, float]:
    """Fill the length of each side of a closed ring; return its perimeter and area."""
    perimeter = area = 0.0
    next_x, next_y = x[1:], y[1:]
    for side in range(len(lengths)):
        dx, dy = next_x[side] - x[side], next_y[side] - y[side]
        lengths[side] = np.sqrt(dx * dx + dy * dy)
        perimeter += lengths[side]
        area += x[side] * dy - y[side] * dx
    return perimeter, area / 2


@kernel
def resample_contours(
    vertices: np.ndarray, offsets: np.ndarray, samples: int
) -> tuple[np.ndarray, np.ndarray]:
    """Measure each ring, then walk it once more and drop a point at each step."""
    count = len(offsets) - 1
    points, areas = np.empty((count, samples, 2)), np.empty(count)
    longest = np.diff(offsets).max() if count else 0
    x, y, lengths = np.empty(longest + 1), np.empty(longest + 1), np.empty(longest)
    for contour in range(count):
        ring = vertices[offsets[contour] : offsets[contour + 1]].ravel()
        n = len(ring) // 2
        for vertex in range(n):
            x[vertex], y[vertex] = ring[2 * vertex], ring[2 * vertex + 1]
        x[n], y[n] = x[0], y[0]
        perimeter, areas[contour] = _measure(x, y, lengths[:n])
        side, passed = 0, 0.0
        for sample in range(samples):
            target = perimeter * sample / samples
            while side < n - 1 and passed + lengths[side] <= target:
                passed += lengths[side]
                side += 1
            t = (target - passed) / max(lengths[side], 1e-30)
            points[contour, sample, 0] = x[side] + t * (x[side + 1] - x[side])
            points[contour, sample, 1] = y[side] + t * (y[side + 1] - y[side])
    return points, areas


@kernel(fastmath={"reassoc", "nsz", "contract"})
def pair_distances(descriptors: np.ndarray, offsets: np.ndarray, pair_offsets: np.ndarray) -> np.ndarray:
    """The lower triangle of each cluster's distance matrix, row by row."""
    distances = np.empty(pair_offsets[-1])
    pair = 0
    for cluster in range(len(offsets) - 1):
        members = descriptors[offsets[cluster] : offsets[cluster + 1]]
        for i in range(len(members)):
            for j in range(i):
                total = 0.0
                for term in range(members.shape[1]):
                    total += (members[i, term] - members[j, term]) ** 2
                distances[pair] = np.sqrt(total)
                pair += 1
    return distances


@kernel
def group_contours(
    distances: np.ndarray, offsets: np.ndarray, pair_offsets: np.ndarray, limit: float
) -> np.ndarray:
    """Each contour vetoes the groups of the earlier contours unlike it, and joins the first one left."""
    leaders = np.empty(offsets[-1], dtype=np.int64)
    vetoed_by = np.full(offsets[-1], -1)
    for cluster in range(len(offsets) - 1):
        start, pair = offsets[cluster], pair_offsets[cluster]
        for contour in range(start, offsets[cluster + 1]):
            for other in range(start, contour):
                if not distances[pair] < limit:
                    vetoed_by[leaders[other]] = contour
                pair += 1
            leader = start
            while leader < contour and (leaders[leader] != leader or vetoed_by[leader] == contour):
                leader += 1
            leaders[contour] = leader
    return leaders
