"""Thinning points to knots.

A point packs into one integer, as cell | height | x | y in steps of about a millimetre, and a last bit that
is set if it is too near the wall to be a knot. One sort then orders each cell by height and brings repeats
together, whatever order the points came in.
"""

from typing import Any

import numpy as np

from cpu_fallback.jit import helper, loops
from cpu_fallback.roofs.grid import BORDER, GREEN, POROUS

_XY_BITS, _Z_BITS, _Z_STEPS = 9, 20, 1024
_XY_STEPS, _Z_ZERO = 1 << _XY_BITS, 1 << _Z_BITS - 1
_X_SHIFT, _Z_SHIFT, _CELL_SHIFT = 1 + _XY_BITS, 1 + 2 * _XY_BITS, 1 + 2 * _XY_BITS + _Z_BITS


def thin_points(batch: Any, thinning: Any) -> tuple[np.ndarray, ...]:
    """The knots' arrays are made for the most that there can be, and then cut."""
    cells = len(batch) * thinning.rows * thinning.columns
    keys, signs = np.empty(len(batch.z), np.int64), np.zeros(cells, np.int32)
    points = batch.xy, batch.z, batch.roof, batch.depth, batch.early, batch.green
    keys = keys[: _pack(*points, thinning, keys, signs)]
    keys.sort()
    most = min(len(keys), cells)
    knots = np.empty(most, np.int64), np.empty(most, np.int64), np.empty((most, 2)), np.empty(most)
    first, n_points = np.zeros(cells + 1, np.int32), np.zeros(len(batch), np.int64)
    _pick(keys, signs, thinning, *knots, first, n_points)
    return *(array[: first[-1]] for array in knots), first, signs, n_points


@helper
def _step(metres: float, spacing: float, cells: int) -> int:
    return max(0, min(int(metres * (_XY_STEPS / spacing)), (cells - 2 * BORDER) * _XY_STEPS - 1))


@loops
def _pack(
    xy: np.ndarray,
    z: np.ndarray,
    roofs: np.ndarray,
    depths: np.ndarray,
    early: np.ndarray,
    green: np.ndarray,
    thinning: Any,
    keys: np.ndarray,
    signs: np.ndarray,
) -> int:
    count = 0
    for point in range(len(z)):
        roof, depth = roofs[point], depths[point]
        if thinning.least_depth < depth < thinning.most_depth:
            scale = thinning.scale[roof]
            x = _step((xy[point, 0] + thinning.margin) * scale, thinning.spacing, thinning.columns)
            y = _step((xy[point, 1] + thinning.margin) * scale, thinning.spacing, thinning.rows)
            row = roof * thinning.rows + (y >> _XY_BITS) + BORDER
            cell = row * thinning.columns + (x >> _XY_BITS) + BORDER
            signs[cell] |= POROUS * early[point] | GREEN * green[point]
            height = int(min(max(0.0, np.rint(z[point] * _Z_STEPS) + _Z_ZERO), 2.0 * _Z_ZERO - 1))
            within = (x & _XY_STEPS - 1) << _X_SHIFT | (y & _XY_STEPS - 1) << 1
            keys[count] = cell << _CELL_SHIFT | height << _Z_SHIFT | within | (depth <= thinning.inset[roof])
            count += not early[point]
    return count


@loops
def _pick(
    keys: np.ndarray,
    signs: np.ndarray,
    thinning: Any,
    cells: np.ndarray,
    roofs: np.ndarray,
    xy: np.ndarray,
    z: np.ndarray,
    first: np.ndarray,
    n_points: np.ndarray,
) -> None:
    place = knot = 0
    while place < len(keys):
        cell, start, usable, previous = keys[place] >> _CELL_SHIFT, place, 0, -1
        row = cell // thinning.columns
        roof = row // thinning.rows
        while place < len(keys) and keys[place] >> _CELL_SHIFT == cell:
            key = keys[place]
            n_points[roof] += key >> 1 != previous >> 1
            keys[start + usable] = key  # Those that may be the knot gather at the start of the run.
            usable += (key != previous) & ~key & 1
            place, previous = place + 1, key
        if usable:
            key = keys[start + (0 if signs[cell] & thinning.shading else (usable - 1) >> 1)]
            x = cell - row * thinning.columns - BORDER + ((key >> _X_SHIFT & _XY_STEPS - 1) + 0.5) / _XY_STEPS
            y = row - roof * thinning.rows - BORDER + ((key >> 1 & _XY_STEPS - 1) + 0.5) / _XY_STEPS
            xy[knot, 0] = x * thinning.spacing / thinning.scale[roof] - thinning.margin
            xy[knot, 1] = y * thinning.spacing / thinning.scale[roof] - thinning.margin
            z[knot] = ((key >> _Z_SHIFT & 2 * _Z_ZERO - 1) - _Z_ZERO) / _Z_STEPS
            cells[knot], roofs[knot], first[cell + 1] = cell, roof, 1
            knot += 1
    knot = 0
    for cell in range(len(first)):
        knot += first[cell]
        first[cell] = knot
