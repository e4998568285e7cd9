"""Working through a dense coloured survey a square at a time, with no footprints."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gpu_roof.backends.protocol import Backend
from gpu_roof.cloud.cover import dense_terrain
from gpu_roof.cloud.index import grown
from gpu_roof.cloud.morphology import Terrain
from gpu_roof.errors import GpuRoofError
from gpu_roof.journal import Journal
from gpu_roof.methods.topics.square import LEAST_DENSITY, Square, describe_square, square_boxes
from gpu_roof.pipeline.block import MARGIN
from gpu_roof.pipeline.inputs import Inputs
from gpu_roof.streaming.checkpoints import Arrays, Checkpoints, fingerprint
from gpu_roof.streaming.point_cache import BlockPoints
from gpu_roof.streaming.scheduler import Task, stream, survey_blocks
from gpu_roof.streaming.tile_index import TileIndex
from gpu_roof.streaming.workers import BackendThreads, WorkerPool

Visit = Callable[[Square, np.ndarray, BlockPoints, Backend], Arrays]
"""Is given each square that has buildings, with its box and its points."""


def visit_squares(inputs: Inputs, visit: Visit, workers: WorkerPool, journal: Journal) -> Arrays:
    """The arrays that ``visit`` gives, joined end to end. Empty if there is no building."""
    tile_index = TileIndex(inputs.surveys, Checkpoints(), journal)

    def plan() -> list[Task]:
        return [
            Task(fingerprint(box.tolist()), grown(box, MARGIN), 1, partial(_visit_block, visit, box))
            for box in survey_blocks(tile_index)
        ]

    results = list(stream(plan, tile_index, workers, "Describing surfaces").values())
    tile_index.report()
    if not sum(int(result.pop("coloured")) for result in results):
        raise inputs.no_colour()
    if not sum(int(result.pop("squares")) for result in results):
        raise GpuRoofError(
            f"{inputs.name}: too sparse for this method, which needs {LEAST_DENSITY} coloured points/m². "
            "Use gpu-roof assess, with its default method."
        )
    return _joined(results)


def _visit_block(
    visit: Visit, box: np.ndarray, surveys: list[BlockPoints], threads: BackendThreads
) -> Arrays:
    points = surveys[0]
    terrain = dense_terrain(points.clouds(grown(box, MARGIN))) if points.coloured else None
    boxes = [square for square in square_boxes(box[None]) if points.count(grown(square, -1))]
    found = (
        threads.map(partial(_visit_square, visit, points, terrain, threads.backend), boxes) if terrain else []
    )
    found = [arrays for arrays in found if arrays is not None]
    return _joined(found) | {"coloured": np.array(points.coloured), "squares": np.array(len(found))}


def _visit_square(
    visit: Visit, points: BlockPoints, terrain: Terrain, on: Backend, box: np.ndarray
) -> Arrays | None:
    square = describe_square(points.clouds, box, terrain, on)
    return None if square is None else visit(square, box, points, on) if len(square.rows) else {}


def _joined(parts: list[Arrays]) -> Arrays:
    parts = [part for part in parts if part]
    return {name: np.concatenate([part[name] for part in parts]) for name in (parts[0] if parts else ())}
