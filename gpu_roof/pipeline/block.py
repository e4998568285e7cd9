"""The buildings of one block, made ready for any method."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from cpu_fallback import NumpyBackend
from gpu_roof.cloud.alignment import FARTHEST_SHIFT, footprint_shifts, survey_shift
from gpu_roof.cloud.index import box_centres, box_round, cell_of, grown
from gpu_roof.cloud.raster import CELL, Grid
from gpu_roof.io.crs import WorkingCrs
from gpu_roof.io.rasters import sample_dem
from gpu_roof.methods.base import Columns
from gpu_roof.pipeline.batching import Batcher
from gpu_roof.pipeline.ground import ground_heights
from gpu_roof.pipeline.measure_batches import gather_columns
from gpu_roof.pipeline.survey_quality import quality_at, with_lines_adjusted
from gpu_roof.streaming.point_cache import BlockPoints
from gpu_roof.streaming.scheduler import BLOCK, block_box
from gpu_roof.streaming.workers import BackendThreads
from gpu_roof.surface.batch import Situation

MARGIN = 100.0
"""Metres round a block within which the ground is sought."""
GROUP_POINTS = 2_000_000
"""A block with more points is loaded a group of buildings at a time."""
MOST_POINTS = 20_000_000
"""The most points that may lie under one building."""

PRESENT, OUTSIDE, UNREADABLE, CROWDED = range(4)
"""Whether a building has points to measure. ``ABSENCES`` has the words for each."""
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

    def prepare(
        self, surveys: list[BlockPoints], threads: BackendThreads | None = None
    ) -> tuple[Columns, Iterator[Group]]:
        """What is known of each building before it is measured, and the groups to measure.

        All that is learnt of the survey is learnt on the block's own square, whatever footprints it has.
        """
        absence = self._absences(surveys[0])
        rows = np.flatnonzero(absence == PRESENT)
        if len(rows) == 0:
            return {"absence": absence}, iter(())
        centres = box_centres(shapely.bounds(self.outlines[rows]))
        square = block_box(tuple(cell_of(centres[0], BLOCK)))
        adjusted, line_gaps = zip(
            *(with_lines_adjusted(points, grown(square, -1)) for points in surveys), strict=True
        )
        backend, share = (threads.backend, threads.map) if threads else (NumpyBackend(), map)
        facts = quality_at(adjusted[0], centres, square, backend, share)
        facts["line_gap"] = np.full(len(rows), line_gaps[0])

        shift = self._shifts(adjusted[0], rows)
        xy, owner = shapely.get_coordinates(self.outlines, return_index=True)
        outlines = shapely.set_coordinates(self.outlines.copy(), xy + shift[owner])
        facts["shift_x"], facts["shift_y"] = shift[rows].T

        dem = partial(sample_dem, self.dem, working_crs=self.working_crs) if self.dem else None
        facts |= ground_heights(adjusted[0], grown(square, MARGIN - 1), outlines[rows], dem)
        lag = self._lag(adjusted, rows) if self.compare else None
        if lag is not None:
            facts |= dict(zip(("lag_x", "lag_y", "lag_z"), lag, strict=True))
        facts = gather_columns(len(outlines), [(rows, facts)]) | {"absence": absence}
        return facts, self._groups(adjusted, rows, outlines, facts, lag)

    def _tops(self, points: BlockPoints, rows: np.ndarray, cell: float) -> tuple[Grid, np.ndarray]:
        """A raster of the top surface, as far round the buildings as any shift may reach."""
        box = grown(shapely.total_bounds(self.outlines[rows]), 2 * FARTHEST_SHIFT)
        grid = Grid.over(box, cell)
        return grid, grid.tops(points.clouds(box))

    def _shifts(self, points: BlockPoints, rows: np.ndarray) -> np.ndarray:
        """The shift (B, 2) that puts each footprint on its roof."""
        shift = np.zeros((len(self.outlines), 2))
        if self.align:
            shift[rows] = footprint_shifts(*self._tops(points, rows, 1.0), self.outlines[rows])
        return shift

    def _lag(self, surveys: Sequence[BlockPoints], rows: np.ndarray) -> np.ndarray:
        """The shift (3,) that lays the earlier survey on the later."""
        (grid, now), (_, before) = (self._tops(points, rows, CELL) for points in surveys)
        return survey_shift(grid, now, before)

    def _absences(self, points: BlockPoints) -> np.ndarray:
        counts = np.array([points.count(box) for box in shapely.bounds(self.outlines)])
        lost = shapely.intersects(
            self.outlines, shapely.union_all([shapely.box(*box) for box in points.unreadable])
        )
        return np.select([lost, counts == 0, counts > MOST_POINTS], [UNREADABLE, OUTSIDE, CROWDED], PRESENT)

    def _groups(
        self,
        surveys: Sequence[BlockPoints],
        rows: np.ndarray,
        outlines: np.ndarray,
        facts: Columns,
        lag: np.ndarray | None,
    ) -> Iterator[Group]:
        bounds = shapely.bounds(outlines[rows])
        box = grown(box_round(bounds), self.reach)
        if len(rows) > 1 and sum(points.count(box) for points in surveys) > GROUP_POINTS:
            order = np.argsort(bounds[:, (box[2:] - box[:2]).argmax()], kind="stable")
            for half in np.array_split(rows[order], 2):
                yield from self._groups(surveys, half, outlines, facts, lag)
            return
        ground, situation = np.nan_to_num(facts["ground"][rows]), Situation.of(facts, rows)
        now = Batcher(surveys[0].load(box), outlines[rows], ground, self.reach, self.cuspatial, situation)
        before = None
        if lag is not None:
            cloud = surveys[1].load(box - np.tile(lag[:2], 2))
            before = Batcher(replace(cloud, xyz=cloud.xyz + lag), outlines[rows], ground, situation=situation)
        yield Group(rows, self.rows[rows], now, before)
