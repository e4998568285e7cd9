"""Elevation rasters and orthophotos."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from gpu_roof.cloud.raster import GDAL_LOCK
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.crs import HEIGHT_UNITS, WorkingCrs, height_unit, is_map_crs, length_unit
from gpu_roof.io.files import File, file_stamp, gdal_name, read_start
from gpu_roof.io.vrt import is_vrt, vrt_sources

FILL_VALUES = (-99999, -32768, -32767, -9999, -999, -99, 9999, 32767, 65535, 99999)
"""What programs write in a void, often with no word of it in the header."""
_LAND = (-50_000, 1e7)
"""The range of stored heights, wide enough for millimetres. Whatever lies outside marks a void."""
_BLOCK = 1024
"""Cells along the side of the windows that a raster is sampled in."""
_GLANCE = 512
"""Cells along the side of the reduced copy that gives an orthophoto's white."""
_UNIT_NAMES = {"m": "metre", "meter": "metre", "ft": "foot", "feet": "foot", "us survey foot": "us-foot"}
_UNIT_NAMES |= {"dm": "decimetre", "cm": "centimetre", "mm": "millimetre"}
_RGB = ("red", "green", "blue")
_FETCHING = "DAAS EEDAI GTI HTTP KMLSUPEROVERLAY MRF NGW OGCAPI PLMOSAIC STACIT STACTA WCS WMS WMTS".split()  # noqa: SIM905
"""GDAL's drivers for files that describe data elsewhere. They are never used."""

Window = tuple[tuple[int, int], tuple[int, int]]
"""The first row and one past the last; then the columns."""


@contextmanager
def open_raster(file: File) -> Iterator[Any]:
    """A georeferenced raster on this machine, with read errors put in plain words."""
    import rasterio

    if isinstance(file, Path) and not file.exists():
        raise GpuRoofError(f"{file}: no such file. Check the path of the raster.")
    try:
        if file.is_file() and is_vrt(read_start(file)):
            _vet_vrt(file, file_stamp(file))
        with _open_locally(file) as raster:
            if raster.transform.is_identity or raster.transform.is_degenerate:
                raise GpuRoofError(f"{file}: the raster is not georeferenced. Export it as a GeoTIFF.")
            yield raster
    except (rasterio.errors.RasterioError, rasterio.errors.CRSError, OSError) as error:
        raise GpuRoofError(f"{file}: not a sound raster ({error}). Export it again as a GeoTIFF.") from None


def is_raster(file: File) -> bool:
    """Whether GDAL reads a file as a raster, with no help from another machine."""
    import rasterio

    try:
        _open_locally(file).close()
    except (rasterio.errors.RasterioError, ValueError):
        return False
    return True


def _open_locally(file: File) -> Any:
    import rasterio

    with GDAL_LOCK, warnings.catch_warnings(), rasterio.Env():
        warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)
        return rasterio.DatasetReader(gdal_name(file), driver=_local_drivers())


@cache
def _local_drivers() -> list[str]:
    import rasterio

    with rasterio.Env() as gdal:
        return [name for name in gdal.drivers() if name not in _FETCHING]


@lru_cache(maxsize=16)
def _vet_vrt(file: File, stamp: str) -> None:
    """GDAL opens the sources of a VRT with any driver, so each is first tried with the local ones."""
    for source in vrt_sources(file):
        if not is_raster(source):
            raise GpuRoofError(
                f"{file}: its source {source} is damaged, or points off this machine. Give local rasters."
            )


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
    with np.errstate(invalid="ignore", over="ignore"):
        band = raster.read(1, window=window, masked=True)
        stored = band.data.astype(np.float64)
        heights = stored * raster.scales[0] + raster.offsets[0]
    known = (heights > _LAND[0]) & (heights < _LAND[1]) & ~np.ma.getmaskarray(band)
    lowest, highest = np.fmin.reduce(stored, axis=None), np.fmax.reduce(stored, axis=None)
    for fill in FILL_VALUES:
        if lowest <= fill <= highest:
            known &= stored != fill
    if raster.count == 2 and raster.colorinterp[1].name == "alpha":  # GDAL heeds only an integer alpha.
        known &= raster.read(2, window=window) > 0
    return np.where(known, heights, np.nan)


def sample_dem(path: Path, xy: np.ndarray, working_crs: WorkingCrs) -> np.ndarray:
    """Heights (N,) in metres of a DEM at points (N, 2) of ``working_crs``; NaN where it has none.

    A height of exactly 0 is a void, unless the DEM is 0 all over, as one for heights over the ground is.
    """
    heights = np.full(len(xy), np.nan)
    with open_raster(path) as raster:
        crs, unit = raster_crs(raster)
        for points, window, cells in _windows(raster, xy, working_crs):
            heights[points] = read_heights(raster, window)[cells]
    if (heights == 0).any() and not _all_zero(path, file_stamp(path)):
        heights[heights == 0] = np.nan
    return heights * (unit or length_unit(crs or working_crs.crs))


@lru_cache(maxsize=4)
def _all_zero(path: Path, stamp: str) -> bool:
    """Whether a reduced copy of the raster holds nothing but 0."""
    with open_raster(path) as raster:
        return not np.nan_to_num(raster.read(1, out_shape=(32, 32), masked=True).filled(0)).any()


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
        glance = raster.read(bands, out_shape=(3, _GLANCE, _GLANCE), masked=True)
    values = np.ma.masked_invalid(glance).compressed()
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
