"""How well outlines stand on the walls of a surface, as they lie or shifted."""

import numpy as np
import shapely

from gpu_roof.backends.host import HOST
from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.cloud.extremes import nearest_cells
from gpu_roof.cloud.raster import Grid
from gpu_roof.cloud.rings import round_outlines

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

    def __init__(self, grid: Grid, tops: Array, outlines: np.ndarray, backend: Backend = HOST) -> None:
        self.grid, self.tops, self.backend = grid, tops, backend
        place, outward = round_outlines(_largest_parts(outlines), PROBES, _STAGGER)
        self._inside = place - _INSIDE * outward
        self._probes = np.dstack([grid.in_cells(self._inside), grid.in_cells(place + _OUTSIDE * outward)])
        self._by_place = np.lexsort(shapely.bounds(outlines).T)

    def sample(self, most: int) -> np.ndarray:
        """Up to ``most`` rows, spread by place, so that the order of the rows has no say."""
        return self._by_place[:: -(-len(self._by_place) // most)]

    def seen(self, rows: np.ndarray) -> np.ndarray:
        """Mask of the ``rows`` that have data at a third of their probes or more."""
        known = self.backend.xp.isfinite(self.tops)
        cells = nearest_cells(known, self.grid, self._inside[rows], 0, 1, self.backend)
        return self.backend.to_host(cells >= 0).reshape(-1, PROBES).mean(axis=1) > 1 / 3

    def fit(self, shifts: np.ndarray, rows: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The fit (..., rows) of outlines at each of ``shifts`` (..., 2). A probe with no data counts 0."""
        probes, steps = map(
            self.backend.to_device, (self._probes[rows], shifts.reshape(-1, 2) / self.grid.size)
        )
        fits = self.backend.to_host(self.backend.wall_fits(self.tops, probes, steps, WALL))
        return fits.T.reshape(*shifts.shape[:-1], len(fits))


def _largest_parts(outlines: np.ndarray) -> np.ndarray:
    largest, several = outlines.copy(), shapely.get_type_id(outlines) != shapely.GeometryType.POLYGON
    parts, owner = shapely.get_parts(outlines[several], return_index=True)
    by_size = np.lexsort((-shapely.area(parts), owner))
    largest[several] = parts[by_size[np.unique(owner[by_size], return_index=True)[1]]]
    return largest
