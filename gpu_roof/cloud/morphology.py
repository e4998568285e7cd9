"""The progressive morphological ground filter (Zhang et al. 2003, doi:10.1109/TGRS.2003.810682)."""

import numpy as np
from scipy import ndimage

from gpu_roof.cloud.index import GridIndex, cell_of

WINDOWS = (3, 5, 9, 17, 33, 65, 101)
"""Sides of the openings, in cells of one metre. The last must be wider than the widest building."""
SLOPE = 0.2
"""Terrain gradient that the height allowance grows with."""
MOST_RISE = 2.0
"""Cap on that allowance, in metres: less than the lowest building."""
LEAST_RISE = 0.3

_BLOCK = 600.0  # Blocks bound the raster however the tiles are scattered.
_PIT = 1.0


def filter_ground(xyz: np.ndarray) -> np.ndarray:
    """Mask (N,) of the points that lie on the ground."""
    ground = np.zeros(len(xyz), dtype=bool)
    blocks, fine = GridIndex(xyz, _BLOCK), GridIndex(xyz, 20.0)
    for own in np.split(blocks.order, np.flatnonzero(np.diff(blocks.keys)) + 1) if len(xyz) else []:
        corner = cell_of(xyz[own[0], :2], _BLOCK) * _BLOCK
        reach = WINDOWS[-1] + 8
        _, near = fine.query(np.r_[corner - reach, corner + _BLOCK + reach][None])
        cells = cell_of(xyz[near, :2], 1.0)
        # An empty rim lets a window hang over the edge, or the uphill side of a slope would be cut off.
        origin = cells.min(axis=0) - WINDOWS[-1] // 2
        lowest = np.full(cells.max(axis=0) - origin + 1 + WINDOWS[-1] // 2, np.inf)
        np.minimum.at(lowest, tuple((cells - origin).T), xyz[near, 2])
        floor, ceiling = (bound[tuple((cell_of(xyz[own, :2], 1.0) - origin).T)] for bound in _bounds(lowest))
        ground[own] = (xyz[own, 2] >= floor) & (xyz[own, 2] <= ceiling)
    return ground


def _bounds(lowest: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The least and the greatest height of ground in each cell, from its lowest return (infinite if none)."""
    # A lone return from under the ground would drag every wide opening down with it.
    third_lowest = ndimage.rank_filter(lowest, 2, size=7, mode="constant", cval=np.inf)
    floor = np.where(np.isfinite(third_lowest), third_lowest - _PIT, -np.inf)
    surface = np.where(lowest < floor, np.inf, lowest)
    ceiling, previous = np.full(lowest.shape, np.inf), WINDOWS[0]
    for window in WINDOWS:
        eroded = ndimage.minimum_filter(surface, window, mode="nearest")
        opened = ndimage.maximum_filter(
            np.where(np.isfinite(eroded), eroded, -np.inf), window, mode="nearest"
        )
        ceiling = np.minimum(ceiling, opened + min(LEAST_RISE + SLOPE * (window - previous), MOST_RISE))
        previous = window
    return floor, ceiling
