"""The ground under each building: from the DEM, else the ground class, else the morphological filter."""

from collections.abc import Callable

import numpy as np

from gpu_roof.backends.host import HOST
from gpu_roof.cloud.extremes import Extremes, even_grid
from gpu_roof.cloud.ground import Probes, ground_slope, heights_near, median_height
from gpu_roof.cloud.index import box_overlap, is_box
from gpu_roof.cloud.open_ground import heights_by_filter
from gpu_roof.cloud.points import HeldPoints
from gpu_roof.cloud.rings import ring_edges
from gpu_roof.methods.base import Columns
from gpu_roof.streaming.point_cache import BlockPoints
from gpu_roof.streaming.threads import InThisThread, Threads

SOURCES = ("the DEM", "the ground class", "the morphological filter")
DEM, CLASS, FILTER = range(3)
LEAST_OPEN = 0.7
"""With a less open ring a building is hemmed in, and the filter may have taken a roof for its ground."""

Sampler = Callable[[np.ndarray], np.ndarray]
"""Heights (N,) at points (N, 2)."""


def ground_heights(
    points: BlockPoints, window: np.ndarray, outlines: np.ndarray, dem: Sampler | None
) -> Columns:
    """As ``ground_under``, on the host, from the points of ``window``."""
    survey = Extremes.of(HeldPoints.of(points.load(window), HOST), even_grid(window), HOST)
    return ground_under(survey, window, outlines, dem, InThisThread())


def ground_under(
    survey: Extremes, window: np.ndarray, outlines: np.ndarray, dem: Sampler | None, threads: Threads
) -> Columns:
    """``ground`` (B,), or NaN; its gradient; its index in ``SOURCES``; and the DEM's gap to the class.

    The filter sees all of ``window``, which should therefore not depend on the footprints.
    """
    ring = Probes.round(outlines)
    probes = ring.at()
    by_class = threads.on_device(heights_near, survey.classed_ground, survey.grid, probes, survey.backend)
    by_dem = dem(probes.reshape(-1, 2)).reshape(by_class.shape) if dem else np.full_like(by_class, np.nan)
    source = np.select(
        [np.isfinite(by_dem).any(axis=1), np.isfinite(by_class).any(axis=1)], [DEM, CLASS], FILTER
    )
    heights = np.where(source[:, None] == DEM, by_dem, by_class)
    open_ring, filtered = np.ones(len(outlines)), source == FILTER
    box = box_overlap(window, survey.grid.middles())
    if filtered.any() and is_box(box):
        heights[filtered], open_ring[filtered] = threads.on_device(
            heights_by_filter,
            survey.within(even_grid(box)),
            ring.take(filtered),
            ring_edges(outlines[filtered]),
        )
    east, north = ground_slope(probes, heights).T
    return {
        "ground": median_height(heights),
        "slope_east": east,
        "slope_north": north,
        "hemmed_in": open_ring < LEAST_OPEN,
        "ground_source": source,
        "dem_gap": median_height(by_dem) - median_height(by_class),
    }
