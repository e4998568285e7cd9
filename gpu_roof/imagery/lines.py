"""Filters along a straight line at any angle. Each doubles its reach a step, so length costs little."""

from collections.abc import Callable

import numpy as np

Combine = Callable[[np.ndarray, np.ndarray], np.ndarray]


def shifted(image: np.ndarray, distance: float, angle: float) -> np.ndarray:
    """What lies ``distance`` pixels from each pixel of ``image`` (..., H, W). The edge is repeated.

    ``angle`` is in radians, from the direction of rising columns towards that of rising rows.
    """
    down, right = round(distance * np.sin(angle)), round(distance * np.cos(angle))
    rims = [(max(-down, 0), max(down, 0)), (max(-right, 0), max(right, 0))]
    padded = np.pad(image, [(0, 0)] * (image.ndim - 2) + rims, "edge")
    return padded[..., rims[0][1] :, rims[1][1] :][..., : image.shape[-2], : image.shape[-1]]


def along(image: np.ndarray, length: int, angle: float, combine: Combine) -> np.ndarray:
    """``combine`` over a line of ``length`` pixels, centred on each pixel."""
    covered, lean, side = 1, 0, 1
    while covered < length:
        step = min(covered, length - covered)
        image = combine(image, shifted(image, side * step, angle))
        covered, lean, side = covered + step, lean + side * step, -side
    return shifted(image, -lean / 2, angle)


def mean(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """For ``along``. It weighs a line evenly if its length is a power of two."""
    return (first + second) / 2


def strongest_ahead(image: np.ndarray, reach: float, angle: float) -> np.ndarray:
    """The greatest value ahead of each pixel, which fades by a factor of e every ``reach`` pixels."""
    step = 1
    while step < 1.5 * reach:
        image = np.maximum(image, shifted(image, step, angle) * np.float32(np.exp(-step / reach)))
        step *= 2
    return image
