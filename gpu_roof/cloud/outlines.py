"""From labelled points to polygons, and from polygons to cells."""

import numpy as np
import scipy
import shapely

from gpu_roof.cloud.points import BUILDING, Cloud
from gpu_roof.cloud.raster import CELL, GDAL_LOCK, Grid


def tidy_outlines(shapes: np.ndarray) -> np.ndarray:
    """Take the staircase off the walls."""
    return shapely.simplify(shapely.normalize(shapely.simplify(shapes, 0)), 1.2 * CELL)


def classified_outlines(cloud: Cloud, least_area: float) -> np.ndarray:
    """Outlines of the points in the building class. Buildings that touch come out as one."""
    last = cloud.take(~cloud.early)
    last = last.take(np.argsort(last.classes == BUILDING, kind="stable"))  # A roof wins its cell.
    grid = Grid(last.xyz)
    mask = scipy.ndimage.binary_opening(grid.spread(last.xyz, last.classes == BUILDING, 1.5), np.ones((3, 3)))
    shapes, _ = grid.polygons(mask)
    return tidy_outlines(shapes[shapely.area(shapes) >= least_area])


def outline_numbers(outlines: np.ndarray, grid: Grid) -> np.ndarray:
    """A raster of the number, from 1, of the outline that the middle of each cell is in; 0 for none."""
    from rasterio import features

    if len(outlines) == 0:
        return np.zeros(grid.shape, dtype=np.int32)
    numbered = zip(outlines, range(1, len(outlines) + 1), strict=True)
    with GDAL_LOCK:
        return features.rasterize(numbered, grid.shape, transform=grid.transform(), dtype="int32")


def share_under(shapes: np.ndarray, cover: np.ndarray) -> np.ndarray:
    """The share of each of ``shapes`` that lies under the polygons ``cover``, which should not overlap."""
    own, other = shapely.STRtree(cover).query(shapes, "intersects")
    areas = shapely.area(shapely.intersection(shapes[own], cover[other]))
    return np.bincount(own, areas, len(shapes)) / shapely.area(shapes)
