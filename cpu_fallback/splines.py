"""Thin-plate spline solves and evaluation. Each patch works at its own size, so padding costs nothing."""

import numpy as np

from cpu_fallback.jit import kernel, log32, log64


@kernel(fastmath={"contract"})
def _covariance(x: np.ndarray, y: np.ndarray, ridge: float) -> np.ndarray:
    """C + ridge I. Only the lower triangle is filled, as LAPACK reads no more."""
    matrix = np.empty((len(x), len(x)))
    for i in range(len(x)):
        row, xi, yi = matrix[i], x[i], y[i]
        for j in range(i + 1):
            q = (x[j] - xi) * (x[j] - xi) + (y[j] - yi) * (y[j] - yi)
            row[j] = 0.5 * (q * log64(q) - q + 1.0)
        row[i] += ridge
    return matrix


@kernel(fastmath={"contract", "reassoc", "nsz"})
def _substitute(factor: np.ndarray, x: np.ndarray) -> None:
    """Solve L Lᵀ x = b in place."""
    for i in range(len(x)):
        row, total = factor[i], 0.0
        for k in range(i):
            total += row[k] * x[k]
        x[i] = (x[i] - total) / row[i]
    for i in range(len(x) - 1, -1, -1):
        row = factor[i]
        x[i] = value = x[i] / row[i]
        for k in range(i):
            x[k] -= row[k] * value


@kernel
def solve_splines(xy: np.ndarray, rhs: np.ndarray, counts: np.ndarray, ridge: float) -> np.ndarray:
    """One Cholesky solve a patch."""
    solution = np.zeros_like(rhs)
    for patch, n in enumerate(counts):
        if n:
            factor = np.linalg.cholesky(_covariance(xy[patch, :n, 0].copy(), xy[patch, :n, 1].copy(), ridge))
            for column in range(rhs.shape[2]):
                x = rhs[patch, :n, column].copy()
                _substitute(factor, x)
                solution[patch, :n, column] = x
    return solution


@kernel(fastmath={"contract"})
def evaluate_splines(
    nodes: np.ndarray, offsets: np.ndarray, xy: np.ndarray, weights: np.ndarray, counts: np.ndarray
) -> np.ndarray:
    """The inner loop runs over nodes, so it vectorises while each node still sums its knots in order."""
    sums = np.zeros(len(nodes), dtype=np.float32)
    for patch in range(len(xy)):
        start, stop = offsets[patch], offsets[patch + 1]
        x, y, total = nodes[start:stop, 0].copy(), nodes[start:stop, 1].copy(), sums[start:stop]
        for knot in range(counts[patch]):
            knot_x, knot_y = xy[patch, knot, 0], xy[patch, knot, 1]
            weight = np.float32(0.5) * weights[patch, knot]
            for node in range(len(x)):
                dx, dy = x[node] - knot_x, y[node] - knot_y
                q = dx * dx + dy * dy
                total[node] += weight * q * log32(q)
    return sums
