"""Thin-plate splines, a patch at a time and each at its own size, so that it stays in the cache.

The matrix C + ridge I is factored as UᵀU in its upper triangle. The right-hand sides 1, x, y and z are its
last four columns, so the factoring also does their forward substitution.
"""

import math
from typing import Any

import numpy as np

from cpu_fallback.jit import helper, loops, unsigned
from cpu_fallback.roofs.grid import BORDER
from cpu_fallback.vectors import aligned_zeros, load, load_wide, split_exponent, store, total

_SERIES = (2.88539129, 0.96147063, 0.59897388)
"""The best three odd terms in (m - 1) / (m + 1) for the logarithm of m to base two. They are good to 1e-7."""


def add_splines(
    knots: Any, patches: Any, means: np.ndarray, size: np.ndarray, rules: Any, lattice: np.ndarray
) -> None:
    """The work space fits the largest patch."""
    room = -(-(rules.window**2) // 16) * 16 + 32
    doubles = (aligned_zeros(length) for length in (room * room, room, room, room))
    singles = (aligned_zeros(room, np.float32) for _ in range(4))
    _add_splines(knots, patches, means, size, rules, lattice, *doubles, *singles)


@helper
def _fill(
    x: np.ndarray, y: np.ndarray, z: np.ndarray, count: int, ridge: float, matrix: np.ndarray, stride: int
) -> None:
    """Rows of the identity make the size a multiple of four."""
    size = (count + 3) & ~3
    for i in range(size):
        row, xi, yi = i * stride, x[i], y[i]
        for j in range(i & ~3, size, 8):
            dx, dy = load_wide(x, j) - xi, load_wide(y, j) - yi
            q = dx * dx + dy * dy
            m, exponent = split_exponent(q)
            s = (m - 1) / (m + 1)  # ln m is 2 atanh s, whose series is good to 1e-15 here.
            t = s * s
            u = t * t
            even = 1 + u * (1 / 5 + u * (1 / 9 + u * (1 / 13 + u * (1 / 17))))
            odd = 1 / 3 + u * (1 / 7 + u * (1 / 11 + u * (1 / 15)))
            store(matrix, row + j, q * (s * (even + t * odd) + (exponent * (math.log(2) / 2) - 0.5)) + 0.5)
        for j in range(count, size + 8):
            matrix[row + j] = 0.0
        matrix[row + i] += ridge if i < count else 1.0
        if i < count:
            matrix[row + size], matrix[row + size + 1] = 1.0, xi
            matrix[row + size + 2], matrix[row + size + 3] = yi, z[i]


@helper
def _factor(matrix: np.ndarray, size: int, stride: int, inverses: np.ndarray) -> None:
    """Cholesky's method, in tiles of four rows by eight columns that stay in registers."""
    for i in range(0, size, 4):
        for j in range(i, size + 4, 8):
            tile = i * stride + j
            a, b = load_wide(matrix, tile), load_wide(matrix, tile + stride)
            c, d = load_wide(matrix, tile + 2 * stride), load_wide(matrix, tile + 3 * stride)
            for k in range(i):
                above, left = load_wide(matrix, k * stride + j), unsigned(k * stride + i)
                a, b = a - matrix[left] * above, b - matrix[left + unsigned(1)] * above
                c, d = c - matrix[left + unsigned(2)] * above, d - matrix[left + unsigned(3)] * above
            for row in range(4):  # Each in turn, as it needs those above it in the tile.
                for k in range(row):
                    a = a - matrix[(i + k) * stride + i + row] * load_wide(matrix, tile + k * stride)
                if j == i:
                    store(matrix, tile + row * stride, a)
                    inverses[i + row] = 1 / math.sqrt(matrix[tile + row * stride + row])
                store(matrix, tile + row * stride, a * inverses[i + row])
                a, b, c = b, c, d


@helper
def _solve(
    matrix: np.ndarray, size: int, stride: int, prior: float, weights: np.ndarray
) -> tuple[float, float, float]:
    """Give the plane, from its 3 × 3 complement, and fill the ``weights``, which must start at zero."""
    n = xx = yy = prior
    x = y = xy = z = xz = yz = 0.0
    for i in range(size):
        sides = matrix[i * stride + size :]
        one, u, v, w = sides[0], sides[1], sides[2], sides[3]
        n, x, y, z = n + one * one, x + one * u, y + one * v, z + one * w
        xx, xy, yy, xz, yz = xx + u * u, xy + u * v, yy + v * v, xz + u * w, yz + v * w
    xx, xy, xz = max(xx - x * x / n, prior), xy - x * y / n, xz - x * z / n
    c = (yz - y * z / n - xy * xz / xx) / max(yy - y * y / n - xy * xy / xx, prior)
    b = (xz - xy * c) / xx
    a = (z - x * b - y * c) / n
    for i in range(size - 1, -1, -1):
        sides, known = matrix[i * stride + size :], load_wide(weights, size)
        for j in range(i & ~3, size, 8):
            known = known + load_wide(matrix, i * stride + j) * load_wide(weights, j)
        weights[i] = (sides[3] - a * sides[0] - b * sides[1] - c * sides[2] - total(known)) / matrix[
            i * stride + i
        ]
    return a, b, c


@helper
def _say(position: float, low: float, high: float, blend: float) -> float:
    t = min(max((min(position - low, high - position) + blend) / (2 * blend), 0.0), 1.0)
    return t * t * (3 - 2 * t)


@helper
def _nodes(low: float, high: float, side: float, rules: Any) -> range:
    """Those along one axis where a patch has a say."""
    first = max(np.floor((low - rules.blend) / rules.lattice) + 1 + rules.margin, 0.0)
    beyond = min(
        np.ceil((high + rules.blend) / rules.lattice), np.floor(side / rules.lattice) + 2 + rules.margin
    )
    return range(int(first), int(beyond) + rules.margin)


@loops
def _add_splines(
    knots: Any,
    patches: Any,
    means: np.ndarray,
    frames: np.ndarray,
    rules: Any,
    lattice: np.ndarray,
    matrix: np.ndarray,
    x: np.ndarray,
    y: np.ndarray,
    z: np.ndarray,
    knot_x: np.ndarray,
    knot_y: np.ndarray,
    weights: np.ndarray,
    dy_squared: np.ndarray,
) -> None:
    scale = rules.solve_unit / rules.sum_unit
    for patch in range(len(patches.roof)):
        roof, start, stop, count = patches.roof[patch], patches.start[patch], patches.stop[patch], 0
        centre_x, centre_y = (
            (start[0] + stop[0]) * rules.spacing / 2,
            (start[1] + stop[1]) * rules.spacing / 2,
        )
        for row in range(start[1], stop[1]):
            cell = (roof * knots.rows + row + BORDER) * knots.columns + BORDER
            for knot in range(knots.first[cell + start[0]], knots.first[cell + stop[0]]):
                x[count] = (knots.xy[knot, 0] - centre_x) / rules.solve_unit
                y[count] = (knots.xy[knot, 1] - centre_y) / rules.solve_unit
                z[count] = knots.z[knot] - means[roof]
                count += 1

        size = (count + 3) & ~3
        stride = (size + 15) & ~7 | 8  # An odd number of cache lines, so that rows do not evict each other.
        _fill(x, y, z, count, rules.ridge, matrix, stride)
        _factor(matrix, size, stride, z)
        for i in range(size + 20):
            z[i] = 0.0
        a, b, c = _solve(matrix, size, stride, rules.plane_prior, z)
        # Since the weights balance, the change of unit only adds a constant.
        for i in range(size + 16):
            a -= z[i] * (x[i] * x[i] + y[i] * y[i]) * (0.5 + math.log(scale))
            knot_x[i], knot_y[i], weights[i] = (
                x[i] * scale,
                y[i] * scale,
                z[i] * math.log(2) / 2 / (scale * scale),
            )

        low, high = patches.low[patch], patches.high[patch]
        for row in _nodes(low[1], high[1], frames[roof, 1], rules):
            north = (row - rules.margin) * rules.lattice
            v, row_say = (north - centre_y) / rules.sum_unit, _say(north, low[1], high[1], rules.blend)
            for i in range(0, count + 8, 8):
                dy = load(knot_y, i) - v
                store(dy_squared, i, dy * dy)
            for column in _nodes(low[0], high[0], frames[roof, 0], rules):
                east = (column - rules.margin) * rules.lattice
                u, bend = (east - centre_x) / rules.sum_unit, load_wide(weights, size)
                for i in range(0, count, 16):
                    dx = load_wide(knot_x, i) - u
                    q = dx * dx + load_wide(dy_squared, i)
                    m, exponent = split_exponent(q)
                    s = (m - 1) / (m + 1)
                    t = s * s
                    logarithm = exponent + s * (_SERIES[0] + t * (_SERIES[1] + t * _SERIES[2]))
                    bend = bend + load_wide(weights, i) * q * logarithm
                height = means[roof] + a + (b * u + c * v) / scale + total(bend)
                lattice[roof, row, column] += row_say * _say(east, low[0], high[0], rules.blend) * height
