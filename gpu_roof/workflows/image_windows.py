"""Reading a window of some images, on the raster that the search for buildings works on."""

from itertools import product

import numpy as np
import shapely

from gpu_roof.cloud.index import grown
from gpu_roof.cloud.raster import Grid
from gpu_roof.imagery.layers import PIXEL, Layers
from gpu_roof.io.images import Image


def grid_of(box: np.ndarray) -> Grid:
    """The raster of a box (4,) whose sides lie between pixels."""
    return Grid.over(grown(box, -PIXEL / 2), PIXEL)


def grid_round(middle: np.ndarray, pixels: int) -> Grid:
    """The square raster, an even number of ``pixels`` across, round the place ``middle`` (2,)."""
    return grid_of(grown(np.tile(np.rint(middle / PIXEL) * PIXEL, 2), pixels * PIXEL / 2))


def images_in(images: list[Image], grid: Grid) -> list[Image]:
    """Those whose boxes reach into ``grid``."""
    corner = grid.origin[::-1] * PIXEL
    area = shapely.box(*corner, *(corner + PIXEL * np.array(grid.shape[::-1])))
    return [image for image in images if area.intersects(shapely.box(*image.box))]


def read_bands(image: Image, grid: Grid) -> np.ndarray:
    """The bands (C, H, W) of one image on ``grid``, with NaN where it has no data."""
    return image.read(grid.origin[::-1] * PIXEL, grid.shape, PIXEL)


def read_layers(images: list[Image], grid: Grid) -> Layers | None:
    """What ``images`` show of ``grid``, or None if they show nothing."""
    near = images_in(images, grid)
    colour_pixel = min((image.pixel for image in near if "red" in image.bands), default=PIXEL)
    return Layers.of((read_bands(image, grid) for image in near), colour_pixel)


def window_cores(images: list[Image], side: float, stride: float) -> list[np.ndarray]:
    """Squares of ``side`` on a lattice from the CRS's origin, cut down to the strides that images reach."""
    found: dict[tuple[int, ...], np.ndarray] = {}
    for image in images:
        low, high = np.floor(image.box[:2] / stride) * stride, np.ceil(image.box[2:] / stride) * stride
        for cell in product(*map(range, (low // side).astype(int), np.ceil(high / side).astype(int))):
            corner = np.array(cell) * side
            box = np.r_[np.maximum(low, corner), np.minimum(high, corner + side)]
            other = found.setdefault(cell, box)
            found[cell] = np.r_[np.minimum(box, other)[:2], np.maximum(box, other)[2:]]
    return [found[cell] for cell in sorted(found)]
