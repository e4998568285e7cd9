"""A label for every point of a dense coloured survey: damaged, intact or neither."""

from contextlib import closing
from dataclasses import dataclass
from functools import partial

import numpy as np
import shapely

from gpu_roof.backends.protocol import Backend
from gpu_roof.cloud.index import grown
from gpu_roof.cloud.points import Cloud
from gpu_roof.cloud.voxels import find_keys, sample_keys
from gpu_roof.errors import GpuRoofError
from gpu_roof.journal import Journal
from gpu_roof.methods.topics.facades import Facades
from gpu_roof.methods.topics.model import TopicModel
from gpu_roof.methods.topics.square import Square
from gpu_roof.options import Running
from gpu_roof.pipeline.footprints_from_cloud import find_outlines
from gpu_roof.pipeline.inputs import Inputs
from gpu_roof.pipeline.self_test.run import self_test_of
from gpu_roof.streaming.checkpoints import Arrays, Checkpoints
from gpu_roof.streaming.point_cache import BlockPoints
from gpu_roof.streaming.tile_index import TileIndex
from gpu_roof.streaming.workers import start_workers
from gpu_roof.workflows.dense_survey import visit_squares

LABEL_MARGIN = 1.5
"""Metres outside a footprint within which its walls and its debris are labelled."""


@dataclass(frozen=True)
class Regions:
    """The verdict on each building sample."""

    keys: np.ndarray
    """Ascending."""
    damaged: np.ndarray

    def label(self, cloud: Cloud) -> np.ndarray:
        """int8 (N,) for points in metres: 1 damaged, 0 intact, -1 not on a building or not judged."""
        usable = np.isfinite(cloud.xyz).all(axis=1) & ~cloud.noise()
        place = np.full(len(cloud), -1)
        place[usable] = find_keys(self.keys, sample_keys(cloud.xyz[usable]), np)
        return np.append(self.damaged.astype(np.int8), np.int8(-1))[place]


def find_regions(inputs: Inputs, model: TopicModel, running: Running, journal: Journal) -> Regions:
    """Judge what lies at the footprints or, with none, at the buildings and ruins that the finder sees."""
    tile_index, given = TileIndex(inputs.surveys, Checkpoints(), journal), inputs.footprints
    jobs = ["topics"] if given else ["topics", "finder"]
    with start_workers(running, journal, self_test_of(*jobs)) as workers, closing(tile_index.store):
        if given:
            outlines = inputs.outlines[inputs.refusals == ""]
        else:
            with tile_index.store.before_another_pass():
                outlines = find_outlines(inputs, tile_index, workers)[0]
        found = visit_squares(inputs, partial(_judge, model, outlines), tile_index, workers)
    for text in model.warnings():
        journal.warn(text)
    if not len(found.get("keys", ())):
        if given:
            raise GpuRoofError(
                f"{inputs.name}: nothing stands at the outlines in {given.name}. "
                "Check that both are of one place, and check their CRSs; or leave out --footprints."
            )
        journal.warn(f"{inputs.name}: no building was found, so no point is labelled. Give --footprints.")
        return Regions(np.empty(0, np.int64), np.empty(0, bool))
    if not given:
        journal.warn(
            f"With no footprints, only the {len(outlines):,} buildings and ruins that were found in the "
            "cloud are labelled. A low heap may be missed; --footprints finds it."
        )
    order = np.argsort(found["keys"])
    return Regions(found["keys"][order], found["damaged"][order])


def _judge(
    model: TopicModel,
    outlines: np.ndarray,
    square: Square,
    box: np.ndarray,
    points: BlockPoints,
    backend: Backend,
) -> Arrays:
    near = outlines[shapely.intersects(shapely.box(*grown(box, LABEL_MARGIN)), outlines)]
    labelled = shapely.union_all(shapely.buffer(near, LABEL_MARGIN))
    own = square.own[square.rows] & shapely.contains_xy(labelled, *square.samples.xyz[square.rows, :2].T)
    if not own.any():
        return {}
    damaged = model.damaged(square, Facades.of(square, backend), backend)[backend.to_host(square.supervoxel)]
    return {"keys": square.samples.keys[square.rows[own]], "damaged": damaged[own]}
