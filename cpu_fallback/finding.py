"""The rasters that buildings are found in. Inner loops run along a row, so that they vectorise."""

import numpy as np

from cpu_fallback.jit import helper, loops

_COMBINATIONS = ("min", "max", "sum")


@loops
def rasterise_points(
    xyz: np.ndarray,
    classes: np.ndarray,
    early: np.ndarray,
    colour: np.ndarray,
    tally_of: np.ndarray,
    frame: tuple[float, int, int, int],
    highest: np.ndarray,
    sums: np.ndarray,
    lowest: np.ndarray,
) -> None:
    """Most points outside the raster only reach ``lowest``."""
    (size, south, west, coarse), (_, rows, columns) = frame, highest.shape
    rim = (lowest.shape[0] * coarse - rows) // 2
    for point in range(len(xyz)):
        tally, z = tally_of[classes[point]], np.float32(xyz[point, 2])
        row, column = int(np.floor(xyz[point, 1] / size)) - south, int(np.floor(xyz[point, 0] / size)) - west
        if tally < 0 or not (-rim <= row < rows + rim and -rim <= column < columns + rim):
            continue
        square = np.uint32(row + rim) // np.uint32(coarse), np.uint32(column + rim) // np.uint32(coarse)
        lowest[square] = min(lowest[square], z)
        if not (0 <= row < rows and 0 <= column < columns):
            continue
        highest[0, row, column] = max(highest[0, row, column], z)
        highest[2, row, column] = max(highest[2, row, column], -z)
        sums[0, row, column] += 1
        if early[point]:
            sums[1, row, column] += 1
        else:
            highest[1, row, column] = max(highest[1, row, column], z)
        if len(colour):
            green, others = 2 * np.float32(colour[point, 1]), np.float32(colour[point, 0]) + colour[point, 2]
            sums[2, row, column] += green - others
            sums[3, row, column] += green + others
        if tally:
            sums[tally, row, column] += 1


def over_window(raster: np.ndarray, side: int, how: str) -> np.ndarray:
    """The rows of a window are combined first, and then its columns."""
    raster = np.ascontiguousarray(raster, np.float32)
    result, line = np.empty_like(raster), np.empty(raster.shape[1] + side - 1, np.float32)
    _over_window(raster, side // 2, _COMBINATIONS.index(how), line, result)
    return result


@loops
def _over_window(raster: np.ndarray, reach: int, how: int, line: np.ndarray, result: np.ndarray) -> None:
    rows, columns = raster.shape
    for row in range(rows):
        for step in range(2 * reach + 1):
            _combine(line[reach:], raster[min(max(row + step - reach, 0), rows - 1)], columns, how, step == 0)
        for step in range(reach):
            line[step], line[reach + columns + step] = line[reach], line[reach + columns - 1]
        for step in range(2 * reach + 1):
            _combine(result[row], line[step:], columns, how, step == 0)


@helper
def _combine(kept: np.ndarray, new: np.ndarray, count: int, how: int, first: bool) -> None:
    if first:
        for i in range(count):
            kept[i] = new[i]
    elif how == 0:
        for i in range(count):
            kept[i] = new[i] if (new[i] < kept[i]) | (new[i] != new[i]) else kept[i]
    elif how == 1:
        for i in range(count):
            kept[i] = new[i] if (new[i] > kept[i]) | (new[i] != new[i]) else kept[i]
    else:
        for i in range(count):
            kept[i] += new[i]


def fill_gaps(raster: np.ndarray) -> np.ndarray:
    """Every cell is worked out, as that is quicker than a branch on each."""
    result = np.empty(raster.shape, np.float32)
    _fill_gaps(np.ascontiguousarray(raster), *np.zeros((2, raster.shape[1] + 2), np.float32), result)
    return result


@loops
def _fill_gaps(raster: np.ndarray, totals: np.ndarray, counts: np.ndarray, result: np.ndarray) -> None:
    (rows, columns), zero, one = raster.shape, np.float32(0), np.float32(1)
    for row in range(rows):
        for i in range(columns):
            totals[i + 1] = counts[i + 1] = zero
        for near in range(max(row - 1, 0), min(row + 2, rows)):
            for i in range(columns):
                value = raster[near, i]
                totals[i + 1] += value if value == value else zero
                counts[i + 1] += one if value == value else zero
        for i in range(columns):
            value = raster[row, i]
            mean = (totals[i] + totals[i + 1] + totals[i + 2]) / (counts[i] + counts[i + 1] + counts[i + 2])
            result[row, i] = value if value == value else mean


def squeeze(values: np.ndarray, scale: float, result: np.ndarray) -> None:
    """Cell by cell."""
    _squeeze(values.ravel(), np.float32(scale), result.reshape(-1))


@loops
def _squeeze(values: np.ndarray, scale: np.float32, result: np.ndarray) -> None:
    for i in range(len(values)):
        squeezed = values[i] / (abs(values[i]) + scale)
        result[i] = squeezed if squeezed == squeezed else np.float32(0)


def sum_spans(raster: np.ndarray, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
    """Each from its start on."""
    sums = np.empty(len(start))
    _sum_spans(raster.ravel(), start, stop, sums)
    return sums


@loops
def _sum_spans(values: np.ndarray, start: np.ndarray, stop: np.ndarray, sums: np.ndarray) -> None:
    for run in range(len(sums)):
        total = 0.0
        for cell in range(start[run], stop[run]):
            total += values[cell]
        sums[run] = total


def easiest_labels(labels: np.ndarray, cost: np.ndarray, cells: np.ndarray) -> np.ndarray:
    """The first of equals wins, in the order south, west, east, north."""
    found = np.empty(len(cells), np.int32)
    _easiest_labels(labels.ravel(), cost.ravel(), labels.shape[1], cells, found)
    return found


@loops
def _easiest_labels(
    labels: np.ndarray, cost: np.ndarray, columns: int, cells: np.ndarray, found: np.ndarray
) -> None:
    for place in range(len(cells)):
        label, least = np.int32(0), np.float32(np.inf)
        for step in (-columns, -1, 1, columns):
            near = np.uint64(cells[place] + step)
            easier = (labels[near] > 0) & (cost[near] < least)
            label, least = labels[near] if easier else label, cost[near] if easier else least
        found[place] = label
