"""Every step of the contour method, for one building."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from cpu_fallback import NumpyBackend
from gpu_roof.cloud.index import cell_of, grown
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.labels import as_text
from gpu_roof.journal import Journal, listing
from gpu_roof.pipeline.block import MARGIN, Group
from gpu_roof.pipeline.inputs import Inputs
from gpu_roof.pipeline.job import Job, run_job
from gpu_roof.pipeline.measuring import visit_groups
from gpu_roof.pipeline.stages import STAGES, StageRunner
from gpu_roof.pipeline.streaming import BLOCK
from gpu_roof.settings import Settings
from gpu_roof.surface.frames import Frames


@dataclass(frozen=True)
class Inspection:
    """One building, in its own frame."""

    verdict: pd.Series
    steps: Any
    """``batch``, ``settings``, and the result of each stage under its name."""
    frame: Frames
    ground: float


def inspect_building(inputs: Inputs, wanted: str, settings: Settings, journal: Journal) -> Inspection:
    """It is measured with the rest of its block, so that its verdict is the one ``assess`` gives."""
    assert inputs.footprints is not None
    ids = as_text(inputs.footprints.ids)
    rows = np.flatnonzero(ids == wanted)
    if len(rows) == 0:
        raise GpuRoofError(
            f"{inputs.footprints.name}: no building has the id {wanted}. "
            f"Its ids are {listing(ids.tolist())}; give the same --id-field as for assess."
        )
    if len(rows) > 1:
        journal.warn(f"{len(rows)} buildings have the id {wanted}. The first is drawn.")
    row, found = rows[0], []
    if inputs.refusals[row]:
        raise GpuRoofError(f"Building {wanted} cannot be drawn: {inputs.refusals[row]}. Mend its footprint.")
    inputs = _block_of(inputs, row)
    verdict = run_job(Job(settings=settings), inputs, Journal(quiet=True))[0].iloc[row]

    def visit(group: Group) -> None:
        for member in np.flatnonzero(group.rows == row):
            runner = StageRunner(NumpyBackend(), settings)
            runner.load(group.now, np.array([member]))
            for stage in STAGES:
                runner.run(stage)
            found.append(
                Inspection(
                    verdict, runner.state, group.now.frames.take(np.array([member])), group.now.ground[member]
                )
            )

    if not pd.isna(verdict["height"]):
        visit_groups(inputs, settings, 2.0, visit)
    if not found:
        raise GpuRoofError(f"Building {wanted} cannot be drawn: {verdict['reason']}. Pick another --id.")
    return found[0]


def _block_of(inputs: Inputs, row: int) -> Inputs:
    """Only the buildings of one block, and the tiles whose headers say that they reach it."""
    bounds, survey = shapely.bounds(inputs.outlines), inputs.surveys[0]
    blocks = cell_of(np.nan_to_num(bounds[:, :2] + bounds[:, 2:]) / 2, BLOCK)
    window = shapely.box(*grown(bounds[row], BLOCK + MARGIN))
    names = {
        part.tile.name for part in survey.parts() if shapely.intersects(window, shapely.box(*part.box()))
    }
    near = replace(survey, tiles=[tile for tile in survey.tiles if tile.name in names] or survey.tiles)
    refusals = np.where((blocks == blocks[row]).all(axis=1), inputs.refusals, "not inspected").astype(object)
    return replace(inputs, surveys=[near], refusals=refusals)
