"""Finding a knot's neighbours. Knots are sorted by cell, so those in a row of cells are one run."""

from typing import Any

import numpy as np

from cpu_fallback.graphs import find_root
from cpu_fallback.jit import helper, int64, unsigned

BORDER = 2
"""Empty cells round each grid, and so the rows that a neighbourhood reaches each way."""
DISC, SQUARE = 5, 8
"""The squared radii, in cells, of the 21 and the 25 cells about a knot."""
POROUS, GREEN, LEAFY = 1, 2, 4
"""The signs of foliage in a cell."""


@helper
def knots_of(knots: Any, roof: int) -> range:
    """The knots of one roof."""
    cells = knots.rows * knots.columns
    return range(max(int64(knots.first[roof * cells]), 0), int64(knots.first[(roof + 1) * cells]))


@helper
def half_width(room: int) -> int:
    """The cells each way along a row that are within a squared distance of ``room``; -1 if none is."""
    return (room >= 1) + (room >= 4) - (room < 0)


@helper
def row_of_disc(first: np.ndarray, middle: int, room: int) -> range:
    """The knots in the row of the cell ``middle``, within a squared distance of ``room`` cells of it."""
    half = half_width(room)
    # Both limits always hold. They tell the compiler that no index is negative, and the loop is short.
    start = max(int64(first[unsigned(middle - half)]), 0)
    return range(start, start + min(first[unsigned(middle + half + 1)] - start, 2 * BORDER + 1))


@helper
def mean_in_disc(
    running: np.ndarray, first: np.ndarray, cell: int, columns: int, squared_radius: int
) -> float:
    """The mean of some value over the knots about ``cell``, from its ``running`` sum before each knot.

    The disc must reach all five rows.
    """
    total, count = 0.0, 0
    for row in range(-BORDER, BORDER + 1):
        half, middle = half_width(squared_radius - row * row), cell + row * columns
        start, stop = first[unsigned(middle - half)], first[unsigned(middle + half + 1)]
        total += running[unsigned(stop)] - running[unsigned(start)]
        count += stop - start
    return total / count


@helper
def join(parents: np.ndarray, a: int, b: int) -> None:
    """Put two knots in one group. Its root is its least member."""
    a, b = find_root(parents, a), find_root(parents, b)
    parents[max(a, b)] = min(a, b)
