"""Point in polygon."""

import numpy as np

from cpu_fallback.jit import kernel


@kernel
def signed_distance(
    xy: np.ndarray, polygon: np.ndarray, edges: np.ndarray, offsets: np.ndarray
) -> np.ndarray:
    """Distance to the nearest edge; the parity of the edges that pass on the right gives the sign."""
    distances = np.empty(len(xy))
    for point in range(len(xy)):
        nearest, inside = np.inf, False
        for edge in range(offsets[polygon[point]], offsets[polygon[point] + 1]):
            x, y = xy[point, 0] - edges[edge, 0], xy[point, 1] - edges[edge, 1]
            dx, dy = edges[edge, 2] - edges[edge, 0], edges[edge, 3] - edges[edge, 1]
            along = min(max((x * dx + y * dy) / (dx * dx + dy * dy + 1e-30), 0.0), 1.0)
            nearest = min(nearest, (x - along * dx) ** 2 + (y - along * dy) ** 2)
            straddles = (edges[edge, 1] > xy[point, 1]) != (edges[edge, 3] > xy[point, 1])
            inside ^= straddles & ((x * dy < y * dx) == (dy > 0))
        distances[point] = np.sqrt(nearest) if inside else -np.sqrt(nearest)
    return distances
