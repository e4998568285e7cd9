"""A label for every point of a dense coloured survey: damaged, intact or neither."""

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
from gpu_roof.methods.topics.model import TopicModel
from gpu_roof.methods.topics.square import Square
from gpu_roof.options import Running
from gpu_roof.pipeline.inputs import Inputs
from gpu_roof.pipeline.self_test.run import self_test
from gpu_roof.streaming.checkpoints import Arrays
from gpu_roof.streaming.point_cache import BlockPoints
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
    """Judge the whole survey, or what lies at its footprints."""
    outlines = None if inputs.footprints is None else inputs.outlines[inputs.refusals == ""]
    with start_workers(running, journal, self_test) as workers:
        found = visit_squares(inputs, partial(_judge, model, outlines), workers, journal)
    for text in model.warnings():
        journal.warn(text)
    if inputs.footprints is not None and not len(found.get("keys", ())):
        raise GpuRoofError(
            f"{inputs.name}: nothing stands at the outlines in {inputs.footprints.name}. "
            "Check that both are of one place, and check their CRSs; or leave out --footprints."
        )
    if outlines is None:
        journal.warn("Rocks, banks and bare bushes can pass for rubble. --footprints leaves them out.")
    if not found:
        journal.warn(f"{inputs.name}: no building was found, so no point is labelled.")
        return Regions(np.empty(0, np.int64), np.empty(0, bool))
    order = np.argsort(found["keys"])
    return Regions(found["keys"][order], found["damaged"][order])


def _judge(
    model: TopicModel,
    outlines: np.ndarray | None,
    square: Square,
    box: np.ndarray,
    points: BlockPoints,
    backend: Backend,
) -> Arrays:
    own = square.own[square.rows]
    if outlines is not None:
        near = outlines[shapely.intersects(shapely.box(*grown(box, LABEL_MARGIN)), outlines)]
        own &= shapely.contains_xy(
            shapely.union_all(shapely.buffer(near, LABEL_MARGIN)), *square.samples.xyz[square.rows, :2].T
        )
    return {"keys": square.samples.keys[square.rows[own]], "damaged": model.damaged(square, backend)[own]}
