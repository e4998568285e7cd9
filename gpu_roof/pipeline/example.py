"""Showing a method the polygons that the user drew as an example."""

from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from gpu_roof.cloud.index import grown
from gpu_roof.errors import GpuRoofError
from gpu_roof.methods.base import ExampleReader, Job
from gpu_roof.pipeline.inputs import Inputs
from gpu_roof.streaming.checkpoints import Arrays, fingerprint
from gpu_roof.streaming.point_cache import BlockPoints
from gpu_roof.streaming.scheduler import Task, stream
from gpu_roof.streaming.threads import BackendThreads
from gpu_roof.streaming.tile_index import TileIndex
from gpu_roof.streaming.workers import WorkerPool


def learn_example(job: Job, inputs: Inputs, tile_index: TileIndex, workers: WorkerPool) -> Job:
    """The job, with what its method makes of the survey in the polygons of ``inputs.example``."""
    reader, drawn = job.method.example, inputs.example
    assert reader is not None and drawn is not None
    polygons = inputs.with_footprints(drawn, align=False).outlines
    tasks = [
        Task(
            fingerprint("example", job.method.name, polygon.wkb_hex),
            grown(shapely.bounds(polygon), reader.margin),
            1,
            partial(_describe, reader, polygon),
        )
        for polygon in polygons[shapely.is_geometry(polygons)]
    ]
    results = stream(lambda: tasks, tile_index, workers, "Reading the example").values()
    try:
        example = reader.learn(np.sum([result["counts"] for result in results], axis=0))
    except ValueError as error:
        raise GpuRoofError(f"{drawn.name}: {error}") from None
    tile_index.journal.note(reader.note.format(drawn.name))
    return replace(job, example=example)


def _describe(
    reader: ExampleReader, polygon: shapely.Geometry, surveys: list[BlockPoints], threads: BackendThreads
) -> Arrays:
    return {"counts": reader.describe(polygon, surveys[0].clouds)}
