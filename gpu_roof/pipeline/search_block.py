"""Searching one block for buildings, with the learnt classifier or by the steps of Axel and van Aardt."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from gpu_roof.backends.memory import or_on_cpu
from gpu_roof.backends.protocol import Backend
from gpu_roof.cloud.alignment import FARTHEST_SHIFT, footprint_shifts, survey_shift
from gpu_roof.cloud.buildings import label_buildings
from gpu_roof.cloud.finding.cover_map import SURROUNDINGS, Source, map_cover
from gpu_roof.cloud.finding.finder import EVIDENCE, Finder
from gpu_roof.cloud.finding.seams import Sightings
from gpu_roof.cloud.finding.segments import not_yet_known
from gpu_roof.cloud.finding.survey_raster import box_of, snapped_grid
from gpu_roof.cloud.ground import lowest_points
from gpu_roof.cloud.index import box_overlap, grown
from gpu_roof.cloud.morphology import find_terrain
from gpu_roof.cloud.outlines import outline_numbers
from gpu_roof.cloud.points import Cloud
from gpu_roof.cloud.raster import CELL, Grid
from gpu_roof.cloud.rings import moved
from gpu_roof.pipeline.block import MARGIN
from gpu_roof.streaming.checkpoints import Arrays
from gpu_roof.streaming.point_cache import BlockPoints
from gpu_roof.streaming.scheduler import FEWEST_POINTS
from gpu_roof.streaming.threads import BackendThreads

ALIGNING = 2 * FARTHEST_SHIFT
"""Metres of survey that are needed round some footprints to shift them onto their roofs."""

Numbered = tuple[np.ndarray, np.ndarray]
"""A raster that numbers some buildings, and a row of ``EVIDENCE`` for each number."""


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
        """The arrays of its ``Sightings``, whether it met ``multiple_returns``, and any ``warnings``."""
        (now, before), warnings = surveys, set[str]()
        if now.count(self.box) < FEWEST_POINTS:
            return Sightings.join([]).to_arrays()
        grid, returns = self._grid(now), set[bool]()

        def numbered(points: BlockPoints, shift: np.ndarray) -> Numbered:
            def clouds(box: np.ndarray) -> Iterator[Cloud]:
                for cloud in points.clouds(box - np.tile(shift[:2], 2)):
                    returns.add(bool(cloud.early.any()))
                    yield replace(cloud, xyz=cloud.xyz + shift) if shift.any() else cloud

            return threads.on_device(
                or_on_cpu, partial(self._buildings, clouds, grid), threads.backend, warnings.add
            )

        labels, evidence = numbered(now, np.zeros(3))
        if self.compare and before.count(self.box) >= FEWEST_POINTS:
            lag = survey_shift(
                grid, grid.tops(now.clouds(box_of(grid))), grid.tops(before.clouds(box_of(grid)))
            )
            labels, evidence = _after_the_earlier(numbered(before, lag)[0], labels, evidence)
        if len(self.given):
            labels = not_yet_known(labels, outline_numbers(self._given_in_place(now), grid) > 0)
        notes = {
            "multiple_returns": np.array(any(returns)),
            "warnings": np.array(sorted(warnings), dtype=str),
        }
        return Sightings.of(grid, labels, self.box, evidence).to_arrays() | notes

    def _grid(self, points: BlockPoints) -> Grid:
        """The raster of the square and its surroundings, as far as there are points."""
        reach = grown(self.box, SURROUNDINGS)
        return snapped_grid(box_overlap(reach, points.extent(reach)))

    def _buildings(self, clouds: Source, grid: Grid, backend: Backend) -> Numbered:
        """The buildings of one survey."""
        if self.finder is not None:
            cover = map_cover(clouds, grid, self.finder, backend)
            return self.finder.buildings(cover.chances, cover.features, backend)
        lowest = lowest_points(
            Cloud.join([lowest_points(cloud, CELL) for cloud in clouds(self.window)]), CELL
        )
        labels = label_buildings(lowest.within(box_of(grid)), grid, find_terrain(lowest.xyz), backend)
        return labels, _no_evidence(labels)

    def _given_in_place(self, points: BlockPoints) -> np.ndarray:
        """The user's footprints, shifted onto their roofs as they will be when they are measured."""
        if not self.align:
            return self.given
        box = grown(self.box, SURROUNDINGS + ALIGNING)
        grid = Grid.over(box, 1.0)
        return moved(self.given, footprint_shifts(grid, grid.tops(points.clouds(box)), self.given))


def _after_the_earlier(earlier: np.ndarray, labels: np.ndarray, evidence: np.ndarray) -> Numbered:
    """The buildings of an earlier survey, and then those of ``labels`` that it lacks.

    The first stood whole, so they are as good as footprints and need no evidence.
    """
    added = not_yet_known(labels, earlier > 0)
    return np.where(added > 0, added + earlier.max(), earlier), np.r_[_no_evidence(earlier), evidence[1:]]


def _no_evidence(labels: np.ndarray) -> np.ndarray:
    return np.full((labels.max() + 1, len(EVIDENCE)), np.nan)
