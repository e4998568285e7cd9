"""Contour tracing and nesting in one raster scan.

A *crossing* is a level passing between two neighbouring nodes of a row. Along a row, crossings open and
close contours like brackets. So the crossing just before a contour's first one belongs to its parent, if
that one opens, and otherwise to a sibling.
"""

import numpy as np

from cpu_fallback.jit import kernel

MOST_VERTICES = 100_000_000
"""In one batch: about 1 GB. Only a field of noise hundreds of metres deep comes near it."""


@kernel
def _count_crossings(bands: np.ndarray, width: int) -> tuple[np.ndarray, int]:
    """The number of row crossings before each node, and the number of vertices of all contours."""
    before = np.empty(len(bands), dtype=np.int64)
    in_rows = 0
    for node in range(len(bands) - 1):
        before[node] = in_rows
        in_rows += abs(bands[node + 1] - bands[node])
    before[-1] = in_rows
    upper, lower, in_columns = bands[:-width], bands[width:], 0
    for node in range(len(upper)):
        in_columns += abs(upper[node] - lower[node])
    return before, in_rows + in_columns


@kernel
def _follow(
    grid: np.ndarray,
    bands: np.ndarray,
    before: np.ndarray,
    shape: tuple[int, int],
    first: int,
    level: int,
    mark: int,
    marks: np.ndarray,
    vertices: np.ndarray,
) -> int:
    """Walk one contour with its inside on the left; fill ``vertices``, mark crossings, return the length.

    The walker stands between an inner node and an outer one, and heads along (dx, dy).
    """
    rows, width = shape
    height = np.float32(level)
    inner, x, y, dx, dy = first, first % width, first // width % rows, 0, -1
    peak = grid[first] > height
    count = 0
    while True:
        outer, ahead = inner + dy - dx * width, dx + dy * width
        t = (height - grid[inner]) / (grid[outer] - grid[inner])
        vertices[count, 0] = np.float32(x) + t * np.float32(dy)
        vertices[count, 1] = np.float32(y) - t * np.float32(dx)
        count += 1
        if dy != 0:
            west = min(inner, outer)
            rank = level - bands[west]
            marks[before[west] + (rank if rank >= 0 else -rank - 1)] = -dy * mark
        left, right = grid[inner + ahead], grid[outer + ahead]
        left_in, right_in = (left > height) == peak, (right > height) == peak
        if right_in and not left_in:
            # A saddle. Summing diagonals first rounds alike from whichever side the cell is entered.
            centre = np.float32(0.25) * ((grid[inner] + right) + (grid[outer] + left))
            right_in = (centre > height) == peak
        if right_in:
            inner, x, y, dx, dy = outer + ahead, x + dx + dy, y + dy - dx, dy, -dx
        elif left_in:
            inner, x, y = inner + ahead, x + dx, y + dy
        else:
            dx, dy = -dy, dx
        if inner == first and dy == -1:
            return count


def trace_contours(grids: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Raises ``MemoryError`` past ``MOST_VERTICES``."""
    return _trace(grids, MOST_VERTICES)


@kernel
def _trace(
    grids: np.ndarray, limit: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    """Follow each contour from the first crossing that no earlier contour has marked."""
    grid, shape = grids.ravel(), grids.shape[1:]
    bands = np.empty(len(grid), dtype=np.int32)
    for node in range(len(grid)):
        bands[node] = np.int32(np.ceil(grid[node]))
    before, n_vertices = _count_crossings(bands, shape[1])
    if n_vertices > limit:
        raise MemoryError("too many contour vertices")
    vertices = np.empty((n_vertices, 2), dtype=np.float32)
    marks = np.zeros(before[-1], dtype=np.int32)  # +(contour + 1) where it opens, minus that where it closes.
    most = n_vertices // 4
    offsets = np.empty(most + 1, dtype=np.int64)
    levels, firsts, parents = np.empty(most, np.int64), np.empty(most, np.int64), np.empty(most, np.int64)
    offsets[0] = count = west = 0
    for crossing in range(len(marks)):
        if marks[crossing]:
            continue
        while before[west + 1] <= crossing:
            west += 1
        rank = crossing - before[west]
        level = bands[west] + rank if bands[west + 1] > bands[west] else bands[west] - 1 - rank
        start = offsets[count]
        length = _follow(grid, bands, before, shape, west + 1, level, count + 1, marks, vertices[start:])
        previous = marks[crossing - 1] if crossing else 0
        parents[count] = previous - 1 if previous >= 0 else parents[-previous - 1]
        offsets[count + 1], levels[count], firsts[count] = start + length, level, west + 1
        count += 1
    return (
        vertices,
        offsets[: count + 1].copy(),
        levels[:count].copy(),
        firsts[:count].copy(),
        parents[:count].copy(),
    )
