"""What the search for buildings sees, whatever the sensor: brightness, tint and plants."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from PIL import Image
from scipy import ndimage

PIXEL = 0.5
"""Metres. Every image is resampled to this."""
_FLOOR = np.float32(0.1)  # Of the mean brightness. It keeps the noise of deep shadows out of the logarithms.
_PINHOLE = 2  # Pixels. Narrower gaps in the data are black shadow.


@dataclass(frozen=True)
class Layers:
    """Rasters (H, W), filled in from the nearest data where there is none."""

    valid: np.ndarray
    brightness: np.ndarray
    """The logarithm of the brightest visible band, over the image's mean."""
    tint: np.ndarray
    """(2, H, W) the logarithms of red, and of blue, over green. They are 0 where not ``coloured``."""
    coloured: np.ndarray
    plants: np.ndarray
    """0 to 1, by near infrared. It is 0 without that band."""

    @classmethod
    def of(cls, images: Iterable[np.ndarray], colour_pixel: float = PIXEL) -> Self | None:
        """From bands (C, H, W), NaN for no data: pan; or red, green, blue and perhaps near infrared.

        Each layer is from the first image that has it there, so pan takes the colours of a coarser image.
        Coarse colours have fringes that would pass for texture, so they are blurred by ``colour_pixel``.
        """
        stack = None
        for bands in images:
            own = np.full((4, *bands.shape[1:]), np.nan, np.float32)
            own[0] = np.log(bands[:3].max(axis=0) + _FLOOR)
            if len(bands) >= 3:
                own[1:3] = np.log((bands[[0, 2]] + _FLOOR) / (bands[1] + _FLOOR))
            if len(bands) == 4:
                own[3] = (4 * (bands[3] - bands[0]) / (bands[3] + bands[0] + _FLOOR)).clip(0, 1)
            stack = own if stack is None else np.where(np.isnan(stack), own, stack)
        if stack is None or np.isnan(stack[0]).all():
            return None
        known = np.isfinite(stack[0])
        valid = known | ndimage.binary_closing(known, iterations=_PINHOLE)
        nearest = ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
        stack = stack[:, *nearest]
        coloured, stack = np.isfinite(stack[1]), np.nan_to_num(stack)
        tint = ndimage.gaussian_filter(stack[1:3], 3 * np.clip(colour_pixel / PIXEL - 1, 0, 1), axes=(1, 2))
        return cls(valid, stack[0], tint, coloured, stack[3])

    def part(self, rows: slice, columns: slice) -> Self:
        """A window of every raster."""
        return type(self)(*(raster[..., rows, columns] for raster in vars(self).values()))

    def shrunk(self, scale: float) -> Self:
        """The same ground in fewer pixels: ``scale`` times as many along each side."""
        shape = tuple(round(scale * side) for side in self.valid.shape)
        valid, coloured = (resized(mask, shape) > 0.5 for mask in (self.valid, self.coloured))
        tint = np.array([resized(band, shape) for band in self.tint])
        return type(self)(valid, resized(self.brightness, shape), tint, coloured, resized(self.plants, shape))


def resized(raster: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """A raster (H, W) resampled to ``shape``."""
    rows, columns = shape
    return np.array(
        Image.fromarray(raster.astype(np.float32)).resize((columns, rows), Image.Resampling.BICUBIC)
    )
