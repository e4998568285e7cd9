"""GeoTIFFs for tests and benchmarks."""

import numpy as np
import rasterio
from scipy import ndimage

from gpu_roof.cloud.raster import Grid
from tests.scenes import ORIGIN, UTM


def write_raster(path, bands, pixel=0.5, corner=ORIGIN, crs=UTM, **profile):
    """``bands`` (C, H, W) from the north, with the south-west ``corner``."""
    count, height, width = bands.shape
    place = rasterio.Affine(pixel, 0, corner[0], 0, -pixel, corner[1] + pixel * height)
    with rasterio.open(
        path, "w", "GTiff", width, height, count, crs, place, bands.dtype, **profile
    ) as raster:
        raster.write(bands)
    return path


def write_dsm_and_ortho(cloud, crs, folder, pixel=0.1):
    """As photogrammetry programs do: the top point of each pixel, with small gaps filled."""
    grid, order = Grid(cloud.xyz, pixel), np.argsort(cloud.xyz[:, 2])
    top = np.full(grid.shape, -1)
    top[grid.cells(cloud.xyz[order])] = order
    distance, nearest = ndimage.distance_transform_edt(top < 0, return_indices=True)
    top, known = top[tuple(nearest)][::-1], distance[::-1] <= 3
    heights = np.where(known, cloud.xyz[top, 2], -9999).astype(np.float32)[None]
    place = pixel, grid.origin[::-1] * pixel, crs
    return (
        write_raster(folder / "dsm.tif", heights, *place, nodata=-9999),
        write_raster(folder / "ortho.tif", np.moveaxis(cloud.colour[top], -1, 0) * known, *place),
    )
