"""What a point's colour says (Liu et al. 2020, doi:10.3390/s20226499). Colours are (N, 3), from 0 to 255."""

from typing import Any

import numpy as np

from gpu_roof.backends.protocol import Array

GREEN = 0.03
"""The paper's threshold of the vegetation index."""
_GREEN_RANGE = (0.02, 0.06)
"""The threshold is held this near to the paper's."""


def vegetation_index(colour: Array, xp: Any) -> Array:
    """Equation 2: from -1 to 1, and 0 for any grey."""
    red, green, blue = (colour[:, band].astype(xp.float32) for band in range(3))
    return (2 * green - red - blue) / xp.maximum(2 * green + red + blue, 1)


def green_threshold(colour: np.ndarray) -> float:
    """Otsu's threshold of the index. It splits even a scene with no plants, so it is held in range."""
    from skimage.filters import threshold_otsu

    index = vegetation_index(colour[colour.any(axis=1)], np).clip(-0.05, 0.15)
    return float(np.clip(threshold_otsu(index), *_GREEN_RANGE)) if len(index) else GREEN


def hue_and_saturation(colour: Array, xp: Any) -> dict[str, Array]:
    """Hue is an angle, so it is given by its cosine and sine. Both fade toward grey, which has no hue."""
    red, green, blue = colour[:, 0], colour[:, 1], colour[:, 2]
    top, bottom = xp.maximum(xp.maximum(red, green), blue), xp.minimum(xp.minimum(red, green), blue)
    x, y = red - (green + blue) / 2, (green - blue) * (3**0.5 / 2)
    length = xp.hypot(x, y) + 10
    return {"hue_cos": x / length, "hue_sin": y / length, "saturation": (top - bottom) / xp.maximum(top, 1)}
