"""Buildings at the edge of the survey. On a slope, ground that is seen on one side only is misjudged."""

import numpy as np
import shapely

from gpu_roof.cloud.index import grown
from gpu_roof.cloud.raster import Grid
from gpu_roof.streaming.point_cache import BlockPoints

AROUND = 4.0
"""Metres beyond a footprint's bounds at which the survey is looked for. The ground and debris lie within."""
_CELL = 3.0
"""Side of the cells that it is looked for in, in metres. At any useful density, none is empty by chance."""
_FEWEST_EMPTY = 2
"""Of the eight places round a building. One may be a pond."""


def at_edge(points: BlockPoints, outlines: np.ndarray) -> np.ndarray:
    """Mask of the ``outlines`` that the survey does not surround."""
    west, south, east, north = grown(shapely.bounds(outlines), AROUND).T
    middle, centre = (west + east) / 2, (south + north) / 2
    x = np.column_stack([west, middle, east, east, east, middle, west, west])
    y = np.column_stack([south, south, south, centre, north, north, north, centre])
    box = np.array([west.min(), south.min(), east.max(), north.max()])
    grid = Grid.over(box, _CELL)
    tops = grid.tops(points.clouds(grown(box, _CELL)))
    return np.isnan(tops[grid.cells(np.stack([x, y], axis=-1))]).sum(axis=1) >= _FEWEST_EMPTY
