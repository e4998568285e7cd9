"""The survey behind the stored samples. It must never change, so it uses no simulator and no random draw."""

import geopandas as gpd
import laspy
import numpy as np
import shapely

CORNER = np.array([780_010.0, 2_051_010.0])
DAMAGED = [0, 1, 0, 1]


def write_street(folder):
    """Two gabled houses and two heaps, as street.las and street.gpkg."""
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(-6, 78, 0.4), np.arange(-6, 14, 0.4)))
    x, y = x + 0.1 * np.sin(97 * y + 31 * x), y + 0.1 * np.sin(89 * x + 17 * y)
    gable, heap = 7 - 0.6 * np.abs(y - 4), 1.6 + 0.6 * np.sin(1.9 * x + y) * np.cos(2.3 * y - 0.7 * x)
    built = (x > 0) & (x < 72) & (x % 20 < 12) & (y > 0) & (y < 8)
    z = np.where(built, np.where(x // 20 % 2 == 1, heap, gable), 0) + 0.02 * np.sin(211 * x + 173 * y)
    header = laspy.LasHeader(version="1.4", point_format=6)
    header.scales, header.offsets = np.full(3, 0.001), np.r_[CORNER, 0]
    data = laspy.LasData(header)
    data.xyz, data.classification = np.c_[x + CORNER[0], y + CORNER[1], z + 30], np.where(built, 1, 2)
    data.write(folder / "street.las")
    west, south = CORNER
    houses = [shapely.box(west + start, south, west + start + 12, south + 8) for start in range(0, 80, 20)]
    gpd.GeoDataFrame(geometry=houses, crs=32618).to_file(folder / "street.gpkg")
