"""A surface raster in place of a cloud: a point at the centre of each cell."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from gpu_roof.cloud.points import Cloud
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.crs import Bounds
from gpu_roof.io.rasters import Window, open_raster, raster_crs, read_heights, transformed
from gpu_roof.io.surveys.tile import Tile, file_stamp

_WINDOW = 1024
MOST_CELLS = 10**11


def open_dsm(path: Path) -> Tile:
    """It is read by window, like a COPC file."""
    with open_raster(path) as raster:
        if raster.count > 2 or raster.dtypes[0] == "uint8":
            raise GpuRoofError(
                f"{path}: this is a picture, not heights. "
                "Give a DSM, with one band of elevations, and the picture as --ortho."
            )
        if raster.height * raster.width > MOST_CELLS:
            raise GpuRoofError(
                f"{path}: it has more than the limit of {MOST_CELLS:,} cells. Cut it into tiles."
            )
        spans = (
            [(start, min(start + _WINDOW, side)) for start in range(0, side, _WINDOW)]
            for side in raster.shape
        )
        windows, place = list(product(next(spans), next(spans))), path.absolute()
        areas = tuple((_bounds(raster, window), partial(_chunks, place, [window])) for window in windows)
        bounds, count = _bounds(raster, ((0, raster.height), (0, raster.width))), raster.height * raster.width
        crs, z_unit = raster_crs(raster)
    return Tile(
        str(path), count, bounds, partial(_chunks, place, windows), crs, z_unit, 0, file_stamp(path), areas
    )


def _place(raster: Any, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    return transformed(raster.transform, np.column_stack([column, row]))


def _bounds(raster: Any, window: Window) -> Bounds:
    x, y = _place(raster, *np.transpose(list(product(*window)))).T.tolist()
    return min(x), min(y), max(x), max(y)


def _chunks(path: Path, windows: list[Window]) -> Iterator[Cloud]:
    for window in windows:
        with open_raster(path) as raster:
            heights = read_heights(raster, window)
            row, column = np.nonzero(np.isfinite(heights))
            xy = _place(raster, row + window[0][0] + 0.5, column + window[1][0] + 0.5)
        yield Cloud.from_xyz(np.column_stack([xy, heights[row, column]]))
