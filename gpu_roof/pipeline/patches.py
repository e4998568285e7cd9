"""Working through a dense coloured survey a patch at a time, with no footprints."""

from collections.abc import Callable
from functools import partial

import numpy as np

from gpu_roof.backend import Backend
from gpu_roof.cloud.cover import dense_terrain
from gpu_roof.cloud.index import grown
from gpu_roof.cloud.morphology import Terrain
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.spill import Area
from gpu_roof.io.state import Arrays, State, fingerprint
from gpu_roof.journal import Journal
from gpu_roof.methods.topics.patch import LEAST_DENSITY, Patch, describe_patch, patch_boxes
from gpu_roof.pipeline.atlas import Atlas
from gpu_roof.pipeline.block import MARGIN
from gpu_roof.pipeline.engine import Crew, Engine
from gpu_roof.pipeline.inputs import Inputs
from gpu_roof.pipeline.streaming import Task, stream, survey_blocks

Visit = Callable[[Patch, np.ndarray, Area, Backend], Arrays]
"""Is given each patch that has buildings, with its box and its points."""


def visit_patches(inputs: Inputs, visit: Visit, crew: Crew, journal: Journal) -> Arrays:
    """The arrays that ``visit`` gives, joined end to end. Empty if there is no building."""
    atlas = Atlas(inputs.surveys, State(), journal)

    def plan() -> list[Task]:
        return [
            Task(fingerprint(box.tolist()), grown(box, MARGIN), 1, partial(_visit_block, visit, box))
            for box in survey_blocks(atlas)
        ]

    results = list(stream(plan, atlas, crew, "Describing surfaces").values())
    atlas.report()
    if not sum(int(result.pop("coloured")) for result in results):
        raise inputs.no_colour()
    if not sum(int(result.pop("patches")) for result in results):
        raise GpuRoofError(
            f"{inputs.name}: too sparse for this method, which needs {LEAST_DENSITY} coloured points/m². "
            "Use gpu-roof assess, with its default method."
        )
    return _joined(results)


def _visit_block(visit: Visit, box: np.ndarray, areas: list[Area], engine: Engine) -> Arrays:
    area = areas[0]
    terrain = dense_terrain(area.clouds(grown(box, MARGIN))) if area.coloured else None
    boxes = [square for square in patch_boxes(box[None]) if area.count(grown(square, -1))]
    found = engine.map(partial(_visit_patch, visit, area, terrain, engine.backend), boxes) if terrain else []
    found = [arrays for arrays in found if arrays is not None]
    return _joined(found) | {"coloured": np.array(area.coloured), "patches": np.array(len(found))}


def _visit_patch(visit: Visit, area: Area, terrain: Terrain, on: Backend, box: np.ndarray) -> Arrays | None:
    patch = describe_patch(area.clouds, box, terrain, on)
    return None if patch is None else visit(patch, box, area, on) if len(patch.rows) else {}


def _joined(parts: list[Arrays]) -> Arrays:
    parts = [part for part in parts if part]
    return {name: np.concatenate([part[name] for part in parts]) for name in (parts[0] if parts else ())}
