"""The steps of the methods that work on batches of roofs."""

import numpy as np

from gpu_roof.backends.protocol import Backend
from gpu_roof.contours.pairs import pair_entropy
from gpu_roof.learning.boosting import BoostedTrees
from gpu_roof.methods.contour import method as contour
from gpu_roof.methods.heights.roofs import measure_roofs
from gpu_roof.methods.planes import RULES, shares
from gpu_roof.methods.triage.cues import roof_cues
from gpu_roof.methods.triage.measures import physical_measures
from gpu_roof.pipeline.batching import Batcher
from gpu_roof.pipeline.self_test.steps import StepRecorder, Tolerance, map_arrays
from gpu_roof.settings import Settings
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.cleaning import Roofs, clean_roofs

LIDAR_TOLERANCES = {
    "roofs": Tolerance(1e-9),
    "knots": Tolerance(1e-9),
    "dsm": Tolerance(1e-3, handover=True),
    **dict.fromkeys(["contours", "clusters", "descriptors", "chaos", "score"], Tolerance(1e-6)),
    # These count knots that pass a test, so one knot on the very edge of it is allowed for.
    **dict.fromkeys(["triage", "planes", "heights"], Tolerance(0.02)),
    "cues": Tolerance(0.02, strays=0.01),  # A quantile or a peak can hang on one such knot.
    "trees": Tolerance(1e-9),
    "pairwise": Tolerance(1e-6),
}
_TOY_TREES = BoostedTrees.from_json({"feature": [[2, 0, 1]], "cut": [[4, 5, 3]], "leaf": [[1, 2, 3, 4]]}, 3)


def contour_steps(
    batcher: Batcher, members: np.ndarray, settings: Settings, step: StepRecorder
) -> tuple[RoofBatch, Roofs]:
    """Run the contour method on some buildings, under the eye of ``step``. Gives their batch and roofs."""
    batch = step("batch", batcher.cut(members, step.backend))
    roofs = step("roofs", clean_roofs(batch, settings.inset, step.backend))
    contour.measure(batch, roofs, settings, step.backend, step)
    return batch, roofs


def lidar_steps(batcher: Batcher, members: np.ndarray, settings: Settings, step: StepRecorder) -> None:
    """Run the contour method, and then what each of the others adds to it."""
    backend: Backend = step.backend
    batch, roofs = contour_steps(batcher, members, settings, step)
    step("triage", physical_measures(batch, roofs.knots, backend))
    step("cues", roof_cues(batch, backend))
    step("trees", _TOY_TREES.log_odds(roofs.knots.points(backend.xp), backend))
    step("planes", shares(roofs.knots, RULES, backend))
    step("heights", measure_roofs(roofs.knots, backend))
    descriptors, clusters = (
        map_arrays(backend.to_device, step.results[n]) for n in ("descriptors", "clusters")
    )
    step("pairwise", pair_entropy(descriptors, clusters, settings.pair_bin, backend))
