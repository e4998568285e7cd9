"""Elevation rasters."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.crs import HEIGHT_UNITS, Plane, height_unit, is_map_crs, length_unit

_BLOCK = 1024
_UNIT_NAMES = {"m": "metre", "meter": "metre", "ft": "foot", "feet": "foot", "us survey foot": "us-foot"}
_LAND = (-1500, 30_000)  # Wide enough for feet. Values outside are no-data that was not declared.


@contextmanager
def open_raster(path: Path) -> Iterator[Any]:
    """A georeferenced raster, with read errors put in plain words."""
    import rasterio

    if not path.exists():
        raise GpuRoofError(f"{path}: no such file. Check the path of the raster.")
    try:
        with warnings.catch_warnings():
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


def read_heights(raster: Any, window: tuple[tuple[int, int], tuple[int, int]]) -> np.ndarray:
    """The first band in a window of rows and columns, with NaN for no data."""
    values = raster.read(1, window=window, masked=True).astype(np.float64).filled(np.nan)
    values = values * raster.scales[0] + raster.offsets[0]
    return np.where((values > _LAND[0]) & (values < _LAND[1]), values, np.nan)


def sample_dem(path: Path, xy: np.ndarray, plane: Plane) -> np.ndarray:
    """Heights (N,) in metres of a DEM at points (N, 2) of ``plane``; NaN where it has none."""
    heights = np.full(len(xy), np.nan)
    with open_raster(path) as raster:
        crs, unit = raster_crs(raster)
        crs = crs or plane.crs
        place = np.nan_to_num(plane.from_metres(xy, crs), posinf=1e30, neginf=1e30)
        cells = np.floor(np.reshape(~raster.transform, (3, 3))[[1, 0]] @ np.c_[place, np.ones(len(xy))].T).T
        inside = np.flatnonzero(((cells >= 0) & (cells < raster.shape)).all(axis=1))
        cells = cells[inside].astype(np.int64)
        block = cells[:, 0] // _BLOCK * raster.width + cells[:, 1] // _BLOCK
        for own in (np.flatnonzero(block == number) for number in np.unique(block)):
            low, high = cells[own].min(axis=0), cells[own].max(axis=0) + 1
            values = read_heights(raster, ((low[0], high[0]), (low[1], high[1])))
            heights[inside[own]] = values[tuple((cells[own] - low).T)]
    return heights * (unit or length_unit(crs))
