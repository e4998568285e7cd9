"""The shape of each point's neighbourhood."""

import math

import numpy as np

from cpu_fallback.jit import helper, loops


@helper
def eigenvalues(
    xx: float, yy: float, zz: float, xy: float, xz: float, yz: float
) -> tuple[float, float, float]:
    """Of a symmetric 3 × 3 matrix, ascending.

    The trigonometric solution of its cubic needs cos(2/3 arccos s), which is (1 + s h) / 2 where
    h² (s h + 3) = 4. Newton's method finds h to the last digit in three steps, and has no call or branch.
    """
    mean = (xx + yy + zz) * (1 / 3)
    a, b, c = xx - mean, yy - mean, zz - mean
    radius = math.sqrt((a * a + b * b + c * c + 2 * (xy * xy + xz * xz + yz * yz)) * (1 / 6))
    determinant = a * (b * c - yz * yz) - xy * (xy * c - yz * xz) + xz * (xy * yz - b * xz)
    s = math.sqrt(min(max(0.5 - determinant / max(4 * radius * radius * radius, 1e-300), 0.0), 1.0))
    h = 1.1547 - s * (0.206 - 0.0513 * s)
    for _ in range(3):
        h -= (h * h * (s * h + 3) - 4) / (h * (3 * s * h + 6))
    cosine = (1 + s * h) / 2
    least = mean - 2 * radius * cosine
    most = mean + radius * (cosine + math.sqrt(max(3 - 3 * cosine * cosine, 0.0)))
    return max(least, 0.0), max(3 * mean - most - least, 0.0), most


@helper
def upward_normal(
    xx: float, yy: float, zz: float, xy: float, xz: float, yz: float, least: float, most: float
) -> tuple[float, float, float]:
    """The eigenvector of the ``least`` eigenvalue; straight up if the matrix spans no plane."""
    # Every column of the adjugate lies along the normal. The longest is the most exact.
    a, b, c = xx - least, yy - least, zz - least
    u, v, w = b * c - yz * yz, a * c - xz * xz, a * b - xy * xy
    if max(max(u, v), w) <= 1e-6 * most * most + 1e-24:
        u, v, w = 0.0, 0.0, 1.0
    elif w >= max(u, v):
        u, v = xy * yz - xz * b, xy * xz - yz * a
    elif u >= v:
        v, w = xz * yz - xy * c, xy * yz - xz * b
    else:
        u, w = xz * yz - xy * c, xy * xz - yz * a
    scale = (1.0 if w >= 0 else -1.0) / math.sqrt(u * u + v * v + w * w)
    return u * scale, v * scale, w * scale


def local_shapes(points: np.ndarray, neighbours: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Moments are summed about the point itself, which keeps their digits far from the origin."""
    shapes = np.empty(points.shape), np.empty(points.shape), np.empty(points.shape)
    _fill_shapes(points, neighbours, *shapes)
    return shapes


@loops
def _fill_shapes(
    points: np.ndarray, neighbours: np.ndarray, centres: np.ndarray, spreads: np.ndarray, normals: np.ndarray
) -> None:
    for point in range(len(points)):
        n = x = y = z = xx = yy = zz = xy = xz = yz = 0.0
        px, py, pz = points[point, 0], points[point, 1], points[point, 2]
        for row in range(len(neighbours)):
            other = neighbours[row, point]
            if other >= 0:
                dx, dy, dz = points[other, 0] - px, points[other, 1] - py, points[other, 2] - pz
                n, x, y, z = n + 1, x + dx, y + dy, z + dz
                xx, yy, zz = xx + dx * dx, yy + dy * dy, zz + dz * dz
                xy, xz, yz = xy + dx * dy, xz + dx * dz, yz + dy * dz
        share = 1 / max(n, 1.0)
        x, y, z = x * share, y * share, z * share
        xx, yy, zz = xx * share - x * x, yy * share - y * y, zz * share - z * z
        xy, xz, yz = xy * share - x * y, xz * share - x * z, yz * share - y * z
        least, middle, most = eigenvalues(xx, yy, zz, xy, xz, yz)
        centres[point, 0], centres[point, 1], centres[point, 2] = px + x, py + y, pz + z
        spreads[point, 0], spreads[point, 1], spreads[point, 2] = least, middle, most
        normals[point, 0], normals[point, 1], normals[point, 2] = upward_normal(
            xx, yy, zz, xy, xz, yz, least, most
        )


def mean_around(values: np.ndarray, neighbours: np.ndarray) -> np.ndarray:
    """Row by row of ``neighbours``, so that memory is read in order."""
    totals, counts = np.zeros((2, len(values)))
    _add_neighbours(values, neighbours, totals, counts)
    return totals / np.maximum(counts, 1)


@loops
def _add_neighbours(
    values: np.ndarray, neighbours: np.ndarray, totals: np.ndarray, counts: np.ndarray
) -> None:
    for row in range(len(neighbours)):
        for point in range(len(values)):
            other = neighbours[row, point]
            totals[point] += values[max(other, 0)] if other >= 0 else 0.0
            counts[point] += other >= 0
