"""A surface raster in place of a cloud: a point at the centre of each cell."""

from collections.abc import Iterator
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from gpu_roof.cloud.points import Cloud
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.crs import Bounds
from gpu_roof.io.files import File, file_stamp
from gpu_roof.io.rasters import Window, is_raster, open_raster, raster_crs, read_heights, transformed
from gpu_roof.io.surveys.tile import PictureError, SurveyFormat, Tile
from gpu_roof.io.vrt import is_vrt

MOST_CELLS = 10**11
"""In one raster: 25,000 km² at half a metre. The list of its windows must fit in memory."""
_WINDOW = 1024
"""Cells along the side of the windows that it is read in."""
_ENDINGS = (".tif", ".tiff", ".asc", ".img", ".bil", ".flt", ".dem", ".grd", ".sdat", "hdr.adf")
"""A VRT is not among them, as in a folder it only repeats the files beside it."""


def open_dsm(file: File) -> Tile:
    """Read the header of any raster that GDAL knows. Its cells are read by window, like a COPC file's."""
    with open_raster(file) as raster:
        if not 1 <= raster.count <= 2 or (raster.dtypes[0] == "uint8" and raster.scales[0] == 1):
            raise PictureError(
                f"{file}: this is a picture, not heights; or heights in 8 bits, which are too coarse. "
                "Give a DSM, with one band of elevations, and the picture as --ortho."
            )
        if raster.height * raster.width > MOST_CELLS:
            raise GpuRoofError(
                f"{file}: it has more than the limit of {MOST_CELLS:,} cells. Cut it into tiles."
            )
        windows, place = list(product(_spans(raster.height), _spans(raster.width))), file.absolute()
        crs, z_unit = raster_crs(raster)
        if crs is None and raster.crs:  # A local grid.
            crs = CRS.from_wkt(raster.crs.to_wkt())
        companions = [Path(name) for name in raster.files[1:]]  # Those of a VRT hold its cells.
        return Tile(
            str(file),
            raster.height * raster.width,
            _bounds(raster, ((0, raster.height), (0, raster.width))),
            partial(_chunks, place, windows),
            crs,
            z_unit,
            stamp=" ".join(file_stamp(one) for one in [file, *filter(Path.is_file, companions)]),
            areas=tuple((_bounds(raster, window), partial(_chunks, place, [window])) for window in windows),
            file=place,
            z_step=abs(raster.scales[0]) if "int" in raster.dtypes[0] else 0.0,
            cell=abs(raster.transform.determinant) ** 0.5,
        )


def _recognises(file: File, head: bytes) -> bool:
    return head.startswith((b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")) or is_vrt(head) or is_raster(file)


def _spans(cells: int) -> list[tuple[int, int]]:
    return [(start, min(start + _WINDOW, cells)) for start in range(0, cells, _WINDOW)]


def _place(raster: Any, row: np.ndarray, column: np.ndarray) -> np.ndarray:
    return transformed(raster.transform, np.column_stack([column, row]))


def _bounds(raster: Any, window: Window) -> Bounds:
    x, y = _place(raster, *np.transpose(list(product(*window)))).T.tolist()
    return min(x), min(y), max(x), max(y)


def _chunks(file: File, windows: list[Window]) -> Iterator[Cloud]:
    for window in windows:
        with open_raster(file) as raster:
            heights = read_heights(raster, window)
            x_by_column, x_by_row, x, y_by_column, y_by_row, y = raster.transform[:6]
        row, column = (np.arange(*span) + 0.5 for span in window)
        xyz = np.empty((*heights.shape, 3))
        np.add(x_by_column * column + x, x_by_row * row[:, None], out=xyz[..., 0])
        np.add(y_by_column * column + y, y_by_row * row[:, None], out=xyz[..., 1])
        xyz[..., 2] = heights
        cloud, known = Cloud.from_xyz(xyz.reshape(-1, 3)), np.isfinite(heights).ravel()
        yield cloud if known.all() else cloud.take(known)


RASTER = SurveyFormat("a DSM in any format of GDAL's", _ENDINGS, _recognises, open_dsm)
