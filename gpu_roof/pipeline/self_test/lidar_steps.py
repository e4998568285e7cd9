"""The steps of the methods that work on batches of roofs, and some roofs to compare two backends on."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import shapely

from gpu_roof.cloud.points import HIGH_VEGETATION, Cloud
from gpu_roof.contours.pairs import pair_entropy
from gpu_roof.learning.boosting import BoostedTrees
from gpu_roof.methods.contour import method as contour
from gpu_roof.methods.registry import METHODS
from gpu_roof.methods.triage.cues import roof_cues, suspect_knots
from gpu_roof.methods.triage.measures import physical_measures
from gpu_roof.methods.triage.parts import SURROUNDINGS
from gpu_roof.pipeline.batching import Batcher
from gpu_roof.pipeline.self_test.steps import StepRecorder, Tolerance, Trial, map_arrays
from gpu_roof.settings import Settings
from gpu_roof.surface.batch import RoofBatch, Situation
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
    "trees": Tolerance(1e-9),
    "pairwise": Tolerance(1e-6),
}
_TOY_TREES = BoostedTrees.from_json({"feature": [[2, 0, 1]], "cut": [[4, 5, 3]], "leaf": [[1, 2, 3, 4]]}, 3)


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
        step("trees", _TOY_TREES.log_odds(roofs.knots.points(backend.xp), backend))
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


def three_roofs() -> Batcher:
    """A gabled house under a tree, a heap in two layers, and a hall that fills the largest spline patch."""
    rng = np.random.default_rng(0)
    x, y = rng.uniform((-3, -3), (27, 9), (1400, 2)).T
    z = np.where(
        x < 9, 7 - 0.5 * np.abs(y - 3.5), 2 + np.sin(x) * np.cos(y + x / 3) + 0.2 * (rng.random(len(x)) < 0.5)
    )
    leafy = np.hypot(x, y) < 3
    z = np.where(leafy, rng.uniform(8, 11, len(x)), z * ((x > 0) & (x < 24) & (y > 0) & (y < 7)))
    u, v = np.indices((56, 56)).reshape(2, -1) * 0.5 + 0.25
    xyz = np.concatenate([np.column_stack([x, y, z]), np.column_stack([u + 40, v, 3 + 0.05 * u])])
    cloud = Cloud.from_xyz(xyz + rng.normal(0, 0.03, xyz.shape))
    cloud.classes[: len(x)][leafy] = HIGH_VEGETATION
    outlines = np.array([shapely.box(0, 0, 8, 7), shapely.box(10, 0, 24, 6), shapely.box(40, 0, 67.9, 27.9)])
    situation = replace(Situation.ideal(3), layer_gap=np.array([0, 0.2, 0]))
    return Batcher(cloud, outlines, np.zeros(3), SURROUNDINGS, situation=situation)
