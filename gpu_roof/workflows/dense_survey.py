"""Working through a dense coloured survey a square at a time, with no footprints."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gpu_roof.backends.memory import ON_THE_CPU, or_on_cpu
from gpu_roof.backends.protocol import Backend
from gpu_roof.cloud.cover import dense_terrain
from gpu_roof.cloud.index import grown
from gpu_roof.cloud.morphology import Terrain
from gpu_roof.errors import GpuRoofError
from gpu_roof.methods.topics.square import LEAST_DENSITY, Square, describe_square, square_boxes
from gpu_roof.pipeline.block import MARGIN
from gpu_roof.pipeline.inputs import Inputs
from gpu_roof.streaming.checkpoints import Arrays, fingerprint
from gpu_roof.streaming.point_cache import BlockPoints
from gpu_roof.streaming.scheduler import Task, stream, survey_blocks
from gpu_roof.streaming.threads import BackendThreads
from gpu_roof.streaming.tile_index import TileIndex
from gpu_roof.streaming.workers import WorkerPool

Visit = Callable[[Square, np.ndarray, BlockPoints, Backend], Arrays]
"""Is given each square that has buildings, with its box and its points. It may be run again on the CPU."""


def visit_squares(inputs: Inputs, visit: Visit, tile_index: TileIndex, workers: WorkerPool) -> Arrays:
    """The arrays that ``visit`` gives, joined end to end. Empty if there is no building."""

    def plan() -> list[Task]:
        return [
            Task(fingerprint(box.tolist()), grown(box, MARGIN), 1, partial(_visit_block, visit, box))
            for box in survey_blocks(tile_index)
        ]

    results = list(stream(plan, tile_index, workers, "Describing surfaces").values())
    tile_index.report()
    if sum(int(result.pop("on_cpu")) for result in results):
        tile_index.journal.warn(ON_THE_CPU)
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
    on_cpu = list[str]()

    def visit_square(square: np.ndarray) -> Arrays | None:
        assert terrain is not None
        work = partial(_visit_square, visit, points, terrain, square)
        return or_on_cpu(work, threads.backend, on_cpu.append)

    found = [arrays for arrays in threads.map(visit_square, boxes if terrain else []) if arrays is not None]
    counts = {"coloured": points.coloured, "squares": len(found), "on_cpu": len(on_cpu)}
    return _joined(found) | {name: np.array(count) for name, count in counts.items()}


def _visit_square(
    visit: Visit, points: BlockPoints, terrain: Terrain, box: np.ndarray, on: Backend
) -> Arrays | None:
    square = describe_square(points.clouds, box, terrain, on)
    return None if square is None else visit(square, box, points, on) if len(square.rows) else {}


def _joined(parts: list[Arrays]) -> Arrays:
    parts = [part for part in parts if part]
    return {name: np.concatenate([part[name] for part in parts]) for name in (parts[0] if parts else ())}
