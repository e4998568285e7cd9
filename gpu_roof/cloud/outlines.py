"""From labelled points to polygons."""

import numpy as np
import shapely
from scipy import ndimage

from gpu_roof.cloud.points import BUILDING, Cloud
from gpu_roof.cloud.raster import CELL, Grid


def tidy_outlines(shapes: np.ndarray) -> np.ndarray:
    """Take the staircase off the walls."""
    return shapely.simplify(shapely.normalize(shapely.simplify(shapes, 0)), 1.2 * CELL)


def classified_outlines(cloud: Cloud, least_area: float) -> np.ndarray:
    """Outlines of the points in the building class. Buildings that touch come out as one."""
    last = cloud.take(~cloud.early)
    last = last.take(np.argsort(last.classes == BUILDING, kind="stable"))  # A roof wins its cell.
    grid = Grid(last.xyz)
    mask = ndimage.binary_opening(grid.spread(last.xyz, last.classes == BUILDING, 1.5), np.ones((3, 3)))
    shapes, _ = grid.polygons(mask)
    return tidy_outlines(shapes[shapely.area(shapes) >= least_area])
