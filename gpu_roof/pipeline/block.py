"""The buildings of one block, made ready for any method."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import shapely

from gpu_roof.backends.protocol import Backend
from gpu_roof.cloud.alignment import FARTHEST_SHIFT, footprint_shifts, survey_shift
from gpu_roof.cloud.index import box_centres, box_round, cell_of, grown
from gpu_roof.cloud.raster import CELL, Grid
from gpu_roof.cloud.rings import moved
from gpu_roof.io.crs import WorkingCrs
from gpu_roof.io.rasters import sample_dem
from gpu_roof.methods.base import Columns
from gpu_roof.pipeline import block_survey
from gpu_roof.pipeline.audit.edges import at_edge
from gpu_roof.pipeline.batching import Batcher
from gpu_roof.pipeline.block_survey import BlockSurvey
from gpu_roof.pipeline.ground import ground_under
from gpu_roof.pipeline.measure_batches import gather_columns
from gpu_roof.pipeline.survey_quality import quality_at
from gpu_roof.streaming.point_cache import INSET, BlockPoints
from gpu_roof.streaming.scheduler import BLOCK, block_box
from gpu_roof.streaming.threads import Threads
from gpu_roof.surface.batch import Situation

MARGIN = 100.0
"""Metres round a block and its footprints within which it may ask for points."""
GROUND_MARGIN = 50.0
"""Metres round a block that the ground filter sees: half of its widest window."""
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


class _Earlier(NamedTuple):
    """An earlier survey, and the shift (3,) that lays it on the later."""

    points: BlockPoints
    lag: np.ndarray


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
        self, surveys: list[BlockPoints], threads: Threads, backend: Backend
    ) -> tuple[Columns, Iterator[Group]]:
        """What is known of each building before it is measured, and the groups to measure.

        All that is learnt of the survey is learnt on the block's own square, whatever footprints it has.
        """
        absence = self._absences(surveys[0])
        rows = np.flatnonzero(absence == PRESENT)
        if len(rows) == 0:
            return {"absence": absence}, iter(())
        bounds = shapely.bounds(self.outlines[rows])
        square = grown(block_box(tuple(cell_of(box_centres(bounds[0]), BLOCK))), -INSET)
        built, window = grown(box_round(bounds), 2 * FARTHEST_SHIFT), grown(square, GROUND_MARGIN)
        box = box_round(np.array([built, window]))
        now = BlockSurvey.open(surveys[0], box, square, threads, backend)
        extremes, samples = now.examine(square)
        facts = quality_at(samples, box_centres(bounds)) | {"line_gap": np.full(len(rows), now.line_gap)}

        shift = np.zeros((len(self.outlines), 2))
        if self.align:
            tops = threads.on_device(lambda: extremes.tops)
            shift[rows] = threads.on_device(
                footprint_shifts, extremes.grid, tops, self.outlines[rows], backend
            )
        outlines = moved(self.outlines, shift)
        facts["shift_x"], facts["shift_y"] = shift[rows].T
        facts["at_edge"] = threads.on_device(at_edge, extremes, outlines[rows])

        dem = partial(sample_dem, self.dem, working_crs=self.working_crs) if self.dem else None
        facts |= ground_under(extremes, window, outlines[rows], dem, threads)
        earlier = None
        if self.compare:
            before, grid = BlockSurvey.open(surveys[1], box, square, threads, backend), Grid.over(built, CELL)
            lag = threads.on_device(survey_shift, grid, now.tops(grid), before.tops(grid), backend)
            facts |= dict(zip(("lag_x", "lag_y", "lag_z"), lag, strict=True))
            earlier = _Earlier(before.points, lag)
        facts = gather_columns(len(outlines), [(rows, facts)]) | {"absence": absence}
        return facts, self._groups(now, earlier, rows, outlines, facts)

    def _absences(self, points: BlockPoints) -> np.ndarray:
        counts = points.counts(shapely.bounds(self.outlines))
        lost = shapely.intersects(
            self.outlines, shapely.union_all([shapely.box(*box) for box in points.unreadable])
        )
        return np.select([lost, counts == 0, counts > MOST_POINTS], [UNREADABLE, OUTSIDE, CROWDED], PRESENT)

    def _groups(
        self,
        now: BlockSurvey,
        earlier: _Earlier | None,
        rows: np.ndarray,
        outlines: np.ndarray,
        facts: Columns,
    ) -> Iterator[Group]:
        """All of ``rows`` at once if their points are few enough, and else each half in the same way."""
        bounds = shapely.bounds(outlines[rows])
        box = grown(box_round(bounds), self.reach)
        count = now.points.count(box) + (earlier.points.count(box) if earlier else 0)
        if len(rows) > 1 and count > block_survey.PIECE_POINTS:
            order = np.argsort(bounds[:, (box[2:] - box[:2]).argmax()], kind="stable")
            for half in np.array_split(rows[order], 2):
                yield from self._groups(now, earlier, half, outlines, facts)
            return
        ground, situation = np.nan_to_num(facts["ground"][rows]), Situation.of(facts, rows)
        piece = now.load(box)
        later = Batcher(piece.cloud, outlines[rows], ground, self.reach, self.cuspatial, situation)
        now.threads.on_device(later.file_on, now.backend, piece.held)
        before = None
        if earlier:
            cloud = earlier.points.load(box - np.tile(earlier.lag[:2], 2))
            before = Batcher(
                replace(cloud, xyz=cloud.xyz + earlier.lag), outlines[rows], ground, situation=situation
            )
            now.threads.on_device(before.file_on, now.backend)
        yield Group(rows, self.rows[rows], later, before)
