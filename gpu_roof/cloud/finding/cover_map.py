"""What the classifier makes of an area, from its points: the one way in for the finder and for triage."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import shapely

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.cloud.finding.classifier import FOOTPRINT, ROOF, RUBBLE, VEGETATION, classify
from gpu_roof.cloud.finding.features import cell_features
from gpu_roof.cloud.finding.finder import Finder
from gpu_roof.cloud.finding.survey_classes import with_survey_classes
from gpu_roof.cloud.finding.survey_raster import RELIEF_REACH, SurveyRaster, box_of, snapped_grid
from gpu_roof.cloud.index import box_round, grown
from gpu_roof.cloud.outlines import outline_numbers
from gpu_roof.cloud.points import Cloud
from gpu_roof.cloud.raster import Grid

SURROUNDINGS = 24.0
"""Metres round a place that have a say in what it is."""

Source = Callable[[np.ndarray], Iterable[Cloud]]
"""Gives the points in a box (4,), as far as it has them."""


@dataclass(frozen=True)
class CoverMap:
    """Rasters on the backend."""

    grid: Grid
    chances: Array
    """(outputs, rows, columns), as from ``classify``; all 0 off the survey."""
    features: Array
    """(features, rows, columns), as from ``cell_features``."""

    def shares(self, outlines: np.ndarray, backend: Backend) -> dict[str, np.ndarray]:
        """The share (B,) of each outline that has ``roof``, ``rubble`` and ``vegetation`` on top.

        It is NaN for an outline with no surveyed cell. A cell under two outlines counts for the later one.
        """
        numbers = outline_numbers(outlines, self.grid)
        inside = numbers > 0
        chances = backend.to_host(self.chances[:FOOTPRINT])[:, inside]
        sums = np.array([np.bincount(numbers[inside] - 1, cover, len(outlines)) for cover in chances])
        total = np.where(sums.any(axis=0), sums.sum(axis=0), np.nan)
        return {
            "roof": sums[ROOF] / total,
            "rubble": sums[RUBBLE] / total,
            "vegetation": sums[VEGETATION] / total,
        }


def map_cover(clouds: Source, grid: Grid, finder: Finder, backend: Backend) -> CoverMap:
    """Classify the cells of ``grid``, which is from ``snapped_grid``."""
    raster = SurveyRaster.of(clouds(grown(box_of(grid), RELIEF_REACH)), grid, backend)
    features = cell_features(raster, backend)
    chances = classify(finder.network, features, backend)
    return CoverMap(
        grid, with_survey_classes(chances, raster.classed_building, raster.classed_tree, backend), features
    )


def cover_shares(
    clouds: Source, outlines: np.ndarray, finder: Finder, backend: Backend
) -> dict[str, np.ndarray]:
    """``CoverMap.shares`` of one or more ``outlines``."""
    grid = snapped_grid(grown(box_round(shapely.bounds(outlines)), SURROUNDINGS))
    return map_cover(clouds, grid, finder, backend).shares(outlines, backend)
