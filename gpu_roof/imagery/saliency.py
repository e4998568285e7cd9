"""Spectral residual saliency (Li and Tang 2020, doi:10.1155/2020/2930515, section 3.2, step 1)."""

from itertools import product

import numpy as np
from scipy import fft, ndimage
from skimage.transform import downscale_local_mean, rescale


def spectral_residual(image: np.ndarray) -> np.ndarray:
    """The energy (H, W) that is left when the smooth part of the log spectrum is taken away."""
    spectrum = fft.fft2(image - image.mean(), norm="ortho")
    amplitude = np.log(np.abs(spectrum) + 1e-6)
    expected = ndimage.uniform_filter(amplitude, 3, mode="wrap")
    return np.abs(fft.ifft2(spectrum * np.exp(-expected), norm="ortho")) ** 2


def saliency(image: np.ndarray, valid: np.ndarray, shrink: int, stride: int, radius: float) -> np.ndarray:
    """How much each pixel (H, W) stands out from its district: about 1 on average. Lengths are in pixels.

    The residual is taken on an image ``shrink`` times smaller, and smoothed over ``radius``. It depends on
    all that is in view, so it is blended from blocks two ``stride``s wide. Windows that begin on multiples
    of ``stride`` then agree.
    """
    small, seen = (downscale_local_mean(_padded(layer, stride), shrink) for layer in (image, valid))
    half = stride // shrink
    small, seen = np.pad(small, half, "symmetric"), np.pad(seen, half, "symmetric")
    ramp = np.sin((np.arange(2 * half) + 0.5) * np.pi / (2 * half)) ** 2
    blend, energy = np.outer(ramp, ramp), np.zeros(small.shape)
    for row, column in product(*(range(0, side - half, half) for side in small.shape)):
        block = np.s_[row : row + 2 * half, column : column + 2 * half]
        if seen[block].any():
            # Mirroring leaves no step where the transform wraps round.
            own = spectral_residual(np.pad(small[block], (0, 2 * half), "symmetric"))[: 2 * half, : 2 * half]
            energy[block] += blend * own / (np.average(own, weights=seen[block]) + 1e-9)
    energy, seen = (ndimage.gaussian_filter(layer, radius / shrink) for layer in (energy * seen, seen))
    smooth = (energy / np.maximum(seen, 1e-9))[half:-half, half:-half].astype(np.float32)
    return rescale(smooth, shrink, order=1, mode="edge")[: image.shape[0], : image.shape[1]]


def _padded(image: np.ndarray, multiple: int) -> np.ndarray:
    return np.pad(image.astype(np.float32), [(0, -side % multiple) for side in image.shape], "edge")
