"""The ground height of each building: from the DEM, else the ground class, else the morphological filter."""

from collections.abc import Callable

import numpy as np
import shapely

from gpu_roof.cloud.ground import heights_near, lowest_points, median_height, probe_points
from gpu_roof.cloud.points import GROUND, Cloud

SOURCES = ("the DEM", "the ground class", "the morphological filter")
_THINNING = 2.0
_CLEARANCE = 1.0

Sampler = Callable[[np.ndarray], np.ndarray]
"""Heights (N,) at points (N, 2)."""


def ground_heights(cloud: Cloud, outlines: np.ndarray, dem: Sampler | None) -> dict[str, np.ndarray]:
    """``ground`` (B,), NaN where none is near; its index in ``SOURCES``; and the DEM's gap to the class."""
    probes = probe_points(outlines)
    classed = lowest_points(cloud.xyz[cloud.classes == GROUND], _THINNING)
    by_class = median_height(heights_near(classed, probes))
    by_dem = median_height(dem(probes.reshape(-1, 2)).reshape(probes.shape[:2])) if dem else by_class * np.nan
    source = np.select([np.isfinite(by_dem), np.isfinite(by_class)], [0, 1], 2)
    ground = np.where(source == 0, by_dem, by_class)
    if (source == 2).any():
        ground[source == 2] = median_height(heights_near(_filtered(cloud, outlines), probes[source == 2]))
    return {"ground": ground, "ground_source": source, "dem_gap": by_dem - by_class}


def _filtered(cloud: Cloud, outlines: np.ndarray) -> np.ndarray:
    """Ground points by the filter. It takes the lowest thing about for ground, so roofs are ruled out."""
    from gpu_roof.cloud.morphology import filter_ground

    lowest = lowest_points(cloud.xyz[~cloud.early], 1.0)
    ground = lowest_points(lowest[filter_ground(lowest)], _THINNING)
    near, _ = shapely.STRtree(outlines).query(shapely.points(ground[:, :2]), "dwithin", _CLEARANCE)
    return np.delete(ground, near, axis=0)
