"""The steps of the methods that work on batches of roofs."""

from collections.abc import Sequence

import numpy as np

from gpu_roof.contours.pairs import pair_entropy
from gpu_roof.methods.contour import method as contour
from gpu_roof.methods.registry import METHODS
from gpu_roof.methods.triage.cues import roof_cues, suspect_knots
from gpu_roof.methods.triage.measures import physical_measures
from gpu_roof.pipeline.batching import Batcher
from gpu_roof.pipeline.self_test.made_up_roofs import three_roofs
from gpu_roof.pipeline.self_test.steps import StepRecorder, Tolerance, Trial, map_arrays
from gpu_roof.settings import Settings
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.cleaning import Roofs, clean_roofs

JOBS = ("roofs", "contour", "triage", "pairwise", "planes", "heights")
LIDAR_TOLERANCES = {
    "roofs": Tolerance(1e-9),
    "knots": Tolerance(1e-9),
    "dsm": Tolerance(1e-3, handover=True),
    **dict.fromkeys(["contours", "clusters", "descriptors", "chaos", "score"], Tolerance(1e-6)),
    # These count knots that pass a test, so one knot on the very edge of it is allowed for.
    **dict.fromkeys(["triage", "planes", "heights"], Tolerance(0.02)),
    "cues": Tolerance(0.02, strays=0.01),  # A quantile or a peak can hang on one such knot.
    "marks": Tolerance(0, strays=0.01),
    "pairwise": Tolerance(1e-6),
}


def contour_steps(
    batcher: Batcher, members: np.ndarray, settings: Settings, step: StepRecorder
) -> tuple[RoofBatch, Roofs]:
    """Run the contour method on some buildings, under the eye of ``step``. Gives their batch and roofs."""
    batch, roofs = _roof_steps(batcher, members, settings, step)
    contour.measure(batch, roofs, settings, step.backend, step)
    return batch, roofs


def _roof_steps(
    batcher: Batcher, members: np.ndarray, settings: Settings, step: StepRecorder
) -> tuple[RoofBatch, Roofs]:
    batch = step("batch", batcher.cut(members, step.backend))
    return batch, step("roofs", clean_roofs(batch, settings.inset, step.backend))


def lidar_steps(
    jobs: Sequence[str], batcher: Batcher, members: np.ndarray, settings: Settings, step: StepRecorder
) -> None:
    """Run the steps of some of ``JOBS``, and those that they share only once."""
    backend, contoured = step.backend, not {"contour", "triage", "pairwise"}.isdisjoint(jobs)
    batch, roofs = (contour_steps if contoured else _roof_steps)(batcher, members, settings, step)
    if "triage" in jobs:
        step("triage", physical_measures(batch, roofs.knots, backend))
        step("cues", roof_cues(batch, backend))
        step("marks", suspect_knots(batch, roofs.knots, backend))
    for name in ("planes", "heights"):
        if name in jobs and (measure := METHODS[name].measure):
            step(name, measure(batch, roofs, settings, backend))
    if "pairwise" in jobs:
        shown = (map_arrays(backend.to_device, step.results[name]) for name in ("descriptors", "clusters"))
        step("pairwise", pair_entropy(next(shown), next(shown), settings.pair_bin, backend))


def made_up_trial(job: str) -> Trial:
    """The steps of one of ``JOBS``, on ``three_roofs``."""
    return Trial(
        lambda step: lidar_steps([job], three_roofs(), np.arange(3), Settings(), step), LIDAR_TOLERANCES
    )
