"""Fitting the thresholds of the heights method on graded footprints."""

from dataclasses import replace

import numpy as np

from gpu_roof.errors import GpuRoofError
from gpu_roof.grades import COMPLETE, CONDITIONS, NOT_COLLAPSED, PARTIAL
from gpu_roof.journal import Journal
from gpu_roof.methods.base import Job
from gpu_roof.methods.heights.method import HEIGHTS
from gpu_roof.methods.heights.tree import FEWEST, LIMITS, Tree
from gpu_roof.pipeline.input_warnings import warn_about_inputs
from gpu_roof.pipeline.inputs import Inputs
from gpu_roof.pipeline.measure_survey import measure_survey
from gpu_roof.pipeline.verdicts import abstentions
from gpu_roof.streaming.checkpoints import Checkpoints
from gpu_roof.streaming.tile_index import TileIndex
from gpu_roof.streaming.workers import WorkerPool


def fit_tree(
    inputs: Inputs, conditions: np.ndarray, workers: WorkerPool, journal: Journal
) -> tuple[Tree, int, float]:
    """The tree, the number of buildings that it was fitted on, and the share of those that it gets right.

    ``conditions`` has one of ``CONDITIONS`` for each footprint, or a blank.
    """
    assert inputs.footprints is not None
    job = Job(replace(HEIGHTS, examine=None), HEIGHTS.settings())
    name, tile_index = inputs.footprints.name, TileIndex(inputs.surveys, Checkpoints(), journal)
    found = measure_survey(inputs, job, tile_index, workers)
    warn_about_inputs(found.measures, inputs, journal)
    rows = (found.refusals == "") & (conditions != "")
    if rows.any():
        rows &= abstentions(found.measures, job.settings) == ""
    measures, conditions = {key: values[rows] for key, values in found.measures.items()}, conditions[rows]
    tree, kept = Tree.fit(measures, conditions, [name]) if rows.any() else (Tree(), [*LIMITS])
    if len(kept) == len(LIMITS):
        counts = ", ".join(f"{(conditions == condition).sum():,} {condition}" for condition in CONDITIONS)
        raise GpuRoofError(
            f"{name}: no threshold can be learnt from the buildings that could be measured ({counts}). "
            f"Grade at least {FEWEST} that have collapsed, and {FEWEST} that have not."
        )
    if kept:
        journal.warn(f"The examples do not settle {', '.join(kept)}, so the paper's values are kept there.")
    truth = np.where(np.isin(conditions, [COMPLETE, PARTIAL]), conditions, NOT_COLLAPSED)
    return tree, len(truth), float((tree.collapse(measures) == truth).mean())
