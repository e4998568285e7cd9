"""Satellite and aerial images of any bands, pixel size and CRS, read onto one raster in metres."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from gpu_roof.cloud.raster import GDAL_LOCK
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.bands import name_bands
from gpu_roof.io.crs import WorkingCrs, length_unit, outline_of
from gpu_roof.io.rasters import open_raster, raster_crs, transformed

_SUFFIXES = (".tif", ".tiff", ".jp2")
_GLANCE = 512  # Pixels across the reduced copy that gives an image's levels.


@dataclass(frozen=True)
class Image:
    """One file."""

    path: Path
    crs: CRS
    working_crs: WorkingCrs
    box: np.ndarray
    """(4,) in the working CRS."""
    pixel: float
    """Metres."""
    bands: dict[str, int]
    """The number of ``pan``; or of ``red``, ``green``, ``blue`` and perhaps ``nir``, in that order."""
    guessed: bool
    """The file does not say which band is which."""
    dtype: str
    levels: np.ndarray | None
    """(2, C) the value of black in each band, and the span that gives a mean of 1. None if it has no data."""

    def read(self, corner: np.ndarray, shape: tuple[int, ...], size: float) -> np.ndarray:
        """Bands (C, H, W) by ``levels``, or NaN, in cells of ``size`` from a south-west ``corner``."""
        from rasterio import Affine, warp

        assert self.levels is not None
        black, span = self.levels[..., None, None]
        box = (*corner, *(corner + size * np.array(shape[::-1])))
        bands = np.full((len(self.bands), *shape), np.nan, np.float32)
        with open_raster(self.path) as raster:
            cells = transformed(~raster.transform, self.working_crs.from_metres(outline_of(box), self.crs)).T[
                ::-1
            ]
            step = max(int(size / self.pixel / 1.5), 1)
            low = (np.floor(cells.min(axis=1) / step).astype(int) - 3).clip(0) * step
            high = np.minimum((np.ceil(cells.max(axis=1) / step).astype(int) + 3) * step, raster.shape)
            reduced = (high - low) // step
            if (reduced < 1).any():
                return bands
            window = tuple(zip(low, low + reduced * step, strict=True))
            values = (_values(raster, list(self.bands.values()), window, reduced) - black) / span
            source = np.reshape(raster.transform, (3, 3)) @ [[step, 0, low[1]], [0, step, low[0]], [0, 0, 1]]
        target = np.array([size, 0, box[0], 0, -size, box[3]]) / length_unit(self.working_crs.crs)
        with GDAL_LOCK:
            warp.reproject(
                values,
                bands,
                src_transform=Affine(*source[:2].ravel()),
                src_crs=self.crs.to_wkt(),
                dst_transform=Affine(*target),
                dst_crs=self.working_crs.crs.to_wkt(),
                src_nodata=np.nan,
                dst_nodata=np.nan,
                resampling=warp.Resampling.cubic,
            )
        return bands[:, ::-1].clip(0)


def find_images(paths: Sequence[Path]) -> list[Path]:
    """The files themselves, and the images in each folder."""
    found = []
    for path in paths:
        inside = (
            sorted(f for f in path.rglob("*") if f.suffix.lower() in _SUFFIXES) if path.is_dir() else [path]
        )
        if not inside:
            raise GpuRoofError(f"{path}: no {' or '.join(_SUFFIXES)} file is in this folder. Check the path.")
        found += inside
    return list(dict.fromkeys(found))


def open_images(paths: Sequence[Path], bands: str | None = None, crs: CRS | None = None) -> list[Image]:
    """All in the working CRS of the first. The tiles of one product share their levels, to hide seams."""
    images: list[Image] = []
    for path in find_images(paths):
        images.append(_open(path, bands, crs, images[0].working_crs if images else None))
    products = [(image.dtype, *image.bands.items(), round(np.log2(image.pixel) * 2)) for image in images]
    levels: dict[object, list[np.ndarray]] = defaultdict(list)
    for product, image in zip(products, images, strict=True):
        levels[product] += [] if image.levels is None else [image.levels]
    return [
        image if image.levels is None else replace(image, levels=np.mean(levels[product], axis=0))
        for product, image in zip(products, images, strict=True)
    ]


def _open(path: Path, order: str | None, crs: CRS | None, working_crs: WorkingCrs | None) -> Image:
    with open_raster(path) as raster:
        crs = crs or raster_crs(raster)[0]
        if crs is None:
            raise GpuRoofError(f"{path}: the image has no CRS. Give it with --crs, such as --crs EPSG:32618.")
        rim = transformed(raster.transform, outline_of((0, 0, raster.width, raster.height)))
        own = WorkingCrs.near(crs, rim[12], str(path))
        working_crs, true = working_crs or own, own.to_metres(rim, crs)
        rim = working_crs.to_metres(rim, crs)
        if not abs(np.linalg.norm(rim[-1] - rim[0]) / np.linalg.norm(true[-1] - true[0]) - 1) < 0.02:
            raise GpuRoofError(f"{path}: it lies far from the first image. Check its CRS, or run it alone.")
        pixel = np.sqrt(abs(np.linalg.det(rim[[4, 20]] - rim[0])) / (raster.width * raster.height))
        bands, guessed = name_bands(raster, order, path)
        box = np.r_[rim.min(axis=0), rim.max(axis=0)]
        return Image(
            path,
            crs,
            working_crs,
            box,
            float(pixel),
            bands,
            guessed,
            raster.dtypes[0],
            _levels(raster, bands),
        )


def _levels(raster: Any, bands: dict[str, int]) -> np.ndarray | None:
    """Haze is taken off. Raw bands are also balanced on their brightest things, as 8-bit ones already are."""
    for side in (_GLANCE, 8 * _GLANCE):  # A first glance can miss a sliver.
        values = _values(raster, list(bands.values()), None, np.minimum(raster.shape, side))
        if (values := values[:, np.isfinite(values[0])]).size:
            break
    else:
        return None
    black, white = np.quantile(values, [0.001, 0.995], axis=1) * [[0.8], [1]]
    span = np.maximum((255 if raster.dtypes[0] == "uint8" else white) - black, 1e-6)
    mean = ((values.mean(axis=1) - black) / span)[:3].mean()
    return np.array([black, span * mean], np.float32)


def _values(raster: Any, bands: list[int], window: Any, shape: np.ndarray) -> np.ndarray:
    """With NaN for no data. Pure black is no data too, as many mosaics do not declare theirs."""
    from rasterio.enums import Resampling

    how = Resampling.average if window else Resampling.nearest
    values = raster.read(bands, window=window, out_shape=(len(bands), *shape), resampling=how, masked=True)
    gone = np.ma.getmaskarray(values).copy()
    if raster.nodata is not None and raster.dtypes[0] == "uint8":
        gone &= gone.all(axis=0)  # One band of a deep colour can reach the no-data value.
    with np.errstate(over="ignore"):
        values = values.data.astype(np.float32)
    known = ~gone.any(axis=0) & np.isfinite(values).all(axis=0) & (values[:3] > 0).any(axis=0)
    return np.where(known, values.clip(0), np.float32(np.nan))
