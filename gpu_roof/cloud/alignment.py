"""Shifts: of footprints onto their roofs, and of an earlier survey onto a later one."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import shapely

from gpu_roof.backends.host import HOST
from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.cloud.filters import steepness
from gpu_roof.cloud.raster import Grid
from gpu_roof.cloud.walls import Walls

FARTHEST_SHIFT = 6.0
"""Metres along either axis that the usual search reaches."""
WIDEST_SHIFT = 30.0
"""Metres along either axis that the wide search reaches. Outlines traced on oblique images err so far."""
FARTHEST_ALONE = 2.0
"""Metres along either axis that one building may move apart from the others."""
LEAST_SHIFT = 0.75
"""Metres. A smaller shift is within what the inset allows for, and footprints are left alone."""
FEWEST_BUILDINGS = 3
"""That must agree on a shift. One razed building must not be moved onto its neighbour's roof."""
FEWEST_FOR_WIDE = 8
"""That must agree on a wide shift, which could move a whole razed street onto the next."""
VOTERS = 60
"""Buildings that a common shift is sought on. More would cost time and change nothing."""

# Fits and gains are on the scale of ``Walls``, where a detached house on its walls has nearly 1.
_LEAST_FIT, _LEAST_GAIN, _LEAST_CERTAINTY = 0.3, 0.08, 2.5
"""What a common shift must reach: a mean fit, a mean gain, and that gain in standard errors."""
_GOOD_FIT, _CLEAR_GAIN = 0.72, 0.3
"""What one building must reach to move by itself."""
_COST_ALONE, _COST_OF_TIE = 0.02, 1e-3
"""Fit that each metre of shift costs: for one building, and to let the shortest of equal shifts win."""
_MOST_OF_WIDTH = 0.75
"""Of area over perimeter, a quarter of a square's side. A shed that moved more could slide onto a house."""
_SETTLED_FIT, _SETTLED_SHIFT = 0.4, 4.0
"""Such a fit, within so many metres, is no flank of a better one farther off: the wide search is skipped."""
_NEAR_CERTAINTY, _WIDE_CERTAINTY = 4.2, 6.0
"""Standard deviations by which a peak must stand out. Among the wide search's thousands of shifts, chance
reaches 5. A fit as good as ``_SETTLED_FIT`` needs only the lower figure: it widens the deviation."""
_PEAK_FIT, _PEAK_LEAD = 0.05, 1.3
"""What a peak must also reach: a fit, and a ratio to any other peak."""

_FEWEST_CELLS, _MOST_CELLS = 100, 6000
"""That two surveys must share, and that their sideways shift is sought on."""
_FLOOR_WINDOW = 41
"""Cells across the window whose lowest point is the floor. It is wider than a house."""
_LEAST_SLOPE = 0.2
"""Gradient under which a cell cannot show a sideways shift."""
_ALIKE, _STOREY = 0.25, 2.5
"""Metres: the gap at which two heights begin to disagree, and the height of the lowest wall."""


def footprint_shifts(grid: Grid, tops: Array, outlines: np.ndarray, backend: Backend = HOST) -> np.ndarray:
    """The shift (B, 2) that puts each outline on its walls; zero unless the evidence is clear.

    First comes the shift that the buildings agree on. One that still misses its walls may then move a little
    by itself, if that makes it fit well.
    """
    walls = Walls(grid, tops, outlines, backend)
    common = _common_shift(walls)
    fit, shifts = walls.fit(common), np.tile(common, (len(outlines), 1))

    astray, trials = np.flatnonzero(fit < 1 - _CLEAR_GAIN), _square(FARTHEST_ALONE, 0.5)
    fits = walls.fit(common + trials, astray) - _COST_ALONE * np.hypot(*trials.T)[:, None]
    best = trials[fits.argmax(axis=0)]
    distance = np.hypot(*best.T)
    farthest = _MOST_OF_WIDTH * shapely.area(outlines[astray]) / shapely.length(outlines[astray])
    clear = fits.max(axis=0) > np.maximum(fit[astray] + _CLEAR_GAIN, _GOOD_FIT)
    clear &= (distance >= LEAST_SHIFT) & (distance < farthest)
    shifts[astray[clear]] += best[clear]
    return shifts


def _common_shift(walls: Walls) -> np.ndarray:
    voters, none = walls.sample(VOTERS), np.zeros(2)

    def mean_fit(shifts: np.ndarray) -> np.ndarray:
        return walls.fit(shifts, voters).mean(axis=-1)

    shift = _search(mean_fit)
    settled = mean_fit(shift) >= _SETTLED_FIT and np.hypot(*shift) < _SETTLED_SHIFT
    wide = None if settled or len(voters) < FEWEST_FOR_WIDE else FitMap.of(walls, voters).wide_shift()
    if wide is not None:
        return _search(mean_fit, wide, walls.grid.size)
    return shift if np.hypot(*shift) >= LEAST_SHIFT and _agreed(walls.fit(none), walls.fit(shift)) else none


@dataclass(frozen=True)
class FitMap:
    """How well some buildings fit their walls at each of S shifts, as far as the wide search reaches."""

    shifts: np.ndarray
    """(S, 2)"""
    fits: np.ndarray
    """(S,) the mean over the buildings."""
    buildings: int

    @classmethod
    def of(cls, walls: Walls, rows: np.ndarray) -> Self:
        """For those of ``rows`` that have data about them."""
        rows, reach = rows[walls.seen(rows)], int(WIDEST_SHIFT / walls.grid.size)
        shifts = _square(reach, 1) * walls.grid.size
        return cls(shifts, walls.fit(shifts, rows).sum(axis=1) / max(len(rows), 1), len(rows))

    @classmethod
    def pooled(cls, maps: list[Self]) -> Self:
        """For the buildings of all ``maps``, which are of one cell size."""
        buildings = sum(one.buildings for one in maps)
        fits = np.sum([one.fits * one.buildings for one in maps], axis=0) / max(buildings, 1)
        return cls(maps[0].shifts, fits, buildings)

    def at(self, shift: np.ndarray) -> float:
        """The best fit within the usual search of ``shift``."""
        return float(self.fits[self._about(shift)].max())

    @property
    def nearby(self) -> float:
        """The best fit within the usual search."""
        return self.at(np.zeros(2))

    def fits_nearby(self) -> bool:
        """Whether the usual search finds a peak that is more than chance, and not clearly beaten."""
        return self._is_peak(self.nearby, _NEAR_CERTAINTY) and _PEAK_LEAD * self.nearby > self.fits.max()

    def wide_shift(self) -> np.ndarray | None:
        """The shift (2,) beyond the usual search that clearly beats all others, if one does."""
        best, peak = self.shifts[self.fits.argmax()], self.fits.max()
        # The flank of a peak just out of reach lies within the usual search, and is no rival.
        rival = self.fits[~self._about(best)].max()
        beyond = np.abs(best).max() > FARTHEST_SHIFT
        certain = self._is_peak(peak, _NEAR_CERTAINTY if peak >= _SETTLED_FIT else _WIDE_CERTAINTY)
        clear = self.buildings >= FEWEST_FOR_WIDE and peak > _PEAK_LEAD * rival
        return best if beyond and certain and clear else None

    def _about(self, shift: np.ndarray) -> np.ndarray:
        return np.abs(self.shifts - shift).max(axis=1) <= FARTHEST_SHIFT

    def _is_peak(self, fit: float, certainty: float) -> bool:
        return bool(fit > max(_PEAK_FIT, self.fits.mean() + certainty * self.fits.std()))


def _agreed(before: np.ndarray, after: np.ndarray) -> bool:
    """Whether the buildings, with these fits, gain from a shift by more than chance."""
    seen = (before != 0) | (after != 0)
    if seen.sum() < FEWEST_BUILDINGS:
        return False
    gain = (after - before)[seen]
    error = gain.std(ddof=1) / np.sqrt(len(gain))
    return bool(gain.mean() > max(_LEAST_GAIN, _LEAST_CERTAINTY * error) and after[seen].mean() > _LEAST_FIT)


def survey_shift(grid: Grid, now: Array, before: Array, backend: Backend = HOST) -> np.ndarray:
    """The shift (3,) that lays the raster ``before`` on ``now``; zero if they have too little in common.

    It counts the cells that agree, so whatever has fallen in between has no say.
    """
    xp, width = backend.xp, now.shape[1]
    rim = int(FARTHEST_SHIFT / grid.size) + 3  # The fine search and the parabola go a few cells farther.
    inner = xp.zeros(now.shape, dtype=bool)
    inner[rim:-rim, rim:-rim] = True
    both = xp.flatnonzero(inner & xp.isfinite(now) & xp.isfinite(before))
    if len(both) < _FEWEST_CELLS:
        return np.zeros(3)
    lowest = backend.window_minimum(
        xp.where(xp.isnan(before), xp.inf, before).astype(xp.float32), _FLOOR_WINDOW
    )
    level = steepness(now, xp).ravel() < _LEAST_SLOPE * grid.size
    floor, now, before = lowest.ravel(), now.ravel(), before.ravel()
    # Roofs may all have dropped alike, so only the lowest quarter can show the difference in datum.
    raised = before[both] - floor[both]
    bare = both[raised <= xp.sort(raised)[len(both) // 4]]
    rise = commonest(now[bare] - before[bare], xp)
    sloping = both[~level[both]]
    cells = sloping[:: max(len(sloping) // _MOST_CELLS, 1)]
    later = now[cells] - rise - floor[cells]

    def steps_of(shifts: np.ndarray) -> Array:
        return backend.to_device(np.rint(shifts / grid.size).astype(np.int64) @ np.array([1, width]))

    def agreement(shifts: np.ndarray) -> np.ndarray:
        earlier = before[cells - steps_of(shifts)[:, None]] - floor[cells]
        # Heights agree where nothing fell. Cut off at one storey, they also agree where a roof only dropped.
        gaps = earlier - later, xp.minimum(earlier, _STOREY) - xp.minimum(later, _STOREY)
        likeness, known = sum(xp.exp(-xp.abs(gap) / _ALIKE) for gap in gaps), xp.isfinite(earlier)
        total, count = xp.where(known, likeness, 0).sum(axis=1), known.astype(xp.float64).sum(axis=1)
        return backend.to_host(total / xp.maximum(2 * count, 1))

    best = np.rint(_search(agreement) / grid.size) * grid.size
    peaks = [_peak_between(*agreement(best + np.outer((-1, 0, 1), axis) * grid.size)) for axis in np.eye(2)]
    gaps = now[bare] - before[bare - steps_of(best[None])]
    gaps = xp.concatenate([gaps[xp.isfinite(gaps)], xp.full(1, rise)])
    return np.append(best + np.multiply(peaks, grid.size), commonest(gaps, xp))


def _peak_between(low: float, middle: float, high: float) -> float:
    """Where a parabola through three scores a cell apart has its top, within the middle cell."""
    bend = max(2 * middle - low - high, 1e-9)
    return float(np.clip((high - low) / (2 * bend), -0.49, 0.49))


def _search(
    score: Callable[[np.ndarray], np.ndarray], start: np.ndarray | None = None, reach: float = FARTHEST_SHIFT
) -> np.ndarray:
    """The best shift within ``reach`` of ``start``, by metres and then by quarters of a metre."""
    best = np.zeros(2) if start is None else start
    for offsets in (_square(reach, 1.0), _square(0.75, 0.25)):
        trials = best + offsets
        best = trials[np.argmax(score(trials) - _COST_OF_TIE * np.hypot(*trials.T))]
    return best


def _square(reach: float, step: float) -> np.ndarray:
    """Shifts (S, 2) on a grid, row by row from the south-west."""
    steps = np.arange(-reach, reach + step / 2, step)
    return np.stack(np.meshgrid(steps, steps), axis=2).reshape(-1, 2)


def commonest(values: Array, xp: Any = np) -> float:
    """The middle of the narrowest range that holds a fifth of ``values``."""
    ordered, count = xp.sort(values), len(values) // 5
    start = int((ordered[count:] - ordered[: len(ordered) - count]).argmin())
    return float(ordered[start + count // 2])
