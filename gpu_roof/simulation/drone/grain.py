"""Random texture that is a function of place, so that it looks the same at any density."""

from functools import cache

import numpy as np
from scipy import ndimage

_SIDE, _STEPS = 96, 6
"""Cells along the side of the block of noise, and across one grain."""


@cache
def _table() -> np.ndarray:
    noise = ndimage.gaussian_filter(
        np.random.default_rng(0).normal(size=(_SIDE,) * 3), _STEPS / 3, mode="wrap"
    )
    return (noise / noise.std()).astype(np.float32)


def grain(rng: np.random.Generator, points: np.ndarray, size: float) -> np.ndarray:
    """A smooth field (N,) of deviation 1 at ``points`` (N, 2 or 3), with blotches about ``size`` across."""
    turn = np.linalg.qr(rng.normal(size=(3, 3)))[0][: points.shape[1]] * (_STEPS / size)
    cells = np.floor(points @ turn + rng.uniform(0, _SIDE, 3)).astype(np.int32) % _SIDE
    return _table()[*cells.T]
