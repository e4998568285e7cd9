"""Filters and searches on a raster of heights."""

import numpy as np

from cpu_fallback.jit import helper, loops


def _padded(raster: np.ndarray, width: int, value: float) -> np.ndarray:
    rows, columns = raster.shape
    padded = np.full((rows + 2 * width, columns + 2 * width), value, np.float32)
    padded[width : width + rows, width : width + columns] = raster
    return padded


def window_minimum(raster: np.ndarray, side: int, rim: int = 0) -> np.ndarray:
    width = side // 2 + rim
    padded = _padded(raster, width, np.inf) if width else np.ascontiguousarray(raster)
    least = np.empty([length + 2 * rim for length in raster.shape], np.float32)
    _slide_window(padded, side, np.empty((side + 4, padded.shape[1]), np.float32), least)
    return least


@helper(forceinline=False)
def _lesser(one: np.ndarray, other: np.ndarray, step: int, count: int, least: np.ndarray) -> None:
    """Of ``one`` and of ``other`` from ``step`` on. It vectorises only if ``least`` is neither of them."""
    for item in range(np.uint64(count)):  # An unsigned index needs no check for wrapping round.
        a, b = one[item], other[item + np.uint64(step)]
        least[item] = a if a < b else b


@loops
def _slide_window(raster: np.ndarray, side: int, scratch: np.ndarray, least: np.ndarray) -> None:
    """Rows go in bands of ``side``. A window is the end of one band and the start of the next.

    Along a row, the width that each value stands for is doubled until it is ``side``.
    """
    columns, starts, spans = raster.shape[1], side, side + 2  # Each of those two has two rows, used in turn.
    for first in range(0, len(least), side):
        for row in range(side - 1, -1, -1):
            below = scratch[row + 1] if row < side - 1 else raster[first + row]
            _lesser(raster[first + row], below, np.int64(0), columns, scratch[row])
        for row in range(min(side, len(least) - first)):
            newest, start = raster[first + row + side - 1], scratch[starts + row % 2]
            _lesser(newest, scratch[starts + 1 - row % 2] if row else newest, np.int64(0), columns, start)
            turn, width = 0, 1
            _lesser(scratch[row], start, np.int64(0), columns, scratch[spans])
            while 2 * width < side:
                span = scratch[spans + turn]
                _lesser(span, span, width, columns - 2 * width + 1, scratch[spans + 1 - turn])
                turn, width = 1 - turn, 2 * width
            span = scratch[spans + turn]
            _lesser(span, span, side - width, least.shape[1], least[first + row])


def mean_of_nine(raster: np.ndarray) -> np.ndarray:
    means = np.empty(raster.shape, np.float32)
    _average(_padded(raster, 1, np.nan), means)
    return means


@loops
def _average(padded: np.ndarray, means: np.ndarray) -> None:
    zero, one = np.float32(0), np.float32(1)
    for row in range(means.shape[0]):
        for column in range(means.shape[1]):
            total = count = zero
            for down in range(3):
                for across in range(3):
                    value = padded[row + down, column + across]
                    total += value if value == value else zero
                    count += one if value == value else zero
            means[row, column] = total / count


def stray_cells(lowest: np.ndarray, reach: int, company: int, depth: float) -> np.ndarray:
    stray = np.zeros(lowest.shape, bool)
    _mark_strays(_padded(lowest, reach, np.inf), reach, company, np.float32(depth), stray)
    return stray


@loops
def _mark_strays(padded: np.ndarray, reach: int, company: int, depth: np.float32, stray: np.ndarray) -> None:
    side = 2 * reach + 1
    for row in range(stray.shape[0]):
        for column in range(stray.shape[1]):
            limit = padded[row + reach, column + reach] + depth
            known = near = down = 0  # Both counts take in the cell itself.
            while down < side and near <= company:
                for across in range(side):
                    value = padded[row + down, column + across]
                    known += value < np.inf
                    near += value <= limit
                down += 1
            stray[row, column] = near <= company and known > company


def first_known(known: np.ndarray, cells: np.ndarray, steps: np.ndarray, count: int) -> np.ndarray:
    found = np.full((len(cells), count), -1, np.int64)
    _walk(np.ascontiguousarray(known), cells, steps, found)
    return found


@loops
def _walk(known: np.ndarray, cells: np.ndarray, steps: np.ndarray, found: np.ndarray) -> None:
    rows, columns = known.shape
    for item in range(len(cells)):
        count = step = 0
        while count < found.shape[1] and step < len(steps):
            row, column = cells[item, 0] + steps[step, 0], cells[item, 1] + steps[step, 1]
            if 0 <= row < rows and 0 <= column < columns and known[row, column]:
                found[item, count] = row * columns + column
                count += 1
            step += 1


def wall_fits(tops: np.ndarray, probes: np.ndarray, shifts: np.ndarray, wall: float) -> np.ndarray:
    fits = np.zeros((len(probes), len(shifts)))
    _sum_drops(np.ascontiguousarray(tops), probes, shifts, wall, fits)
    return fits / probes.shape[1]


@loops
def _sum_drops(
    tops: np.ndarray, probes: np.ndarray, shifts: np.ndarray, wall: float, fits: np.ndarray
) -> None:
    rows, columns = tops.shape
    for outline in range(len(probes)):
        for probe in range(probes.shape[1]):
            x_in, y_in = probes[outline, probe, 0], probes[outline, probe, 1]
            x_out, y_out = probes[outline, probe, 2], probes[outline, probe, 3]
            for shift in range(len(shifts)):
                dx, dy = shifts[shift, 0], shifts[shift, 1]
                x0, y0, x1, y1 = x_in + dx, y_in + dy, x_out + dx, y_out + dy
                if min(min(x0, x1), min(y0, y1)) >= 0 and max(x0, x1) < columns and max(y0, y1) < rows:
                    drop = (tops[np.uint32(y0), np.uint32(x0)] - tops[np.uint32(y1), np.uint32(x1)]) / wall
                    fits[outline, shift] += min(max(drop, -1.0), 1.0) if drop == drop else 0.0
