"""One longitude and latitude for each building, for the formats and the people that want no outline."""

import geopandas as gpd
import numpy as np
import shapely

from gpu_roof.io.crs import WGS84, is_local_grid, reproject

DECIMALS = 7
"""Of a degree: about a centimetre."""


def positions(table: gpd.GeoDataFrame) -> np.ndarray:
    """Longitude and latitude (B, 2) of a point on each row's geometry; NaN where there is none."""
    if is_local_grid(table.crs):
        return np.full((len(table), 2), np.nan)
    shapes = table.geometry.to_numpy()
    known = np.isfinite(shapely.bounds(shapes)).all(axis=1) & np.isfinite(shapely.length(shapes))
    xy, owner = shapely.get_coordinates(shapely.point_on_surface(shapes[known]), return_index=True)
    lonlat = np.full((len(table), 2), np.nan)
    lonlat[np.flatnonzero(known)[owner]] = reproject(xy, table.crs, WGS84)
    return np.where(np.isfinite(lonlat), lonlat, np.nan).round(DECIMALS)
