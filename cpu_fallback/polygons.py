"""Point in polygon."""

import math

import numpy as np

from cpu_fallback.jit import helper, loops

RUN = 128
"""Points that are measured side by side. Their x, y, depth and sign each have a column this long."""


@helper
def measure_depths(work: np.ndarray, count: int, edges: np.ndarray) -> None:
    """Fill the third column of ``work`` with the distance of ``count`` points to the nearest of ``edges``.

    The parity of the edges that pass on the right gives the sign.
    """
    count = min((count + 3) & ~3, RUN)  # Whole vectors.
    for at in range(count):
        work[at + 2 * RUN], work[at + 3 * RUN] = np.inf, -1.0
    for edge in range(len(edges)):
        x0, y0, y1 = edges[edge, 0], edges[edge, 1], edges[edge, 3]
        dx, dy = edges[edge, 2] - x0, y1 - y0
        share = 1 / (dx * dx + dy * dy + 1e-30)
        for at in range(count):
            x, y = work[at] - x0, work[at + RUN] - y0
            along = min(max((x * dx + y * dy) * share, 0.0), 1.0)
            off_x, off_y = x - along * dx, y - along * dy
            work[at + 2 * RUN] = min(work[at + 2 * RUN], off_x * off_x + off_y * off_y)
            passes = ((y0 > work[at + RUN]) != (y1 > work[at + RUN])) & ((x * dy < y * dx) == (dy > 0))
            work[at + 3 * RUN] *= -1.0 if passes else 1.0
    for at in range(count):
        work[at + 2 * RUN] = math.sqrt(work[at + 2 * RUN]) * work[at + 3 * RUN]


def signed_distance(
    xy: np.ndarray, polygon: np.ndarray, edges: np.ndarray, offsets: np.ndarray
) -> np.ndarray:
    """It is quickest where the points of a polygon come together."""
    depths = np.empty(len(xy))
    _fill_depths(xy, polygon, edges, offsets, np.zeros(4 * RUN), depths)
    return depths


@loops
def _fill_depths(
    xy: np.ndarray,
    polygon: np.ndarray,
    edges: np.ndarray,
    offsets: np.ndarray,
    work: np.ndarray,
    depths: np.ndarray,
) -> None:
    start = 0
    for point in range(len(xy)):
        own, count = polygon[point], point + 1 - start
        work[count - 1], work[count - 1 + RUN] = xy[point, 0], xy[point, 1]
        if count == RUN or point + 1 == len(xy) or polygon[point + 1] != own:
            measure_depths(work, count, edges[offsets[own] : offsets[own + 1]])
            for at in range(count):
                depths[start + at] = work[at + 2 * RUN]
            start = point + 1
