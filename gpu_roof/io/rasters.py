"""Elevation rasters and orthophotos."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from gpu_roof.cloud.raster import GDAL_LOCK
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.crs import HEIGHT_UNITS, WorkingCrs, height_unit, is_map_crs, length_unit
from gpu_roof.io.surveys.tile import file_stamp

_BLOCK = 1024
_UNIT_NAMES = {"m": "metre", "meter": "metre", "ft": "foot", "feet": "foot", "us survey foot": "us-foot"}
_LAND = (-1500, 30_000)  # Wide enough for feet. Values outside are no-data that was not declared.
_RGB = ("red", "green", "blue")

Window = tuple[tuple[int, int], tuple[int, int]]
"""The first row and one past the last; then the columns."""


@contextmanager
def open_raster(path: Path) -> Iterator[Any]:
    """A georeferenced raster, with read errors put in plain words."""
    import rasterio

    if not path.exists():
        raise GpuRoofError(f"{path}: no such file. Check the path of the raster.")
    try:
        with GDAL_LOCK, warnings.catch_warnings():
            warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
            raster = rasterio.open(path)
        with raster:
            if raster.transform.is_identity or raster.transform.is_degenerate:
                raise GpuRoofError(f"{path}: the raster is not georeferenced. Export it as a GeoTIFF.")
            yield raster
    except rasterio.errors.RasterioError as error:
        raise GpuRoofError(f"{path}: not a sound raster ({error}). Export it again as a GeoTIFF.") from None


def raster_crs(raster: Any) -> tuple[CRS | None, float | None]:
    """The raster's CRS, and the metres in a unit of its values, where they are declared."""
    crs = CRS.from_wkt(raster.crs.to_wkt()) if raster.crs else None
    name = (raster.units[0] or "").lower()
    unit = HEIGHT_UNITS.get(_UNIT_NAMES.get(name, name)) or (height_unit(crs) if crs else None)
    return crs if is_map_crs(crs) else None, unit


def transformed(transform: Any, xy: np.ndarray) -> np.ndarray:
    """Points (N, 2) through an affine transform: that of a raster takes columns and rows to x and y."""
    return np.c_[xy, np.ones(len(xy))] @ np.reshape(transform, (3, 3))[:2].T


def read_heights(raster: Any, window: Window) -> np.ndarray:
    """The first band in a window of rows and columns, with NaN for no data."""
    values = raster.read(1, window=window, masked=True).astype(np.float64).filled(np.nan)
    values = values * raster.scales[0] + raster.offsets[0]
    return np.where((values > _LAND[0]) & (values < _LAND[1]), values, np.nan)


def sample_dem(path: Path, xy: np.ndarray, working_crs: WorkingCrs) -> np.ndarray:
    """Heights (N,) in metres of a DEM at points (N, 2) of ``working_crs``; NaN where it has none."""
    heights = np.full(len(xy), np.nan)
    with open_raster(path) as raster:
        crs, unit = raster_crs(raster)
        for points, window, cells in _windows(raster, xy, working_crs):
            heights[points] = read_heights(raster, window)[cells]
    return heights * (unit or length_unit(crs or working_crs.crs))


def sample_ortho(path: Path, xy: np.ndarray, working_crs: WorkingCrs) -> np.ndarray:
    """Colours (N, 3) of an orthophoto at points (N, 2) of ``working_crs``; black where it has none."""
    colours = np.zeros((len(xy), 3), np.uint8)
    with open_raster(path) as raster:
        if raster.count < 3:
            raise GpuRoofError(f"{path}: it has no colours. Give --ortho a GeoTIFF with red, green and blue.")
        names = [band.name for band in raster.colorinterp]
        bands = [names.index(name) + 1 for name in _RGB] if set(_RGB) <= set(names) else [1, 2, 3]
        white = 255 if raster.dtypes[0] == "uint8" else _white(path, file_stamp(path), tuple(bands))
        for points, window, cells in _windows(raster, xy, working_crs):
            values = raster.read(bands, window=window)[:, *cells].T * (255 / white)
            shown = raster.dataset_mask(window=window)[cells][:, None] > 0
            colours[points] = np.rint(np.nan_to_num(values).clip(0, 255)) * shown
    return colours


@lru_cache(maxsize=4)
def _white(path: Path, stamp: str, bands: tuple[int, ...]) -> float:
    """The value to show as white, from a reduced copy: 11-bit data is often stored in 16."""
    with open_raster(path) as raster:
        values = np.ma.masked_invalid(raster.read(bands, out_shape=(3, 512, 512), masked=True)).compressed()
    return float(np.quantile(values[values > 0], 0.999)) if (values > 0).any() else 1.0


def _windows(
    raster: Any, xy: np.ndarray, working_crs: WorkingCrs
) -> Iterator[tuple[np.ndarray, Window, tuple[np.ndarray, ...]]]:
    """The points on each block of ``raster``, a window round them, and their rows and columns in it."""
    place = np.nan_to_num(
        working_crs.from_metres(xy, raster_crs(raster)[0] or working_crs.crs), posinf=1e30, neginf=1e30
    )
    cells = np.floor(transformed(~raster.transform, place)[:, ::-1])
    inside = np.flatnonzero(((cells >= 0) & (cells < raster.shape)).all(axis=1))
    cells = cells[inside].astype(np.int64)
    block = cells[:, 0] // _BLOCK * raster.width + cells[:, 1] // _BLOCK
    for own in (np.flatnonzero(block == number) for number in np.unique(block)):
        low, high = cells[own].min(axis=0), cells[own].max(axis=0) + 1
        yield inside[own], ((low[0], high[0]), (low[1], high[1])), tuple((cells[own] - low).T)
