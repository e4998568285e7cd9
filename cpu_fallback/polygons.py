"""Point in polygon."""

import math

import numpy as np

from cpu_fallback.jit import helper, loops


@helper
def depth_inside(px: float, py: float, edges: np.ndarray) -> float:
    """Distance to the nearest edge; the parity of the edges that pass on the right gives the sign."""
    nearest, inside = np.inf, False
    for edge in range(len(edges)):
        x, y = px - edges[edge, 0], py - edges[edge, 1]
        dx, dy = edges[edge, 2] - edges[edge, 0], edges[edge, 3] - edges[edge, 1]
        along = min(max((x * dx + y * dy) / (dx * dx + dy * dy + 1e-30), 0.0), 1.0)
        off_x, off_y = x - along * dx, y - along * dy
        nearest = min(nearest, off_x * off_x + off_y * off_y)
        straddles = (edges[edge, 1] > py) != (edges[edge, 3] > py)
        inside ^= straddles & ((x * dy < y * dx) == (dy > 0))
    return math.sqrt(nearest) * (2 * inside - 1)


def signed_distance(
    xy: np.ndarray, polygon: np.ndarray, edges: np.ndarray, offsets: np.ndarray
) -> np.ndarray:
    """The depth of each point inside its own polygon."""
    depths = np.empty(len(xy))
    _fill_depths(xy, polygon, edges, offsets, depths)
    return depths


@loops
def _fill_depths(
    xy: np.ndarray, polygon: np.ndarray, edges: np.ndarray, offsets: np.ndarray, depths: np.ndarray
) -> None:
    for point in range(len(xy)):
        own = polygon[point]
        depths[point] = depth_inside(xy[point, 0], xy[point, 1], edges[offsets[own] : offsets[own + 1]])
