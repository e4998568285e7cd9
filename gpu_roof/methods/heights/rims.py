"""The gradient of height across the rim of a patch of roof."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy

from gpu_roof.methods.heights.relief import RoofImage

RIM_WIDTH = 6
"""Pixels outside a patch that are looked at."""

Box = tuple[slice, slice]


@dataclass(frozen=True)
class Rim:
    """Values (N,) at each pixel of a rim."""

    drop: np.ndarray
    """Metres from just outside to just inside, less the slope of the roof. It is 0 beside no data."""
    darkness: np.ndarray
    """Just inside."""
    roughness: float
    """The median unevenness of the roof outside, in metres."""

    @classmethod
    def of(cls, image: RoofImage, box: Box, patch: np.ndarray) -> Self:
        """``patch`` is a mask of ``box``."""
        edge = np.array(np.nonzero(patch & ~scipy.ndimage.binary_erosion(patch)))
        out = -np.array(
            [scipy.ndimage.gaussian_filter(patch * 1.0, 1.5, order)[*edge] for order in ((1, 0), (0, 1))]
        )
        out /= np.hypot(*out) + 1e-9
        start, last = (
            edge + np.array([[box[0].start], [box[1].start]]),
            np.array(image.roof.shape)[:, None] - 1,
        )

        def at(step: int) -> tuple[np.ndarray, ...]:
            return tuple(np.rint(start + step * out).astype(int).clip(0, last))

        slope = sum(rise[at(RIM_WIDTH)] * way for rise, way in zip(image.slope, out, strict=True))
        height = {step: image.height[at(step)] - slope * step for step in (-3, -1, 3, 4, 5, RIM_WIDTH)}
        drop = np.minimum(height[3], height[5]) - np.minimum(height[-1], height[-3])
        roughness = float(np.median(np.abs(height[4] - height[RIM_WIDTH]))) if edge.size else np.inf
        return cls(drop * image.roof[at(4)], image.darkness[at(-1)], roughness)
