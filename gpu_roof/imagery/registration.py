"""How far an image lies off a survey. Li and Tang match many points by hand; here the outlines vote."""

import numpy as np
import shapely
from scipy import fft

from gpu_roof.cloud.index import box_centres, box_round, cell_of, grown
from gpu_roof.cloud.outlines import outline_numbers
from gpu_roof.cloud.raster import CELL, Grid

DISTRICT, AROUND = 300.0, 50.0
"""Metres across a square whose outlines move as one, and round it where others have a vote too."""
FARTHEST, LEAST = 8.0, 1.5
"""Metres along either axis that are searched; and the shift under which the outlines' own error is more."""
FEWEST = 4
"""Outlines that must come to lie on buildings. One razed house must not be moved onto its neighbour."""
LEAST_OVERLAP, LEAST_GAIN = 0.5, 1.1
"""After a shift: the share of the lesser of the two areas that they have in common, and that over before."""


def shifts_onto(outlines: np.ndarray, buildings: np.ndarray) -> np.ndarray:
    """The shift (B, 2) that lays each of ``outlines`` on ``buildings``; zero unless its district agrees."""
    shifts, centres = np.zeros((len(outlines), 2)), box_centres(shapely.bounds(outlines))
    districts, trees = cell_of(centres, DISTRICT), [shapely.STRtree(own) for own in (outlines, buildings)]
    for district in np.unique(districts, axis=0):
        own = (districts == district).all(axis=1)
        box = grown(box_round(shapely.bounds(outlines[own])), AROUND)
        voters, targets = (tree.geometries[tree.query(shapely.box(*box))] for tree in trees)
        if min(len(voters), len(targets)) >= FEWEST:
            shifts[own] = _common_shift(voters, targets, Grid.over(box, CELL))
    return shifts


def _common_shift(outlines: np.ndarray, buildings: np.ndarray, grid: Grid) -> np.ndarray:
    numbers, built = outline_numbers(outlines, grid), outline_numbers(buildings, grid) > 0
    reach, drawn = round(FARTHEST / CELL), numbers > 0
    shape = [fft.next_fast_len(int(side) + reach) for side in grid.shape]
    overlaps = fft.irfft2(fft.rfft2(built, shape) * fft.rfft2(drawn, shape).conj(), shape)
    overlaps = np.roll(overlaps, reach, (0, 1))[: 2 * reach + 1, : 2 * reach + 1].round()
    # A small outline fits a large roof at many shifts, of which the shortest is taken.
    best = np.argwhere(overlaps == overlaps.max()) - reach
    north, east = best[np.hypot(*best.T).argmin()]
    on_buildings = np.bincount(numbers[np.roll(built, (-north, -east), (0, 1))], minlength=len(outlines) + 1)
    agreeing = (on_buildings > np.bincount(numbers.ravel(), minlength=len(outlines) + 1) / 2)[1:].sum()
    least = max(LEAST_OVERLAP * min(drawn.sum(), built.sum()), LEAST_GAIN * overlaps[reach, reach])
    clear = agreeing >= FEWEST and overlaps.max() > least and np.hypot(east, north) * CELL >= LEAST
    return np.array([east, north]) * CELL * clear
