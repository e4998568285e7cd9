"""Bringing the shapes of any layer into the working CRS."""

import geopandas as gpd
import numpy as np
import shapely

from gpu_roof.io.crs import WorkingCrs
from gpu_roof.io.vectors.footprints import repair_outlines


def in_metres(shapes: gpd.GeoSeries, working_crs: WorkingCrs) -> np.ndarray:
    """Points, lines and valid polygons in metres, or None. With no CRS, they are in the working one."""
    moved = working_crs.shapes_to_metres(shapes.to_numpy(), shapes.crs or working_crs.crs)
    moved[shapely.is_empty(moved)] = None
    areas = shapely.get_dimensions(moved) == 2
    moved[areas] = repair_outlines(moved[areas])[0]
    return moved


def working_crs_of(result: gpd.GeoDataFrame) -> WorkingCrs:
    """A CRS to measure a result in, near the buildings that the survey reached."""
    bounds = shapely.bounds(result.geometry.to_numpy())
    reached = (result["n_points"] > 0).to_numpy(dtype=bool, na_value=False)
    place = np.nanmedian(bounds[reached if reached.any() else ~reached, :2], axis=0)
    return WorkingCrs.near(result.crs, place, "the result")


def inner_points(shapes: np.ndarray) -> np.ndarray:
    """The x and y (B, 2) of a point on each of ``shapes``; NaN for None."""
    points = shapely.point_on_surface(shapes)
    return np.column_stack([shapely.get_x(points), shapely.get_y(points)])
