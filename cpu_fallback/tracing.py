"""Contour tracing and nesting in one raster scan.

A *crossing* is a level passing between two neighbouring nodes of a row. Along a row, crossings open and
close contours like brackets. So the crossing just before a contour's first one belongs to its parent, if
that one opens, and otherwise to a sibling.

Most contours lie on a wall, where many cross the very same edges. Such a *bundle* is walked only once.
"""

import math

import numpy as np

from cpu_fallback.jit import helper, int32, loops, unsigned

MOST_VERTICES = 100_000_000
"""In one batch: about 1 GB. Only a field of noise hundreds of metres deep comes near it."""
_ROOF, _LEVEL, _PARENT, _PIT, _START, _STOP, _BUNDLE = range(7)
"""The rows of the table of contours. The last is the number of contours in each one's bundle."""


def trace_contours(surfaces: np.ndarray, scale: float, shift: float) -> tuple[np.ndarray, ...]:
    """Raises ``MemoryError`` past ``MOST_VERTICES``."""
    roofs, _, width = surfaces.shape
    grids, counts = np.empty(surfaces.shape, np.float32), np.zeros((3, roofs), np.int64)
    flat, bands = grids.reshape(roofs, -1), np.empty(grids[0].size, np.int32)
    _count_crossings(
        surfaces.reshape(roofs, -1), np.float32(scale), np.float32(shift), width, bands, flat, counts
    )
    in_rows, in_columns, failed = counts
    if (n_vertices := in_rows.sum() + in_columns.sum()) > MOST_VERTICES:
        raise MemoryError("too many contour vertices")
    steps, marks = np.empty((n_vertices, 2), np.int32), np.empty(in_rows.max(), np.int32)
    table, areas = np.empty((7, n_vertices // 4), np.int64), np.empty(n_vertices // 4)
    count = _trace(flat, width, bands, marks, steps, table, areas)
    roof, level, parent, pit, start, stop = table[:_BUNDLE, :count]
    return grids, steps, roof, level, start, stop, parent, areas[:count], pit > 0, failed > 0


@loops
def _count_crossings(
    surfaces: np.ndarray,
    scale: float,
    shift: float,
    width: int,
    bands: np.ndarray,
    grids: np.ndarray,
    counts: np.ndarray,
) -> None:
    for roof in range(len(grids)):
        failed = in_rows = in_columns = 0
        for node in range(len(bands)):
            level = surfaces[roof, node] * scale + shift
            failed += level != level
            grids[roof, node] = level = level if level == level else shift
            bands[node] = int32(np.ceil(level))
        east, north = bands[1:], bands[width:]
        for node in range(len(north)):
            in_rows += abs(int32(east[node] - bands[node]))
            in_columns += abs(int32(north[node] - bands[node]))
        counts[0, roof], counts[1, roof], counts[2, roof] = in_rows, in_columns, failed


@helper
def _crossing_of(grid: np.ndarray, before: np.ndarray, west: int, level: int) -> int:
    """The number of the crossing of a ``level`` east of a node."""
    rank = level - math.ceil(grid[unsigned(west)])
    return unsigned(before[unsigned(west)] + max(rank, -1 - rank))


@helper(fastmath={"contract"})
def _follow(
    grid: np.ndarray,
    width: int,
    first: int,
    level: int,
    before: np.ndarray,
    marks: np.ndarray,
    mark: int,
    steps: np.ndarray,
) -> tuple[int, int, tuple[float, float, float]]:
    """Walk a contour with its inside on the left, mark its crossings, and fill ``steps``.

    Gives their number, the size of its bundle, and twice the area as a quadratic in the change of level.
    The walker stands between an inner node and an outer one, and heads along (dx, dy). The contours inside
    this one take the same turns, for as long as all that it found inside is still inside.
    """
    height = np.float32(level)
    inner, x, y, dx, dy, count = first, first % width, first // width, 0, -1, 0
    lowest = highest = grid[first]
    peak = lowest > height
    area = linear = quadratic = x0 = y0 = dx0 = dy0 = 0.0
    while True:
        outer, ahead = inner + dy - dx * width, dx + dy * width
        here = np.float64(grid[unsigned(inner)])
        motion = 1 / (grid[unsigned(outer)] - here)
        dx1, dy1 = motion * dy, -motion * dx
        x1, y1 = x + (level - here) * dx1, y + (level - here) * dy1
        area += x0 * y1 - y0 * x1
        linear += x0 * dy1 + dx0 * y1 - y0 * dx1 - dy0 * x1
        quadratic += dx0 * dy1 - dy0 * dx1
        x0, y0, dx0, dy0 = x1, y1, dx1, dy1
        if inner == first and dy == -1 and count:
            bundle = math.ceil(lowest) - level if peak else level - math.ceil(highest) + 1
            return count, bundle, (area, linear, quadratic)
        steps[count, 0], steps[count, 1] = 2 * (x + min(dy, 0)) + (dy == 0), y - max(dx, 0)
        count += 1
        if dy:
            marks[_crossing_of(grid, before, min(inner, outer), level)] = -dy * mark
        left, right = grid[unsigned(inner + ahead)], grid[unsigned(outer + ahead)]
        left_in, right_in = (left > height) == peak, (right > height) == peak
        if right_in and not left_in:
            # A saddle. Summing diagonals first rounds alike from whichever side the cell is entered.
            left = np.float32(0.25) * ((grid[inner] + right) + (grid[outer] + left))
            right_in = (left > height) == peak
        if right_in:
            inner, x, y, dx, dy = outer + ahead, x + dx + dy, y + dy - dx, dy, -dx
            lowest, highest = min(lowest, min(left, right)), max(highest, max(left, right))
        elif left_in:
            inner, x, y = inner + ahead, x + dx, y + dy
            lowest, highest = min(lowest, left), max(highest, left)
        else:
            dx, dy = -dy, dx


@loops
def _trace(
    grids: np.ndarray,
    width: int,
    before: np.ndarray,
    marks: np.ndarray,
    steps: np.ndarray,
    table: np.ndarray,
    areas: np.ndarray,
) -> int:
    """Follow each bundle from the first crossing that no earlier one has marked.

    A mark is +(contour + 1) where it opens, and minus that where it closes. Only a bundle's two ends get one.
    """
    count = start = 0
    for roof in range(len(grids)):
        grid, crossings = grids[roof], 0
        for node in range(len(grid) - 1):
            before[node + 1] = abs(int32(np.ceil(grid[node + 1]) - np.ceil(grid[node])))
        before[0] = 0
        for node in range(len(grid)):
            crossings += before[node]
            before[node] = crossings
        for crossing in range(crossings):
            marks[crossing] = 0

        crossing = west = 0
        while crossing < crossings:
            if marks[crossing]:
                crossing += table[_BUNDLE, abs(marks[crossing]) - 1]
                continue
            while before[unsigned(west + 1)] <= crossing:
                west += 1
            inward, rank = 1 if grid[west + 1] > grid[west] else -1, crossing - before[west]
            level = math.ceil(grid[west]) + (rank if inward > 0 else -1 - rank)
            length, bundle, terms = _follow(
                grid, width, west + 1, level, before, marks, count + 1, steps[start:]
            )
            stop, innermost = start + length, level + inward * (bundle - 1)
            for step in range(start, stop if bundle > 1 else start):
                if not steps[step, 0] & 1:
                    node = steps[step, 1] * width + (steps[step, 0] >> 1)
                    sign = 1 if marks[_crossing_of(grid, before, node, level)] > 0 else -1
                    marks[_crossing_of(grid, before, node, innermost)] = sign * (count + bundle)

            previous = marks[crossing - 1] if crossing else 0
            parent = previous - 1 if previous >= 0 else table[_PARENT, -previous - 1]
            for offset in range(0, inward * bundle, inward):
                table[_ROOF, count], table[_LEVEL, count], table[_PARENT, count] = (
                    roof,
                    level + offset,
                    parent,
                )
                table[_PIT, count], table[_BUNDLE, count] = inward < 0, bundle
                table[_START, count], table[_STOP, count] = start, stop
                areas[count] = (terms[0] + offset * (terms[1] + offset * terms[2])) / 2
                parent, count = count, count + 1
            start = stop
    return count
