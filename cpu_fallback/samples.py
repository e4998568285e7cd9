"""The points of the sample squares that a survey's quality is read from."""

import numpy as np

from cpu_fallback.filing import Layout, cell_at, plain
from cpu_fallback.jit import helper, loops

_XY_BITS, _Z_BITS, _SQUARE_BITS = 13, 23, 13
_XY_MASK, _Z_MASK = 2**_XY_BITS - 1, 2**_Z_BITS - 1
_STEP = 0.001  # Metres.
_UNDER_SEA = 1_000_000  # Steps. No land lies so low, so z seldom starts again within a square.
_MOST_CELLS = 64
_RIDGE = 1e-3  # Square metres. It levels a plane that its points do not fix.


def pack_samples(xyz: np.ndarray, early: np.ndarray, squares: np.ndarray, layout: Layout) -> np.ndarray:
    samples = np.empty(len(xyz), np.int64)
    return samples[: _pack(np.ascontiguousarray(xyz), early, squares.ravel(), plain(layout), samples)]


@loops
def _pack(
    xyz: np.ndarray, early: np.ndarray, squares: np.ndarray, layout: Layout, samples: np.ndarray
) -> int:
    count, side = 0, layout[0]
    for point in range(len(xyz)):
        east, north = xyz[point, 0], xyz[point, 1]
        cell = cell_at(east, north, layout)
        if cell >= 0 and squares[cell] >= 0:
            x = int((east - np.floor(east / side) * side) / _STEP + 0.5)
            y = int((north - np.floor(north / side) * side) / _STEP + 0.5)
            z = (int(np.floor(xyz[point, 2] / _STEP + 0.5)) + _UNDER_SEA) & _Z_MASK
            square = early[point] << _SQUARE_BITS | squares[cell]
            samples[count] = ((square << _Z_BITS | z) << _XY_BITS | x) << _XY_BITS | y
            count += 1
    return count


@helper
def _unpack(sample: int, cuts: int, per_step: float) -> tuple[int, int, int, int]:
    """Its x, y and z in steps, and its cell. Half a step keeps a point on a cut clear of rounding."""
    x, y, z = sample >> _XY_BITS & _XY_MASK, sample & _XY_MASK, sample >> 2 * _XY_BITS & _Z_MASK
    column = min(int((x * cuts + 0.5) * per_step), cuts - 1)
    row = min(int((y * cuts + 0.5) * per_step), cuts - 1)
    return x, y, z, row * cuts + column


def square_relief(samples: np.ndarray, offsets: np.ndarray, cuts: np.ndarray, side: int) -> np.ndarray:
    relief = np.zeros((4, len(cuts)))
    last_seen, floors = np.full(_XY_MASK + 1, -1, np.int64), np.empty(_MOST_CELLS, np.int64)
    _measure_relief(samples, offsets, cuts, 1 / side, last_seen, floors, relief)
    return relief


@loops
def _measure_relief(
    samples: np.ndarray,
    offsets: np.ndarray,
    cuts: np.ndarray,
    per_step: float,
    last_seen: np.ndarray,
    floors: np.ndarray,
    relief: np.ndarray,
) -> None:
    """The points of a square come from the lowest up. ``last_seen`` is the last square to have each x."""
    for square in range(len(cuts)):
        for cell in range(cuts[square] * cuts[square]):
            floors[cell] = _Z_MASK
        heights = columns = steepest = 0
        lowest, previous = _Z_MASK, -1
        for item in range(offsets[square], offsets[square + 1]):
            x, _, z, cell = _unpack(samples[item], cuts[square], per_step)
            heights, columns = heights + (z != previous), columns + (last_seen[x] != square)
            previous, last_seen[x] = z, square
            lowest, floors[cell] = min(lowest, z), min(floors[cell], z)
            steepest = max(steepest, z - floors[cell])
        relief[0, square], relief[1, square] = heights, columns
        relief[2, square], relief[3, square] = max(previous - lowest, 0) * _STEP, steepest * _STEP


def cell_planes(
    samples: np.ndarray, offsets: np.ndarray, cuts: np.ndarray, cells: np.ndarray, side: int
) -> np.ndarray:
    shapes = np.zeros((4, cells[-1]))
    sums, planes = np.empty((_MOST_CELLS, 10)), np.empty((_MOST_CELLS, 3))
    _fit_cells(samples, offsets, cuts, cells, 1 / side, sums, planes, shapes)
    points, deviation, cubes, fourths = shapes
    unit, share = np.maximum(deviation, _STEP), 1 / np.maximum(points, 1)
    variance = unit * unit
    return np.stack([points, deviation, cubes * share / (variance * unit), fourths * share / variance**2])


@loops
def _fit_cells(
    samples: np.ndarray,
    offsets: np.ndarray,
    cuts: np.ndarray,
    cells: np.ndarray,
    per_step: float,
    sums: np.ndarray,
    planes: np.ndarray,
    shapes: np.ndarray,
) -> None:
    for square in range(len(cuts)):
        first, count, floor = cells[square], cuts[square] * cuts[square], _Z_MASK
        for cell in range(count):
            for term in range(sums.shape[1]):
                sums[cell, term] = 0.0
        for item in range(offsets[square], offsets[square + 1]):
            east, north, up, cell = _unpack(samples[item], cuts[square], per_step)
            floor = min(floor, up)
            x, y, z = east * _STEP, north * _STEP, (up - floor) * _STEP
            for term, value in enumerate((1.0, x, y, z, x * x, y * y, z * z, x * y, x * z, y * z)):
                sums[cell, term] += value
        for cell in range(count):
            shapes[0, first + cell], shapes[1, first + cell] = sums[cell, 0], _solve(sums[cell], planes[cell])
        for item in range(offsets[square], offsets[square + 1]):
            east, north, up, cell = _unpack(samples[item], cuts[square], per_step)
            off = (up - floor - planes[cell, 0] * east - planes[cell, 1] * north) * _STEP - planes[cell, 2]
            shapes[2, first + cell] += off * off * off
            shapes[3, first + cell] += off * off * off * off


@helper
def _solve(sums: np.ndarray, plane: np.ndarray) -> float:
    """Fill ``plane`` with its two slopes and its height at the origin, and give the deviation about it."""
    share = 1 / max(sums[0], 1.0)
    x, y, z = sums[1] * share, sums[2] * share, sums[3] * share
    xx, yy, zz = sums[4] * share - x * x + _RIDGE, sums[5] * share - y * y + _RIDGE, sums[6] * share - z * z
    xy, xz, yz = sums[7] * share - x * y, sums[8] * share - x * z, sums[9] * share - y * z
    determinant = xx * yy - xy * xy
    east, north = (xz * yy - yz * xy) / determinant, (yz * xx - xz * xy) / determinant
    plane[0], plane[1], plane[2] = east, north, z - east * x - north * y
    return np.sqrt(max(zz - east * xz - north * yz, 0.0))
