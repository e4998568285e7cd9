"""The buildings of one block, made ready for any method."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from gpu_roof.cloud.alignment import FARTHEST_SHIFT, footprint_shifts, survey_shift
from gpu_roof.cloud.index import box_round, grown
from gpu_roof.cloud.raster import CELL, Grid
from gpu_roof.io.crs import WorkingCrs
from gpu_roof.io.rasters import sample_dem
from gpu_roof.methods.base import Columns
from gpu_roof.pipeline.batching import Batcher
from gpu_roof.pipeline.ground import ground_heights
from gpu_roof.pipeline.measure_batches import gather_columns
from gpu_roof.streaming.point_cache import BlockPoints

MARGIN = 100.0
"""Metres round a block within which the ground is sought."""
GROUP_POINTS = 2_000_000
"""A block with more points is loaded a group of buildings at a time."""
MOST_POINTS = 20_000_000
"""Under one building."""

PRESENT, OUTSIDE, UNREADABLE, CROWDED = range(4)
ABSENCES = (
    "",
    "no points: outside the survey",
    "a tile under it could not be read",
    f"more than the limit of {MOST_POINTS:,} points under it",
)


@dataclass(frozen=True)
class Group:
    """Some of the buildings of a block, with their points."""

    members: np.ndarray
    rows: np.ndarray
    """Their rows among all the footprints."""
    now: Batcher
    before: Batcher | None


@dataclass(frozen=True)
class Block:
    """The buildings whose middles lie in one square of the grid."""

    window: np.ndarray
    rows: np.ndarray
    outlines: np.ndarray
    working_crs: WorkingCrs
    dem: Path | None
    align: bool
    compare: bool
    """Whether there is an earlier survey."""
    reach: float
    cuspatial: bool

    def prepare(self, surveys: list[BlockPoints]) -> tuple[Columns, Iterator[Group]]:
        """What is known of each building before it is measured, and the groups to measure."""
        now, count = surveys[0], len(self.outlines)
        absence = self._absences(now)
        rows = np.flatnonzero(absence == PRESENT)
        if len(rows) == 0:
            return {"absence": absence}, iter(())
        box, shift = (
            grown(shapely.total_bounds(self.outlines[rows]), 2 * FARTHEST_SHIFT),
            np.zeros((count, 2)),
        )
        if self.align:
            grid = Grid.over(box, 1.0)
            shift[rows] = footprint_shifts(grid, grid.tops(now.clouds(box)), self.outlines[rows])
        xy, owner = shapely.get_coordinates(self.outlines, return_index=True)
        outlines = shapely.set_coordinates(self.outlines.copy(), xy + shift[owner])
        dem = partial(sample_dem, self.dem, working_crs=self.working_crs) if self.dem else None
        facts = ground_heights(now, self.window, outlines[rows], dem) | dict(
            zip(("shift_x", "shift_y"), shift[rows].T, strict=True)
        )
        lag = None
        if self.compare:
            grid = Grid.over(box, CELL)
            lag = survey_shift(grid, *(grid.tops(points.clouds(box)) for points in surveys))
            facts |= dict(zip(("lag_x", "lag_y", "lag_z"), lag, strict=True))
        facts = gather_columns(count, [(rows, facts)]) | {"absence": absence}
        return facts, self._groups(surveys, rows, outlines, np.nan_to_num(facts["ground"]), lag)

    def _absences(self, points: BlockPoints) -> np.ndarray:
        counts = np.array([points.count(box) for box in shapely.bounds(self.outlines)])
        lost = shapely.intersects(
            self.outlines, shapely.union_all([shapely.box(*box) for box in points.unreadable])
        )
        return np.select([lost, counts == 0, counts > MOST_POINTS], [UNREADABLE, OUTSIDE, CROWDED], PRESENT)

    def _groups(
        self,
        surveys: list[BlockPoints],
        rows: np.ndarray,
        outlines: np.ndarray,
        ground: np.ndarray,
        lag: np.ndarray | None,
    ) -> Iterator[Group]:
        bounds = shapely.bounds(outlines[rows])
        box = grown(box_round(bounds), self.reach)
        if len(rows) > 1 and sum(points.count(box) for points in surveys) > GROUP_POINTS:
            order = np.argsort(bounds[:, (box[2:] - box[:2]).argmax()], kind="stable")
            for half in np.array_split(rows[order], 2):
                yield from self._groups(surveys, half, outlines, ground, lag)
            return
        now, before = (
            Batcher(surveys[0].load(box), outlines[rows], ground[rows], self.reach, self.cuspatial),
            None,
        )
        if lag is not None:
            cloud = surveys[1].load(box - np.tile(lag[:2], 2))
            before = Batcher(replace(cloud, xyz=cloud.xyz + lag), outlines[rows], ground[rows])
        yield Group(rows, self.rows[rows], now, before)
