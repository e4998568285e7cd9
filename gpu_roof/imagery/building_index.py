"""The morphological building index (Li and Tang 2020, doi:10.1155/2020/2930515, section 3.2, step 2)."""

import numpy as np

from cpu_fallback.jit import kernel
from gpu_roof.imagery.lines import along

ANGLES = np.radians([0, 45, 90, 135])
"""The directions of the lines that a building must be short along."""


def building_index(brightness: np.ndarray, shortest: int, longest: int) -> np.ndarray:
    """How far each pixel (H, W) stands above its surroundings, in things between two lengths in pixels.

    The index sums the differences between white top-hats by reconstruction with lines of successive lengths,
    and averages over four directions. Top-hats only grow with length, so the sum is the last less the first.
    It finds bright roofs. The index of ``-brightness``, its dual, finds dark roofs and shadows.
    """
    brightness = np.ascontiguousarray(brightness, np.float32)
    index = np.zeros_like(brightness)
    for angle in ANGLES:
        short = np.minimum(along(brightness, shortest, angle, np.minimum), brightness)
        long = np.minimum(along(brightness, longest, angle, np.minimum), short)
        index += reconstruct(short, brightness) - reconstruct(long, brightness)
    return index / len(ANGLES)


def reconstruct(seed: np.ndarray, ceiling: np.ndarray) -> np.ndarray:
    """Dilate ``seed`` (H, W) under ``ceiling`` until it is still: scikit-image's result, without its sort."""
    level, ceiling = (np.pad(image, 1, constant_values=-np.inf) for image in (seed, ceiling))
    _flood(level.ravel(), ceiling.ravel(), level.shape[1])
    return level[1:-1, 1:-1]


@kernel
def _flood(level: np.ndarray, ceiling: np.ndarray, width: int) -> None:
    """Vincent's hybrid algorithm on flat images with a rim: a scan each way, then a queue for the rest."""
    size = len(level)
    for sign in (1, -1):
        for step in range(width + 1, size - width - 1):
            i = step if sign > 0 else size - 1 - step
            row = i - sign * width
            level[i] = min(
                max(level[i], level[i - sign], level[row - 1], level[row], level[row + 1]), ceiling[i]
            )
    queue, waiting = np.arange(size), ceiling > -np.inf
    head, count = 0, size
    while count:
        i = queue[head]
        head, count = head + 1 if head + 1 < size else 0, count - 1
        if not waiting[i]:
            continue
        waiting[i] = False
        for j in (
            i - width - 1,
            i - width,
            i - width + 1,
            i - 1,
            i + 1,
            i + width - 1,
            i + width,
            i + width + 1,
        ):
            if level[j] < min(level[i], ceiling[j]):
                level[j] = min(level[i], ceiling[j])
                if not waiting[j]:
                    waiting[j], queue[(head + count) % size] = True, j
                    count += 1
