"""The ground height of each building: from the DEM, else the ground class, else the morphological filter."""

from collections.abc import Callable
from functools import partial

import numpy as np
import shapely

from gpu_roof.cloud.ground import SEARCH, heights_near, lowest_points, median_height, probe_points
from gpu_roof.cloud.points import GROUND, Cloud
from gpu_roof.methods.base import Columns
from gpu_roof.streaming.point_cache import BlockPoints

SOURCES = ("the DEM", "the ground class", "the morphological filter")
_THINNING = 2.0
_CLEARANCE = 1.0

Sampler = Callable[[np.ndarray], np.ndarray]
"""Heights (N,) at points (N, 2)."""


def ground_heights(
    points: BlockPoints, window: np.ndarray, outlines: np.ndarray, dem: Sampler | None
) -> Columns:
    """``ground`` (B,), NaN where none is near; its index in ``SOURCES``; and the DEM's gap to the class."""
    probes = probe_points(outlines)
    near = np.r_[probes.min(axis=(0, 1)) - SEARCH, probes.max(axis=(0, 1)) + SEARCH]
    by_class = median_height(heights_near(points.load(near, _classed).xyz, probes))
    by_dem = median_height(dem(probes.reshape(-1, 2)).reshape(probes.shape[:2])) if dem else by_class * np.nan
    source = np.select([np.isfinite(by_dem), np.isfinite(by_class)], [0, 1], 2)
    ground = np.where(source == 0, by_dem, by_class)
    if (source == 2).any():
        lowest = points.load(window, partial(lowest_points, size=1.0))
        ground[source == 2] = median_height(heights_near(_filtered(lowest, outlines), probes[source == 2]))
    return {"ground": ground, "ground_source": source, "dem_gap": by_dem - by_class}


def _classed(cloud: Cloud) -> Cloud:
    return lowest_points(cloud.take(cloud.classes == GROUND), _THINNING)


def _filtered(lowest: Cloud, outlines: np.ndarray) -> np.ndarray:
    """Ground points by the filter. It takes the lowest thing about for ground, so roofs are ruled out."""
    from gpu_roof.cloud.morphology import find_terrain

    if len(lowest) == 0:
        return lowest.xyz
    ground = lowest_points(lowest.take(find_terrain(lowest.xyz).holds(lowest.xyz)), _THINNING).xyz
    near, _ = shapely.STRtree(outlines).query(shapely.points(ground[:, :2]), "dwithin", _CLEARANCE)
    return np.delete(ground, near, axis=0)
