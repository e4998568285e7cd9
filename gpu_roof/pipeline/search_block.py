"""Searching one block for buildings, with the learnt classifier or by the steps of Axel and van Aardt."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
import shapely

from gpu_roof.backends.protocol import Backend
from gpu_roof.cloud.alignment import FARTHEST_SHIFT, footprint_shifts, survey_shift
from gpu_roof.cloud.buildings import label_buildings
from gpu_roof.cloud.finding.cover_map import SURROUNDINGS, map_cover
from gpu_roof.cloud.finding.finder import Finder
from gpu_roof.cloud.finding.seams import Sightings
from gpu_roof.cloud.finding.segments import not_yet_known
from gpu_roof.cloud.finding.survey_raster import box_of, snapped_grid
from gpu_roof.cloud.ground import lowest_points
from gpu_roof.cloud.index import box_round, grown
from gpu_roof.cloud.morphology import find_terrain
from gpu_roof.cloud.outlines import outline_numbers
from gpu_roof.cloud.points import Cloud
from gpu_roof.cloud.raster import CELL, Grid
from gpu_roof.pipeline.block import MARGIN
from gpu_roof.streaming.checkpoints import Arrays
from gpu_roof.streaming.point_cache import BIN, BlockPoints
from gpu_roof.streaming.scheduler import FEWEST_POINTS
from gpu_roof.streaming.workers import BackendThreads

ALIGNING = 2 * FARTHEST_SHIFT
"""Metres of survey that are needed round some footprints to shift them onto their roofs."""


@dataclass(frozen=True)
class Search:
    """The search of one square of the grid."""

    box: np.ndarray
    finder: Finder | None
    """None stands for the steps of Axel and van Aardt."""
    given: np.ndarray
    """The user's footprints near it, whose buildings are not to be found again."""
    align: bool
    """Whether those may lie a few metres off their roofs."""
    compare: bool
    """Whether there is an earlier survey."""

    @property
    def window(self) -> np.ndarray:
        """The box (4,) of the points that it may ask for."""
        return grown(self.box, MARGIN)

    def __call__(self, surveys: list[BlockPoints], threads: BackendThreads) -> Arrays:
        """The arrays of its ``Sightings``, and whether any pulse there had ``multiple_returns``."""
        now = surveys[0]
        if now.count(self.box) < FEWEST_POINTS:
            return Sightings.join([]).to_arrays()
        grid = self._grid(now)
        (labels,) = threads.map(partial(self._buildings, surveys, grid), [threads.backend])
        if len(self.given):
            labels = not_yet_known(labels, outline_numbers(self._given_in_place(now), grid) > 0)
        arrays = Sightings.of(grid, labels, self.box).to_arrays()
        if self.finder is None:
            arrays["multiple_returns"] = np.array(any(cloud.early.any() for cloud in now.clouds(self.box)))
        return arrays

    def _grid(self, points: BlockPoints) -> Grid:
        """The raster of the square and its surroundings, as far as there are points."""
        reach = grown(self.box, SURROUNDINGS)
        bins = np.vstack([cache.within(reach).bins for cache in points.caches])
        surveyed = box_round(np.hstack([bins, bins + 1]) * BIN)
        return snapped_grid(np.r_[np.maximum(reach, surveyed)[:2], np.minimum(reach, surveyed)[2:]])

    def _buildings(self, surveys: list[BlockPoints], grid: Grid, backend: Backend) -> np.ndarray:
        """A raster that numbers the buildings. Those of an earlier survey come first: they stood whole."""
        now, before = surveys
        labels = self._labels(now, np.zeros(3), grid, backend)
        if not self.compare or before.count(self.box) < FEWEST_POINTS:
            return labels
        lag = survey_shift(grid, grid.tops(now.clouds(box_of(grid))), grid.tops(before.clouds(box_of(grid))))
        earlier = self._labels(before, lag, grid, backend)
        added = not_yet_known(labels, earlier > 0)
        return np.where(added > 0, added + earlier.max(), earlier)

    def _labels(self, points: BlockPoints, shift: np.ndarray, grid: Grid, backend: Backend) -> np.ndarray:
        """The buildings of one survey, once it is moved by ``shift`` (3,)."""

        def clouds(box: np.ndarray) -> Iterator[Cloud]:
            for cloud in points.clouds(box - np.tile(shift[:2], 2)):
                yield replace(cloud, xyz=cloud.xyz + shift) if shift.any() else cloud

        if self.finder is not None:
            cover = map_cover(clouds, grid, self.finder, backend)
            return self.finder.buildings(cover.chances, cover.features, backend)
        lowest = lowest_points(
            Cloud.join([lowest_points(cloud, CELL) for cloud in clouds(self.window)]), CELL
        )
        return label_buildings(lowest.within(box_of(grid)), grid, find_terrain(lowest.xyz), backend)

    def _given_in_place(self, points: BlockPoints) -> np.ndarray:
        """The user's footprints, shifted onto their roofs as they will be when they are measured."""
        if not self.align:
            return self.given
        box = grown(self.box, SURROUNDINGS + ALIGNING)
        grid = Grid.over(box, 1.0)
        shifts = footprint_shifts(grid, grid.tops(points.clouds(box)), self.given)
        xy, owner = shapely.get_coordinates(self.given, return_index=True)
        return shapely.set_coordinates(self.given.copy(), xy + shifts[owner])
