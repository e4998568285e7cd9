"""One building: its verdict, the report's views of it, and every step of the contour method."""

from dataclasses import fields, replace
from types import SimpleNamespace

import numpy as np
import pandas as pd
import shapely

from cpu_fallback import NumpyBackend
from gpu_roof.cloud.index import box_centres, cell_of, grown
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.results.stored import StoredResult
from gpu_roof.io.surveys.survey import Survey
from gpu_roof.io.vectors.labels import as_text
from gpu_roof.journal import Journal, listing
from gpu_roof.methods.base import Job
from gpu_roof.options import Running
from gpu_roof.pipeline.analyst import made_up_ids
from gpu_roof.pipeline.assess import run_assessment
from gpu_roof.pipeline.block import MARGIN, Group
from gpu_roof.pipeline.clusters import group_clusters
from gpu_roof.pipeline.inputs import Inputs
from gpu_roof.pipeline.job import make_job
from gpu_roof.pipeline.measure_survey import visit_groups
from gpu_roof.pipeline.self_test.lidar_steps import contour_steps
from gpu_roof.pipeline.self_test.steps import StepRecorder
from gpu_roof.pipeline.views import REACH, group_views
from gpu_roof.report.building import Inspection
from gpu_roof.response.places import in_metres
from gpu_roof.response.succession import match_buildings
from gpu_roof.response.updates import with_labels
from gpu_roof.settings import Settings
from gpu_roof.streaming.scheduler import BLOCK


def inspect_building(
    inputs: Inputs, wanted: str, job: Job, settings: Settings, result: StoredResult | None, journal: Journal
) -> Inspection:
    """The building ``wanted``. Its verdict is that of ``result``, or else as ``assess`` gives it."""
    assert inputs.footprints is not None
    holes: list[shapely.Geometry] = []
    if result is None:
        row = _row_called(wanted, inputs.footprints.ids, inputs.footprints.name, journal)
        verdict, holes, cut = _assess_again(inputs, row, job)
    else:
        row, verdict = _stored_verdict(inputs, wanted, result, journal)
        cut = result.record.get("threshold", np.inf)
        if result.record:
            stored = result.record["settings"]
            settings = Settings(
                **{one.name: stored[one.name] for one in fields(Settings) if one.name in stored}
            )
            job = make_job(result.record["method"], settings)
    if inputs.refusals[row]:
        raise GpuRoofError(f"Building {wanted} cannot be drawn: {inputs.refusals[row]}. Mend its footprint.")
    found = []

    def visit(group: Group) -> None:
        members = np.flatnonzero(group.rows == row)
        scores = np.where(np.arange(len(inputs.outlines)) == row, _score_of(verdict), np.nan)
        parts = group_clusters(group, job, cut, scores) if job.method.score_clusters else ()
        for _, view in group_views(group, members, job, {row: holes + [part.polygon for part in parts]}):
            recorder = StepRecorder(NumpyBackend())
            contour_steps(group.now, members, settings, recorder)
            steps = SimpleNamespace(settings=settings, **recorder.results)
            frame, ground = group.now.frames.take(members), group.now.ground[members[0]]
            found.append(Inspection(verdict, view, steps, frame, ground))

    if not pd.isna(verdict["height"]):
        visit_groups(_block_of(inputs, row), settings, REACH, visit)
    if not found:
        cause = verdict["reason"] if pd.isna(verdict["height"]) else "it is not in this cloud"
        raise GpuRoofError(f"Building {wanted} cannot be drawn: {cause}. Pick another --id.")
    return found[0]


def _score_of(verdict: pd.Series) -> float:
    return np.nan if pd.isna(verdict["score"]) else float(verdict["score"])


def _row_called(wanted: str, ids: pd.Series, source: str, journal: Journal) -> int:
    ids = as_text(ids)
    rows = np.flatnonzero(ids == wanted)
    if len(rows) == 0:
        raise GpuRoofError(
            f"{source}: no building has the id {wanted}. "
            f"Its ids are {listing(ids.tolist())}; give the same --id-field as for assess."
        )
    if len(rows) > 1:
        journal.warn(f"{len(rows)} buildings have the id {wanted}. The first is drawn.")
    return int(rows[0])


def _assess_again(inputs: Inputs, row: int, job: Job) -> tuple[pd.Series, list[shapely.Geometry], float]:
    """The verdict on ``row``, the polygons that the method found on it, and the threshold.

    A model judges each block by itself. A method with none may take its threshold from the whole survey.
    """
    part = _block_of(inputs, row) if job.model else inputs
    result = run_assessment(replace(part, add_missing=False), job, Running(), Journal(quiet=True))
    verdict, working_crs = result.table[result.metadata["columns"]].iloc[row], inputs.surveys[0].working_crs
    own = [layer.geometry[layer["building"] == verdict["id"]] for layer in result.layers.values()]
    polygons = [polygon for shapes in own for polygon in in_metres(shapes, working_crs)]
    return verdict, polygons, result.metadata["threshold"]


def _stored_verdict(
    inputs: Inputs, wanted: str, result: StoredResult, journal: Journal
) -> tuple[int, pd.Series]:
    """The footprint of the building that ``result`` calls ``wanted``, and its verdict there."""
    assert inputs.footprints is not None
    stored_ids = result.ours["id"]
    stored_row = _row_called(wanted, stored_ids, result.name, journal)
    shapes = in_metres(result.places, inputs.surveys[0].working_crs)
    match = match_buildings(inputs.footprints.ids, inputs.outlines, made_up_ids(inputs), stored_ids, shapes)
    if stored_row not in match:
        raise GpuRoofError(
            f"{inputs.footprints.name}: no footprint lies on building {wanted} of {result.name}. "
            "Give the result itself as --footprints."
        )
    return int(np.argmax(match == stored_row)), with_labels(result.ours, result.labels).iloc[stored_row]


def _block_of(inputs: Inputs, row: int) -> Inputs:
    """Only the buildings of one block, and the tiles whose headers say that they reach it."""
    bounds = shapely.bounds(inputs.outlines)
    blocks = cell_of(np.nan_to_num(box_centres(bounds)), BLOCK)
    window = shapely.box(*grown(bounds[row], BLOCK + MARGIN))
    refusals = np.where((blocks == blocks[row]).all(axis=1), inputs.refusals, "not inspected").astype(object)
    return replace(
        inputs, surveys=[_tiles_in(survey, window) for survey in inputs.surveys], refusals=refusals
    )


def _tiles_in(survey: Survey, window: shapely.Geometry | None) -> Survey:
    names = {
        part.tile.name for part in survey.parts() if shapely.intersects(window, shapely.box(*part.box()))
    }
    return replace(survey, tiles=[tile for tile in survey.tiles if tile.name in names] or survey.tiles)
