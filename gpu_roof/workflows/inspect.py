"""Every step of the contour method, for one building."""

from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import shapely

from cpu_fallback import NumpyBackend
from gpu_roof.cloud.index import box_centres, cell_of, grown
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.vectors.labels import as_text
from gpu_roof.journal import Journal, listing
from gpu_roof.options import Running
from gpu_roof.pipeline.assess import run_assessment
from gpu_roof.pipeline.block import MARGIN, Group
from gpu_roof.pipeline.inputs import Inputs
from gpu_roof.pipeline.job import make_job
from gpu_roof.pipeline.measure_survey import visit_groups
from gpu_roof.pipeline.self_test.lidar_steps import contour_steps
from gpu_roof.pipeline.self_test.steps import StepRecorder
from gpu_roof.report.building import Inspection
from gpu_roof.settings import Settings
from gpu_roof.streaming.scheduler import BLOCK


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
    verdict = run_assessment(inputs, make_job(settings=settings), Running(), Journal(quiet=True)).table.iloc[
        row
    ]

    def visit(group: Group) -> None:
        for member in np.flatnonzero(group.rows == row):
            members, recorder = np.array([member]), StepRecorder(NumpyBackend())
            contour_steps(group.now, members, settings, recorder)
            steps = SimpleNamespace(settings=settings, **recorder.results)
            found.append(Inspection(verdict, steps, group.now.frames.take(members), group.now.ground[member]))

    if not pd.isna(verdict["height"]):
        visit_groups(inputs, settings, 2.0, visit)
    if not found:
        raise GpuRoofError(f"Building {wanted} cannot be drawn: {verdict['reason']}. Pick another --id.")
    return found[0]


def _block_of(inputs: Inputs, row: int) -> Inputs:
    """Only the buildings of one block, and the tiles whose headers say that they reach it."""
    bounds, survey = shapely.bounds(inputs.outlines), inputs.surveys[0]
    blocks = cell_of(np.nan_to_num(box_centres(bounds)), BLOCK)
    window = shapely.box(*grown(bounds[row], BLOCK + MARGIN))
    names = {
        part.tile.name for part in survey.parts() if shapely.intersects(window, shapely.box(*part.box()))
    }
    near = replace(survey, tiles=[tile for tile in survey.tiles if tile.name in names] or survey.tiles)
    refusals = np.where((blocks == blocks[row]).all(axis=1), inputs.refusals, "not inspected").astype(object)
    return replace(inputs, surveys=[near], refusals=refusals)
