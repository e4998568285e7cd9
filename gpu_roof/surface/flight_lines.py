"""Strip adjustment: how far each flight line lies from the others, from the planes that two of them share.

If line a is off by (dx, dy, dz), it sees a plane of gradient g too high by dz - g · (dx, dy). Level ground so
gives the heights of the lines, and pitched roofs their places.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace

import numpy as np

from gpu_roof.cloud.index import cell_key, cell_of
from gpu_roof.cloud.points import Cloud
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


def adjust_lines(clouds: Iterable[Cloud]) -> Adjustment | None:
    """The adjustment that the points call for; None if their lines agree, or are not recorded."""
    sample = Cloud.join([_sample(cloud) for cloud in clouds if cloud.line is not None])
    lines = np.flatnonzero(np.bincount(sample.lines()))
    if not 1 < len(lines) <= MOST_LINES:
        return None
    first, second, gradient, gap = _shared_planes(sample, np.searchsorted(lines, sample.lines()), len(lines))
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


def _sample(cloud: Cloud) -> Cloud:
    column, row = cell_of(cloud.xyz[:, 0], SQUARE), cell_of(cloud.xyz[:, 1], SQUARE)
    return cloud.take(((column | row) & 1 == 0) & ~cloud.early)


def _shared_planes(sample: Cloud, line: np.ndarray, lines: int) -> tuple[np.ndarray, ...]:
    """For each square that two lines see as a plane: the lines, its gradient (P, 2), and the first's lead."""
    cells = cell_of(sample.xyz[:, :2], SQUARE)
    square = np.unique(cell_key(*cells.T), return_inverse=True)[1]
    groups, group = np.unique(square * lines + line, return_inverse=True)
    planes = fit_planes(sample.xyz[:, :2] - (cells + 0.5) * SQUARE, sample.xyz[:, 2], group, len(groups), np)
    x, y, z = planes.centre
    middle, gradient = z - planes.slope_x * x - planes.slope_y * y, np.c_[planes.slope_x, planes.slope_y]
    usable = np.flatnonzero((planes.count >= FEWEST_POINTS) & (np.hypot(x, y) < MOST_OFF_CENTRE))
    if len(usable):
        usable = usable[planes.residual[usable] <= np.quantile(planes.residual[usable], SMOOTH_SHARE)]
    a, b = usable[:-1], usable[1:]
    paired = (groups[a] // lines == groups[b] // lines) & (np.abs(middle[a] - middle[b]) < MOST_GAP)
    paired &= np.hypot(*(gradient[a] - gradient[b]).T) < MOST_BEND
    a, b = a[paired], b[paired]
    return groups[a] % lines, groups[b] % lines, (gradient[a] + gradient[b]) / 2, middle[a] - middle[b]
