"""Strip adjustment: how far each flight line lies from the others, from the planes that two of them share.

If line a is off by (dx, dy, dz), it sees a plane of gradient g too high by dz - g · (dx, dy). Level ground so
gives the heights of the lines, and pitched roofs their places.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import number_keys
from gpu_roof.cloud.points import Cloud, HeldPoints
from gpu_roof.cloud.raster import Grid
from gpu_roof.surface.planes import fit_planes

SQUARE = 3.0
"""Side of the squares that planes are fitted in, in metres. One in four is used."""
FEWEST_POINTS, FEWEST_PAIRS = 6, 8
"""Of one line in a square; and of squares that two lines share."""
SMOOTH_SHARE = 0.6
"""Only this share of the planes, the smoothest, is used: the rest are trees, walls and rubble."""
LEAST_GAP = 0.06
"""Lines that agree within this many metres are left alone."""
MOST_GAP = 2.0
"""Metres. Lines that differ by more are not of the same surface."""
MOST_LINES = 100
"""In a block. With more, the field is being used for something else."""
SIGNIFICANCE = 4.0
"""An error is taken off only if it is this many times its standard error."""
MOST_OFF_CENTRE, MOST_BEND = 0.6, 0.15
"""Metres from a square's middle to that of a line's points; and gradient between two views of one plane."""
_LINE_NUMBERS = 1 << 16  # That LAS allows.
_PULL = 0.002  # Toward no shift, in squares. It settles what no slope shows.
_SCALES = (0.5, 0.2, 0.1, 0.05, 0.05)  # Metres of misfit at which a square's say is halved, round by round.


@dataclass(frozen=True)
class Adjustment:
    """The errors of some flight lines."""

    lines: np.ndarray
    """(L,) ascending."""
    errors: np.ndarray
    """(L, 3) metres."""

    @property
    def gap(self) -> float:
        """The most that two lines differ by, along any axis."""
        return float(np.ptp(self.errors, axis=0).max())

    def apply(self, cloud: Cloud) -> Cloud:
        """The points with the errors of their lines taken off."""
        if cloud.line is None:
            return cloud
        place = np.searchsorted(self.lines, cloud.line).clip(max=len(self.lines) - 1)
        return replace(cloud, xyz=cloud.xyz - self.errors[place] * (self.lines[place] == cloud.line)[:, None])


@dataclass(frozen=True)
class LineSample:
    """The last returns of one square in four, on the backend."""

    views: Array
    """(N,) the square and the line of each, as one number."""
    xyz: Array
    """(N, 3), with x and y from the middle of the square."""

    @classmethod
    def of(cls, points: HeldPoints, box: np.ndarray, backend: Backend) -> Self:
        """Of the ``points`` in the squares that ``box`` (4,) touches."""
        xp, grid = backend.xp, Grid.over(box, SQUARE)
        if points.line is None:
            return cls(xp.zeros(0, dtype=xp.int64), xp.zeros((0, 3)))
        x, y = (axis.ravel() for axis in grid.centres())
        used = np.append((x // SQUARE % 2 == 0) & (y // SQUARE % 2 == 0), False)  # The last is off the grid.
        squares = backend.cell_numbers(points.xyz, grid.layout)
        chosen = xp.flatnonzero(backend.to_device(used)[squares] & ~points.early)
        squares, middles = squares[chosen], backend.to_device(np.column_stack([x, y, np.zeros(len(x))]))
        xyz = xp.take(points.xyz, chosen, axis=0) - xp.take(middles, squares, axis=0)
        return cls(squares * _LINE_NUMBERS + points.line[chosen].astype(xp.int64), xyz)


def adjust_lines(samples: list[LineSample], backend: Backend) -> Adjustment | None:
    """The adjustment that samples of one box call for; None if their lines agree, or are not recorded."""
    xp = backend.xp
    keys, xyz = xp.concatenate([one.views for one in samples]), xp.concatenate([one.xyz for one in samples])
    if len(keys) == 0:
        return None
    views, view = number_keys(keys, xp)
    squares, named = np.divmod(backend.to_host(views), _LINE_NUMBERS)
    lines, line = np.unique(named, return_inverse=True)
    if not 1 < len(lines) <= MOST_LINES:
        return None
    planes = fit_planes(xyz[:, :2], xyz[:, 2], view, len(views), xp)
    table = xp.stack([planes.count, planes.residual, *planes.centre, planes.slope_x, planes.slope_y])
    first, second, gradient, gap = _shared_planes(backend.to_host(table), squares, line)
    if len(gap) < FEWEST_PAIRS:
        return None
    terms, rows = np.zeros((len(gap), len(lines), 3)), np.arange(len(gap))
    terms[rows, first] = np.c_[-gradient, np.ones(len(gap))]
    terms[rows, second] = -terms[rows, first]
    pairs = np.bincount(np.r_[first, second], minlength=len(lines))
    terms[:, pairs.argmax()] = 0  # The line with the most overlap stays where it is.
    errors, doubt = _robust_solve(terms.reshape(len(gap), -1), gap)
    sure = (np.abs(errors) > SIGNIFICANCE * doubt).reshape(-1, 3) & (pairs >= FEWEST_PAIRS)[:, None]
    adjustment = Adjustment(lines, (errors.reshape(-1, 3) * sure).round(2))
    # On a roof of 30°, a sideways error shows as about half as much in height.
    shown = np.ptp(adjustment.errors, axis=0) * (0.5, 0.5, 1)
    return adjustment if shown.max() > LEAST_GAP else None


def _robust_solve(design: np.ndarray, gap: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Least squares that give ever less say to the squares that misfit; and the standard errors."""
    say = np.ones(len(gap))
    for scale in _SCALES:
        inverse = np.linalg.inv(design.T @ (design * say[:, None]) + _PULL * np.eye(design.shape[1]))
        errors = inverse @ design.T @ (say * gap)
        misfit = design @ errors - gap
        say = 1 / (1 + (misfit / scale) ** 2)
    deviation = max(1.5 * float(np.median(np.abs(misfit))), 0.01)
    return errors, deviation * np.sqrt(np.diag(inverse))


def _shared_planes(planes: np.ndarray, square: np.ndarray, line: np.ndarray) -> tuple[np.ndarray, ...]:
    """For each square that two lines see as a plane: the lines, its gradient (P, 2), and the first's lead."""
    count, residual, x, y, z, slope_x, slope_y = planes
    middle, gradient = z - slope_x * x - slope_y * y, np.column_stack([slope_x, slope_y])
    usable = np.flatnonzero((count >= FEWEST_POINTS) & (np.hypot(x, y) < MOST_OFF_CENTRE))
    if len(usable):
        usable = usable[residual[usable] <= np.quantile(residual[usable], SMOOTH_SHARE)]
    a, b = usable[:-1], usable[1:]
    paired = (square[a] == square[b]) & (np.abs(middle[a] - middle[b]) < MOST_GAP)
    paired &= np.hypot(*(gradient[a] - gradient[b]).T) < MOST_BEND
    a, b = a[paired], b[paired]
    return line[a], line[b], (gradient[a] + gradient[b]) / 2, middle[a] - middle[b]
