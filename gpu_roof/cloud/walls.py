"""How well outlines stand on the walls of a surface, as they lie or shifted."""

import numpy as np
import shapely
from numpy.lib.stride_tricks import sliding_window_view

from gpu_roof.cloud.raster import Grid

PROBES = 24
"""Places round each outline at which a wall is sought."""
WALL = 1.5
"""Metres of drop that count as a whole wall. The lowest shed has as much."""
_INSIDE, _OUTSIDE = 0.4, 1.2
"""Metres from the outline at which the roof and the ground are read: the ground, clear of the eaves."""
_STAGGER = 0.37
"""Share of their spacing by which the probes are moved along, so that none falls on a square's corner."""


class Walls:
    """B outlines over a raster of the highest points. A fit runs from -1, in a pit, to 1, on a drop."""

    def __init__(self, grid: Grid, tops: np.ndarray, outlines: np.ndarray) -> None:
        self.grid, self.tops = grid, tops
        self.inside, self.outside = _probes(outlines)
        self._by_place = np.lexsort(shapely.bounds(outlines).T)

    def sample(self, most: int) -> np.ndarray:
        """Up to ``most`` rows, spread by place, so that the order of the rows has no say."""
        return self._by_place[:: -(-len(self._by_place) // most)]

    def seen(self, rows: np.ndarray) -> np.ndarray:
        """Mask of the ``rows`` that have data at a third of their probes or more."""
        return np.isfinite(self._read(self.inside[rows])).mean(axis=1) > 1 / 3

    def fit(self, shifts: np.ndarray, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The fit (..., rows) of outlines at each of ``shifts`` (..., 2). A probe with no data counts 0."""
        shifts = shifts[..., None, None, :]
        return _score(self._read(self.inside[rows] + shifts) - self._read(self.outside[rows] + shifts)).mean(
            -1
        )

    def fit_map(self, reach: int, rows: np.ndarray) -> np.ndarray:
        """The summed fit of outlines at every shift of up to ``reach`` whole cells, by row and column."""
        side = 2 * reach + 1
        level = np.nanmin(self.tops, initial=np.inf)  # Taken off, so that single precision is enough.
        padded = np.pad((self.tops - level).astype(np.float32), side, constant_values=np.nan)
        windows = sliding_window_view(padded, (side, side))

        def around(xy: np.ndarray) -> np.ndarray:
            row, column = (
                (cells + side - reach).clip(0, count - 1)
                for cells, count in zip(self.grid.cells(xy), windows.shape, strict=False)
            )
            return windows[row, column]

        total = np.zeros((side, side))
        for row in rows:
            total += _score(around(self.inside[row]) - around(self.outside[row])).mean(axis=0)
        return total

    def _read(self, xy: np.ndarray) -> np.ndarray:
        row, column = self.grid.cells(xy)
        on = (row >= 0) & (row < self.grid.shape[0]) & (column >= 0) & (column < self.grid.shape[1])
        return np.where(on, self.tops[row * on, column * on], np.nan)


def _score(drop: np.ndarray) -> np.ndarray:
    return np.where(np.isnan(drop), 0, np.clip(drop / WALL, -1, 1))


def _probes(outlines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Points (B, PROBES, 2) just inside the largest part of each outline, and their partners outside it."""
    parts, owner = shapely.get_parts(outlines, return_index=True)
    by_size = np.lexsort((-shapely.area(parts), owner))
    largest = parts[by_size[np.unique(owner[by_size], return_index=True)[1]]]
    rings = shapely.get_exterior_ring(shapely.normalize(largest))  # Clockwise, from a corner set by place.

    xy, ring = shapely.get_coordinates(rings, return_index=True)
    sides = np.diff(xy, axis=0)
    lengths = np.hypot(*sides.T)
    # The rings are laid end to end on one line, with no length for the jump from each to the next.
    along = np.r_[0, np.cumsum(lengths * (np.diff(ring) == 0))]
    ring_start = along[np.unique(ring, return_index=True)[1]]
    reached = ring_start[:, None] + shapely.length(rings)[:, None] * (np.arange(PROBES) + _STAGGER) / PROBES
    side = np.searchsorted(along, reached) - 1
    ahead = sides[side] / lengths[side, None]
    place = xy[side] + ahead * (reached - along[side])[..., None]
    inward = np.stack([ahead[..., 1], -ahead[..., 0]], axis=-1)
    return place + _INSIDE * inward, place - _OUTSIDE * inward
