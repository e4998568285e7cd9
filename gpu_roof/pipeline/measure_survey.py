"""Measuring every building of a survey, block by block."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import shapely

from gpu_roof.cloud.index import box_round, grown
from gpu_roof.io.files import file_stamp
from gpu_roof.journal import Journal
from gpu_roof.methods.base import Columns, Job, Layer
from gpu_roof.methods.settings import RoofSettings
from gpu_roof.options import Running
from gpu_roof.pipeline.audit import lost_tiles, placement
from gpu_roof.pipeline.audit.flights import newest_only
from gpu_roof.pipeline.block import ABSENCES, MARGIN, OUTSIDE, Block, Group
from gpu_roof.pipeline.inputs import Inputs
from gpu_roof.pipeline.measure_batches import gather_columns
from gpu_roof.pipeline.measure_block import measure_block
from gpu_roof.pipeline.self_test.run import self_test
from gpu_roof.streaming.checkpoints import Arrays, Checkpoints, fingerprint
from gpu_roof.streaming.point_cache import BlockPoints
from gpu_roof.streaming.scheduler import Task, block_box, blocks_of, stream
from gpu_roof.streaming.threads import BackendThreads
from gpu_roof.streaming.tile_index import TileIndex
from gpu_roof.streaming.workers import WorkerPool, start_workers

MOST_CELLS = 25_000_000
"""Cells in one building's DSM: about 1.5 GB of working memory."""
LONGEST = 2000.0
"""Length of one building, in metres. The longest factories have 1,600."""
_MOST_TOLD = 3
"""Pairs of flights that are named in warnings. A city flown twice would have hundreds."""


@dataclass(frozen=True)
class Measured:
    """What a survey shows of its footprints."""

    measures: Columns
    refusals: np.ndarray
    """The reason for each footprint that must not be judged; else blank."""
    backends: set[str]
    layers: dict[str, Layer]


def measure_survey(inputs: Inputs, job: Job, tile_index: TileIndex, workers: WorkerPool) -> Measured:
    """Measure every footprint."""
    journal, refusals = tile_index.journal, refuse_oversized(inputs, job.settings)
    work, cuspatial = partial(measure_block, job=job), workers.threads.running.cuspatial
    rows = _plan(inputs, refusals, job.method.reach, cuspatial, work, job.recipe())
    results = [(rows[task], result) for task, result in _run(rows, inputs, tile_index, workers).items()]

    def notes(name: str) -> set[Any]:
        return {item for _, result in results for item in np.ravel(result.get(f"note/{name}", [])).tolist()}

    for text in sorted(notes("warnings")):
        journal.warn(text)
    for text in sorted(notes("undated"))[:1]:
        journal.refuse(text, inputs.force)
    for text in sorted(notes("superseded"))[:_MOST_TOLD]:
        journal.warn(text)
    columns = (
        (own, dict(zip(result["names"].tolist(), result["table"], strict=True))) for own, result in results
    )
    measures = (
        gather_columns(len(refusals), columns) | {"area": shapely.area(inputs.outlines)} | inputs.evidence
    )
    planned = np.flatnonzero(refusals == "")
    if len(planned):
        refusals[planned] = np.array(ABSENCES)[measures["absence"][planned].astype(int)]
        if (measures["absence"][planned] == OUTSIDE).all() and not journal.unreadable:
            raise inputs.no_overlap(tile_index.extent())
        _refuse_cut(refusals, measures, inputs, tile_index)
        astray = placement.left_behind(measures, [own for own, _ in results if not inputs.found[own[0]]])
        refusals[astray[refusals[astray] == ""]] = placement.LEFT_BEHIND
    if job.method.needs_colour and notes("coloured") == {False}:
        raise inputs.no_colour()
    if "coloured" in measures:
        _refuse_uncoloured(refusals, measures, job.settings.min_coverage)
    if inputs.footprints and inputs.footprints.clipped and tile_index.misplaced():
        journal.warn("--clip went by the wrong bounds in those headers, so it may have left out footprints.")
    layers = {name: _join_layer(name, results) for name in job.method.layers}
    return Measured(measures, refusals, notes("backend"), layers)


def _refuse_cut(refusals: np.ndarray, measures: Columns, inputs: Inputs, tile_index: TileIndex) -> None:
    """Add to ``refusals`` the buildings that an unreadable tile of unknown bounds may reach."""
    if inputs.surveys[0].lost or tile_index.any_lost():
        cut = lost_tiles.may_be_cut(inputs.outlines, inputs.found, measures, tile_index.readable_boxes())
        refusals[cut & ((refusals == "") | (refusals == ABSENCES[OUTSIDE]))] = lost_tiles.REASON


def _refuse_uncoloured(refusals: np.ndarray, measures: Columns, least: float) -> None:
    """For a method that needs colours, a point with none covers nothing."""
    lacking = (measures["coloured"] < least) & (measures["coverage"] >= least)
    refusals[lacking & (refusals == "")] = f"colours cover less than {least:.0%} of the roof"
    measures["coverage"] = np.fmin(measures["coverage"], measures["coloured"])


def _join_layer(name: str, results: list[tuple[np.ndarray, Arrays]]) -> Layer:
    """One layer of all blocks. A saved block numbers its own buildings, as rows may change elsewhere."""
    polygons, owners = [], []
    for rows, result in results:
        if f"polygons/{name}" in result:
            polygons += result[f"polygons/{name}"].tolist()
            owners += rows[result[f"owners/{name}"]].tolist()
    return Layer(shapely.from_wkb(polygons), np.array(owners, dtype=np.int64))


def visit_groups(
    inputs: Inputs, settings: RoofSettings, reach: float, visit: Callable[[Group], None]
) -> None:
    """Call ``visit`` on each group of buildings in turn. For tools that look inside a method."""

    def work(block: Block, surveys: list[BlockPoints], threads: BackendThreads) -> Arrays:
        now, _ = newest_only(surveys[0], block.outlines)
        for group in block.prepare([now, *surveys[1:]], threads, threads.backend)[1]:
            threads.map(visit, [group])
        return {}

    journal = Journal(quiet=True)
    with start_workers(Running(backend="numpy", workers=1), journal, self_test) as workers:
        tasks = _plan(inputs, refuse_oversized(inputs, settings), reach, False, work, None)
        _run(tasks, inputs, TileIndex(inputs.surveys, Checkpoints(), journal), workers)


def refuse_oversized(inputs: Inputs, settings: RoofSettings) -> np.ndarray:
    """The refusals of the inputs, and those of footprints too large to be one building."""
    refusals, limit = inputs.refusals.copy(), MOST_CELLS * settings.cell_size**2
    # The least rectangle is slow to find, and only a footprint with wide bounds can have a large one.
    west, south, east, north = shapely.bounds(inputs.outlines).reshape(-1, 4).T
    large = np.flatnonzero(np.maximum(east - west, north - south) > min(LONGEST / 4, (limit / 2) ** 0.5))
    boxes = shapely.oriented_envelope(inputs.outlines[large])
    refusals[large[shapely.length(boxes) > 2 * LONGEST]] = (
        f"the footprint is longer than the limit of {LONGEST:,.0f} m"
    )
    refusals[large[shapely.area(boxes) > limit]] = (
        f"the footprint spans more than the limit of {limit:,.0f} m²"
    )
    return refusals


def _plan(
    inputs: Inputs,
    refusals: np.ndarray,
    reach: float,
    cuspatial: bool,
    work: Callable[..., Arrays],
    recipe: object,
) -> dict[Task, np.ndarray]:
    """A task for each block that has buildings, from south to north, and its footprint rows."""
    rows = np.flatnonzero(refusals == "")
    bounds = shapely.bounds(inputs.outlines[rows])
    compare, tasks = inputs.has_earlier_survey, {}
    working_crs = inputs.surveys[0].working_crs
    recipe = recipe, inputs.dem and file_stamp(inputs.dem), compare
    for place, members in blocks_of(bounds).items():
        # Buildings that were found are measured apart, so that they have no say in how the given ones lie.
        for found in np.unique(inputs.found[rows[members]]).tolist():
            own = members[inputs.found[rows[members]] == found]
            window = grown(box_round(np.vstack([block_box(place), bounds[own]])), MARGIN)
            outlines, align = inputs.outlines[rows[own]], inputs.align and not found
            block = Block(
                window, rows[own], outlines, working_crs, inputs.dem, align, compare, reach, cuspatial
            )
            key = fingerprint(recipe, align, shapely.to_wkb(outlines, hex=True).tolist())
            tasks[Task(key, window, len(own), partial(work, block))] = rows[own]
    return tasks


def _run(
    tasks: dict[Task, np.ndarray], inputs: Inputs, tile_index: TileIndex, workers: WorkerPool
) -> dict[Task, Arrays]:
    windows = np.reshape([task.window for task in tasks], (-1, 4))

    def plan() -> list[Task]:
        needs = (entry for entries in tile_index.needs(windows) for entry in entries if entry.survey == 0)
        if tasks and tile_index.headers_hold() and not any(needs) and not tile_index.journal.unreadable:
            raise inputs.no_overlap(tile_index.extent())
        return list(tasks)

    results = stream(plan, tile_index, workers, "Assessing buildings")
    tile_index.report()
    return results
