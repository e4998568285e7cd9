"""A square of imagery whose buildings are known, and the other ways that a camera might have seen it."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from gpu_roof.imagery.layers import PIXEL, Layers

PAN, INFRARED, COARSE_COLOUR = 0.3, 0.25, 0.25
"""The shares of the exposures that have no colour; and of the rest, that keep any near infrared, and whose
colours come from coarser pixels."""


@dataclass(frozen=True)
class Picture:
    """Rasters with cells of ``PIXEL``."""

    bands: np.ndarray
    """(C, H, W), as ``Layers.of`` takes them."""
    buildings: np.ndarray
    """(H, W) the number of each building, or 0."""
    shadows: complex
    """The way that shadows fall, as from ``shadow_direction``."""

    def exposed(self, rng: np.random.Generator) -> Layers | None:
        """What some other sensor would make of it: its own bands, sharpness, noise, contrast and colours."""
        gaps = np.isnan(self.bands[0])
        bands = _other_colours(rng, np.nan_to_num(self.bands, nan=1.0))
        blur = rng.uniform(0.8, 1.3) if rng.random() < 0.15 else rng.uniform(0.2, 0.7)
        bands = ndimage.gaussian_filter(bands, blur, axes=(1, 2))
        if rng.random() < 0.3:  # Many products are sharpened.
            bands += rng.uniform(0.3, 1.2) * (bands - ndimage.gaussian_filter(bands, 1, axes=(1, 2)))
        bands += rng.uniform(0, 0.025) * rng.standard_normal(gaps.shape, np.float32)
        if rng.random() < 0.3:
            bands = _with_blank_shadows(bands, rng.uniform(0.03, 0.2))
        bands = bands.clip(0) ** np.float32(np.exp(rng.normal(0, 0.18)))
        bands *= np.exp(rng.normal(0, 0.18)) / max(bands[:3, ~gaps].mean(), 1e-6)
        bands = np.minimum(bands, np.float32(rng.uniform(2, 6)))  # Bright roofs burn out.
        bands[:, gaps] = np.nan
        return Layers.of([bands], 2 * PIXEL if rng.random() < COARSE_COLOUR else PIXEL)


def _with_blank_shadows(bands: np.ndarray, share: float) -> np.ndarray:
    """Compression and denoising leave the darkest ``share`` of many images smooth and grey, as a roof is."""
    grey = ndimage.gaussian_filter(bands[:3].mean(axis=0), 1)
    level = np.float32(max(np.quantile(grey[::4, ::4], share), 0.01))
    blank = (3 * (1.2 - grey / level)).clip(0, 1)
    return bands + blank * ((ndimage.gaussian_filter(grey, 1.5) + level / 2) / 2 - bands)


def _other_colours(rng: np.random.Generator, bands: np.ndarray) -> np.ndarray:
    if len(bands) == 1:
        return bands
    red, green, blue = bands[:3]
    grey = (red + green + blue) / 3
    if rng.random() < PAN:
        # A pan band reaches into the infrared, where leaves are bright.
        return (grey + rng.uniform(0, 1.2) * (2 * green - red - blue).clip(0))[None]
    bands = bands if rng.random() < INFRARED else bands[:3]
    saturation, cast = np.exp(rng.normal(-0.1, 0.3)), np.exp(rng.normal(0, 0.04, (len(bands), 1, 1)))
    return ((grey + saturation * (bands - grey)) * cast).astype(np.float32)
