"""Points into the cells of a raster, and out of them again by building."""

import numpy as np

from cpu_fallback.jit import helper, loops

Layout = tuple[float, int, int, int, int]

_GROUND, _BUILDING = 2, 6  # ASPRS classes.


def plain(layout: Layout) -> Layout:
    """With Python's own types, so that a kernel is compiled only once."""
    size, south, west, rows, columns = layout
    return float(size), int(south), int(west), int(rows), int(columns)


@helper
def cell_at(x: float, y: float, layout: Layout) -> int:
    """The number of the cell that holds a place, or -1."""
    size, south, west, rows, columns = layout
    row, column = np.floor(y / size) - south, np.floor(x / size) - west
    return int(row * columns + column) if 0 <= row < rows and 0 <= column < columns else -1


def cell_numbers(xyz: np.ndarray, layout: Layout) -> np.ndarray:
    numbers = np.empty(len(xyz), np.int64)
    _number_cells(np.ascontiguousarray(xyz), plain(layout), numbers)
    return numbers


@loops
def _number_cells(xyz: np.ndarray, layout: Layout, numbers: np.ndarray) -> None:
    _, _, _, rows, columns = layout
    for point in range(len(xyz)):
        cell = cell_at(xyz[point, 0], xyz[point, 1], layout)
        numbers[point] = cell if cell >= 0 else rows * columns


def group_by(keys: np.ndarray, size: int) -> tuple[np.ndarray, np.ndarray]:
    order, ends = np.empty(len(keys), np.int64), np.zeros(size + 2, np.int64)
    _counting_sort(keys, ends, order)
    return order, ends[:-1]


@loops
def _counting_sort(keys: np.ndarray, ends: np.ndarray, order: np.ndarray) -> None:
    """Each count is kept two places on, so that the cursors are left as the offsets."""
    for item in range(len(keys)):
        ends[keys[item] + 2] += 1
    for key in range(2, len(ends)):
        ends[key] += ends[key - 1]
    for item in range(len(keys)):
        cursor = keys[item] + 1
        order[ends[cursor]] = item
        ends[cursor] += 1


def cell_extremes(xyz: np.ndarray, classes: np.ndarray, early: np.ndarray, layout: Layout) -> np.ndarray:
    least = np.full((4, *layout[3:]), np.inf)
    _keep_extremes(np.ascontiguousarray(xyz), classes, early, plain(layout), least.reshape(4, -1))
    return least


@loops
def _keep_extremes(
    xyz: np.ndarray, classes: np.ndarray, early: np.ndarray, layout: Layout, least: np.ndarray
) -> None:
    for point in range(len(xyz)):
        cell, z = cell_at(xyz[point, 0], xyz[point, 1], layout), xyz[point, 2]
        if cell >= 0:
            least[0, cell] = min(least[0, cell], z)
            least[1, cell] = min(least[1, cell], z if classes[point] != _BUILDING else np.inf)
            least[2, cell] = min(least[2, cell], z if classes[point] == _GROUND else np.inf)
            least[3, cell] = min(least[3, cell], np.inf if early[point] else -z)


def gather_points(
    xyz: np.ndarray, order: np.ndarray, runs: np.ndarray, offsets: np.ndarray, frames: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
    count = offsets[-1]
    gathered = np.empty(count, np.int64), np.empty(count, np.int64), np.empty((count, 2)), np.empty(count)
    _gather(xyz, order, runs, offsets, frames, *gathered)
    return gathered


@loops
def _gather(
    xyz: np.ndarray,
    order: np.ndarray,
    runs: np.ndarray,
    offsets: np.ndarray,
    frames: np.ndarray,
    index: np.ndarray,
    owner: np.ndarray,
    xy: np.ndarray,
    z: np.ndarray,
) -> None:
    for run in range(len(runs)):
        start, frame = runs[run, 0], runs[run, 1]
        cos, sin = frames[frame, 3], frames[frame, 4]
        for item in range(offsets[run], offsets[run + 1]):
            point = order[start + item - offsets[run]]
            x, y = xyz[point, 0] - frames[frame, 0], xyz[point, 1] - frames[frame, 1]
            index[item], owner[item], z[item] = point, frame, xyz[point, 2] - frames[frame, 2]
            xy[item, 0], xy[item, 1] = x * cos + y * sin, y * cos - x * sin
