"""The ground under each building: from the DEM, else the ground class, else the morphological filter."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gpu_roof.cloud.ground import (
    SEARCH,
    ground_slope,
    heights_near,
    lowest_points,
    median_height,
    probe_points,
)
from gpu_roof.cloud.open_ground import THINNING, heights_by_filter
from gpu_roof.cloud.points import GROUND, Cloud
from gpu_roof.methods.base import Columns
from gpu_roof.streaming.point_cache import BlockPoints

SOURCES = ("the DEM", "the ground class", "the morphological filter")
DEM, CLASS, FILTER = range(3)
LEAST_OPEN = 0.7
"""With a less open ring a building is hemmed in, and the filter may have taken a roof for its ground."""

Sampler = Callable[[np.ndarray], np.ndarray]
"""Heights (N,) at points (N, 2)."""


def ground_heights(
    points: BlockPoints, window: np.ndarray, outlines: np.ndarray, dem: Sampler | None
) -> Columns:
    """``ground`` (B,), or NaN; its gradient; its index in ``SOURCES``; and the DEM's gap to the class.

    The filter sees all of ``window``, which should therefore not depend on the footprints.
    """
    probes = probe_points(outlines)
    near = np.r_[probes.min(axis=(0, 1)) - SEARCH, probes.max(axis=(0, 1)) + SEARCH]
    by_class = heights_near(points.load(near, _classed).xyz, probes)
    by_dem = dem(probes.reshape(-1, 2)).reshape(by_class.shape) if dem else np.full_like(by_class, np.nan)
    source = np.select(
        [np.isfinite(by_dem).any(axis=1), np.isfinite(by_class).any(axis=1)], [DEM, CLASS], FILTER
    )
    heights = np.where(source[:, None] == DEM, by_dem, by_class)
    open_ring, filtered = np.ones(len(outlines)), source == FILTER
    if filtered.any():
        lowest = points.load(window, partial(lowest_points, size=1.0))
        heights[filtered], open_ring[filtered] = heights_by_filter(lowest, outlines[filtered])
    east, north = ground_slope(probes, heights).T
    return {
        "ground": median_height(heights),
        "slope_east": east,
        "slope_north": north,
        "hemmed_in": open_ring < LEAST_OPEN,
        "ground_source": source,
        "dem_gap": median_height(by_dem) - median_height(by_class),
    }


def _classed(cloud: Cloud) -> Cloud:
    return lowest_points(cloud.take(cloud.classes == GROUND), THINNING)
