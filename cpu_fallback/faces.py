"""Means over neighbourhoods and roofs, and the steps that join points into plane faces."""

import numpy as np

from cpu_fallback.jit import kernel


@kernel
def mean_around(values: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """Row by row of ``neighbours``, so that memory is read in order."""
    totals, counts = np.zeros(len(values)), np.zeros(len(values))
    for row in neighbours:
        for point in range(len(values)):
            present = row[point] >= 0
            totals[point] += values[max(row[point], 0)] if present else 0.0
            counts[point] += present
    return totals / np.maximum(counts, 1)


@kernel(fastmath={"reassoc"})
def sum_runs(values: np.ndarray, weights: np.ndarray, offsets: np.ndarray) -> np.ndarray:
    """The terms may be added in any order, which lets the compiler take several at a time."""
    sums = np.empty((2, len(offsets) - 1))
    for run in range(len(offsets) - 1):
        own_values, own_weights = (
            values[offsets[run] : offsets[run + 1]],
            weights[offsets[run] : offsets[run + 1]],
        )
        total = weight = 0.0
        for item in range(len(own_values)):
            total += own_values[item] * own_weights[item]
            weight += own_weights[item]
        sums[0, run], sums[1, run] = total, weight
    return sums


@kernel
def best_planes(
    points: np.ndarray, neighbours: np.ndarray, planes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The first of equally good planes wins."""
    least, best = np.full(len(points), np.inf), np.arange(len(points))
    for row in neighbours:
        for point in range(len(points)):
            other = row[point]
            if other >= 0:
                x, y, z = points[point, 0], points[point, 1], points[point, 2]
                distance = (
                    planes[other, 0] * x + planes[other, 1] * y + planes[other, 2] * z - planes[other, 3]
                )
                misfit = planes[other, 4] + 0.25 * distance * distance
                if misfit < least[point]:
                    least[point], best[point] = misfit, other
    return np.sqrt(least), best


@kernel
def link_faces(
    points: np.ndarray, normals: np.ndarray, reach: np.ndarray, neighbours: np.ndarray, least_cosine: float
) -> np.ndarray:
    """Each link is judged from the side of the point that lists it."""
    links = np.full(neighbours.shape, -1)
    for row in range(len(neighbours)):
        for point in range(len(points)):
            other = neighbours[row, point]
            if other >= 0 and reach[point] > 0 and reach[other] > 0:
                cosine = gap = 0.0
                for axis in range(3):
                    cosine += normals[point, axis] * normals[other, axis]
                    gap += normals[point, axis] * (points[other, axis] - points[point, axis])
                if abs(cosine) > least_cosine and abs(gap) < reach[point]:
                    links[row, point] = other
    return links
