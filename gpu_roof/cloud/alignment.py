"""Small shifts: of footprints onto their roofs, and of an earlier survey onto a later one."""

from collections.abc import Callable

import numpy as np
import shapely
from scipy import ndimage

from gpu_roof.cloud.raster import Grid

FARTHEST_SHIFT = 6.0
"""Metres along either axis."""
LEAST_SHIFT = 0.75
"""A smaller one is within what the inset allows for, and footprints are left alone."""
FEWEST_BUILDINGS = 3
"""One razed building must not be moved onto its neighbour's roof."""
FARTHEST_ALONE = 2.0
_PROBES, _WALL, _CLEAR_GAIN, _GOOD_FIT = 24, 1.5, 0.3, 0.72
_SAMPLES, _ALIKE, _STOREY, _FLOOR_WINDOW = 6000, 0.25, 2.5, 41


def footprint_shifts(grid: Grid, tops: np.ndarray, outlines: np.ndarray) -> np.ndarray:
    """The shift (B, 2) that puts each outline on its walls; zero unless the evidence is clear.

    First comes the shift that the buildings agree on. One that still misses its walls may then move a little
    by itself, if that makes it fit well. ``grid`` must reach twice ``FARTHEST_SHIFT`` past the outlines.
    """
    inside, outside = _wall_probes(outlines)

    def walls(rows: np.ndarray | slice, shift: np.ndarray) -> np.ndarray:
        """How much of each outline stands on a drop, from -1 to 1."""
        drop = tops[grid.cells(inside[rows] + shift)] - tops[grid.cells(outside[rows] + shift)]
        return np.nan_to_num(np.clip(drop / _WALL, -1, 1)).mean(axis=-1)

    sample = slice(None, None, -(-len(outlines) // 60))
    common = _search(lambda shift: walls(sample, shift).mean())
    common *= (
        _agreed(walls(slice(None), np.zeros(2)), walls(slice(None), common))
        and np.hypot(*common) >= LEAST_SHIFT
    )
    fit, shifts = walls(slice(None), common), np.tile(common, (len(outlines), 1))
    astray, trials = np.flatnonzero(fit < 1 - _CLEAR_GAIN), _square(FARTHEST_ALONE, 0.5)
    fits = walls(astray, common + trials[:, None, None]) - 0.02 * np.hypot(*trials.T)[:, None]
    best = trials[fits.argmax(axis=0)]
    clear = (fits.max(axis=0) > np.maximum(fit[astray] + _CLEAR_GAIN, _GOOD_FIT)) & (
        np.hypot(*best.T) >= LEAST_SHIFT
    )
    # It must stay mostly where it was, or a shed would slide onto the house beside it.
    clear &= np.hypot(*best.T) < 0.75 * shapely.area(outlines[astray]) / shapely.length(outlines[astray])
    shifts[astray[clear]] += best[clear]
    return shifts


def _wall_probes(outlines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points (B, probes, 2) just inside each outline, and their partners outside, clear of the eaves."""
    parts, owner = shapely.get_parts(shapely.orient_polygons(outlines), return_index=True)
    rings = shapely.get_exterior_ring(parts[np.unique(owner, return_index=True)[1]])
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    sides = np.diff(xy, axis=0)
    along = np.r_[0, np.cumsum(np.hypot(*sides.T) * (np.diff(ring) == 0))]
    start = along[np.unique(ring, return_index=True)[1]]
    reached = start[:, None] + shapely.length(rings)[:, None] * (np.arange(_PROBES) + 0.37) / _PROBES
    side = np.searchsorted(along, reached) - 1
    ahead = sides[side] / np.hypot(*sides.T)[side, None]
    place, inward = xy[side] + ahead * (reached - along[side])[..., None], ahead[..., ::-1] * (-1, 1)
    return place + 0.4 * inward, place - 1.2 * inward


def _agreed(before: np.ndarray, after: np.ndarray) -> bool:
    seen = (before != 0) | (after != 0)
    if seen.sum() < FEWEST_BUILDINGS:
        return False
    gain = (after - before)[seen]
    return bool(
        gain.mean() > max(0.08, 2.5 * gain.std(ddof=1) / np.sqrt(len(gain))) and after[seen].mean() > 0.3
    )


def survey_shift(grid: Grid, now: np.ndarray, before: np.ndarray) -> np.ndarray:
    """The shift (3,) that lays the raster ``before`` on ``now``; zero if they have too little in common.

    It counts the cells that agree, so whatever has fallen in between has no say.
    """
    rim = int(FARTHEST_SHIFT / grid.size) + 3
    inner = np.zeros(now.shape, dtype=bool)
    inner[rim:-rim, rim:-rim] = True
    both = inner & np.isfinite(now) & np.isfinite(before)
    if both.sum() < 100:
        return np.zeros(3)
    # Roofs may all have dropped alike, so only the lowest places can show the difference in datum.
    floor = ndimage.minimum_filter(np.nan_to_num(before, nan=np.inf), _FLOOR_WINDOW)
    with np.errstate(invalid="ignore"):
        bare = both & (before - floor <= np.quantile((before - floor)[both], 0.25))
    rise = _commonest((now - before)[bare])
    # Only slopes and edges can show a sideways shift.
    rows, columns = np.nonzero(both & ~(np.hypot(*np.gradient(now)) < 0.2 * grid.size))
    rows, columns = (cells[:: max(len(cells) // _SAMPLES, 1)] for cells in (rows, columns))

    def agreement(shift: np.ndarray) -> float:
        across, up = np.rint(shift / grid.size).astype(int)
        pair = (
            np.array([now[rows, columns] - rise, before[rows - up, columns - across]]) - floor[rows, columns]
        )
        # Heights agree where nothing fell. Cut off at one storey, they also agree where a roof only dropped.
        gap = np.diff([pair, np.minimum(pair, _STOREY)], axis=1)
        return float(np.nansum(np.exp(-np.abs(gap) / _ALIKE)) / max(np.isfinite(gap).sum(), 1))

    shift = np.rint(_search(agreement) / grid.size) * grid.size
    for axis in np.eye(2) * grid.size:  # A parabola through three scores finds the part of a cell.
        low, middle, high = (
            agreement(np.rint(shift / grid.size) * grid.size + step * axis) for step in (-1, 0, 1)
        )
        shift = shift + axis * np.clip((high - low) / max(4 * middle - 2 * low - 2 * high, 1e-9), -0.49, 0.49)
    across, up = np.rint(shift / grid.size).astype(int)
    gaps = (now - np.roll(before, (up, across), axis=(0, 1)))[bare]
    return np.append(shift, _commonest(np.append(gaps[np.isfinite(gaps)], rise)))


def _search(score: Callable[[np.ndarray], float]) -> np.ndarray:
    """The best shift, by metres and then by quarters. The shortest wins a tie."""
    best = np.zeros(2)
    for reach, step in ((FARTHEST_SHIFT, 1.0), (0.75, 0.25)):
        best = max(best + _square(reach, step), key=lambda shift: score(shift) - 1e-3 * np.hypot(*shift))
    return best


def _square(reach: float, step: float) -> np.ndarray:
    steps = np.arange(-reach, reach + step / 2, step)
    return np.stack(np.meshgrid(steps, steps), axis=2).reshape(-1, 2)


def _commonest(values: np.ndarray) -> float:
    """The middle of the narrowest range that holds a fifth of ``values``."""
    ordered, count = np.sort(values), len(values) // 5
    start = (ordered[count:] - ordered[: len(ordered) - count]).argmin()
    return float(ordered[start + count // 2])
