"""One roof as an image: its colours, and how far each pixel is sunk, from the gradient of its height."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import scipy
import shapely

from gpu_roof.cloud.index import grown
from gpu_roof.cloud.raster import Grid
from gpu_roof.cloud.voxels import SAMPLE as PIXEL
from gpu_roof.imagery.lines import shifted
from gpu_roof.methods.base import Source

GAP = 0.25
"""A pixel further than this from any point, in metres, has no data."""
INSET = 0.2
"""Metres inside the outline at which the roof begins."""
MOST_PIXELS = 4_000_000
"""Of one roof, which bounds the memory. A larger one is not searched for holes."""
_SLOPE_WINDOW = 15  # Pixels. The median over it keeps ridges and valleys, but not steps.
_DOUBLINGS = 5  # A rim is sought within 32 pixels.
_DRIFT = 0.03  # Metres lost with each metre of that search, so that noise does not add up.
_SURROUNDINGS = 31  # Pixels.


@dataclass(frozen=True)
class RoofImage:
    """Rasters (H, W) of ``grid``."""

    grid: Grid
    inside: np.ndarray
    """Mask of the pixels that are inside the outline."""
    distance: np.ndarray
    """Metres to the nearest pixel that has a point."""
    roof: np.ndarray
    """Mask of the pixels that are inside the outline, and have data."""
    seen: float
    """The share of the outline that has both height and colour."""
    light: np.ndarray
    """(H, W, 3) logarithms of red, green and blue."""
    height: np.ndarray
    slope: np.ndarray
    """(2, H, W) the rise to the next row and to the next column, of the roof round each pixel."""
    depth: np.ndarray
    """Metres under the roof on every side."""
    darkness: np.ndarray
    """The logarithm of how many times brighter the roof about it is."""

    @classmethod
    def of(cls, outline: shapely.Geometry, source: Source) -> Self | None:
        """None if it has no coloured point, or is too large."""
        box = grown(shapely.bounds(outline), GAP)
        grid = Grid.over(box, PIXEL)
        if grid.shape[0] * grid.shape[1] > MOST_PIXELS:
            return None
        height, colour = _tops(grid, box, source)
        if not colour.any():
            return None
        distance, nearest = scipy.ndimage.distance_transform_edt(np.isinf(height), return_indices=True)
        height, colour = scipy.ndimage.median_filter(height[tuple(nearest)], 3), colour[tuple(nearest)]
        inside = shapely.contains_xy(shapely.buffer(outline, -INSET), *grid.centres())
        roof = inside & (distance * PIXEL <= GAP)
        steps, slope = zip(*(_steps(height, roof, axis) for axis in (0, 1)), strict=True)
        depth, light = _depth(*steps) * roof, np.log(colour + np.float32(8))
        brightness, plain = light.mean(axis=2), roof * (0.01 + (depth < 0.08))
        total, weight = (scipy.ndimage.uniform_filter(v, _SURROUNDINGS) for v in (brightness * plain, plain))
        darkness = scipy.ndimage.median_filter(total / np.maximum(weight, 1e-6) - brightness, 3)
        seen = (roof & colour.any(axis=2)).sum() / max(inside.sum(), 1)
        return cls(
            grid, inside, distance * PIXEL, roof, seen, light, height, np.array(slope), depth, darkness
        )


def _tops(grid: Grid, box: np.ndarray, source: Source) -> tuple[np.ndarray, np.ndarray]:
    """The height and the colour of the highest last return in each pixel. A tie goes to the higher code."""
    best = np.full(grid.shape, np.iinfo(np.int64).min)
    for cloud in source(box):
        cloud = cloud.within(box)
        cloud = cloud.take(~cloud.early)
        code = (np.rint(cloud.xyz[:, 2] * 1000).astype(np.int64) << 24) + cloud.rgb() @ np.array(
            [65536, 256, 1]
        )
        np.maximum.at(best, grid.cells(cloud.xyz), code)
    height = np.where(best > np.iinfo(np.int64).min, (best >> 24) / 1000, -np.inf)
    return height, (best[..., None] >> np.array([16, 8, 0]) & 255).astype(np.float32)


def _steps(height: np.ndarray, roof: np.ndarray, axis: int) -> tuple[np.ndarray, np.ndarray]:
    """The rise to the next pixel along ``axis``, less the slope of the roof there; and that slope."""
    rise, known = (np.roll(height, -1, axis) - height).astype(np.float32), roof & np.roll(roof, -1, axis)
    if not known.any():
        return np.zeros_like(rise), np.zeros_like(rise)
    # A sparse cloud climbs a slope in stairs, whose median is level, so the rise is first spread out.
    nearest = scipy.ndimage.distance_transform_edt(~known, return_distances=False, return_indices=True)
    slope = scipy.ndimage.uniform_filter(rise[tuple(nearest)], 3)
    for along in (axis, 1 - axis):
        slope = scipy.ndimage.median_filter(slope, _SLOPE_WINDOW, axes=along)
    return (rise - slope) * known, slope


def _depth(down: np.ndarray, right: np.ndarray) -> np.ndarray:
    """The climb out of each pixel, by steps alone, in the second easiest of eight directions.

    Beside a chimney or a wall there is a climb one way only, and in a shadow there is none.
    """
    ways = [right, down, -shifted(right, 1, np.pi), -shifted(down, 1, -np.pi / 2)]
    climbs = []
    for eighth in range(8):
        first, stride, angle = eighth // 2, np.sqrt(1 + eighth % 2), eighth * np.pi / 4
        corner = shifted(ways[(first + 1) % 4], 1, first * np.pi / 2) if eighth % 2 else 0
        total = most = ways[first] + corner - _DRIFT * PIXEL * stride
        for reach in stride * 2 ** np.arange(_DOUBLINGS):
            most = np.maximum(most, total + shifted(most, reach, angle))
            total = total + shifted(total, reach, angle)
        climbs.append(most)
    return np.sort(climbs, axis=0)[1].clip(0)
