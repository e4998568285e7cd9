"""The steps of a dense coloured cloud, and a small house to compare two backends on."""

import numpy as np

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import mean_rows_by
from gpu_roof.cloud.features import survey_surroundings
from gpu_roof.cloud.supervoxels import grow_supervoxels
from gpu_roof.methods.topics.lda import topic_shares
from gpu_roof.methods.topics.words import Vocabulary
from gpu_roof.pipeline.self_test.steps import StepRecorder, Tolerance, Trial

_WORDS, _TOPICS = 24, 4
DENSE_TOLERANCES = {
    # Each makes choices in single precision, and a few of them are ties.
    "surroundings": Tolerance(1e-3, handover=True, strays=0.005),
    "supervoxels": Tolerance(0.05, strays=0.02),
    "topics": Tolerance(0.02, strays=0.02),
}


def dense_steps(cloud: dict[str, np.ndarray], step: StepRecorder) -> None:
    """Describe the ``points`` and ``colour`` of a cloud, under the eye of ``step``."""
    on = step.backend
    points, colour = on.to_device(cloud["points"]), on.to_device(cloud["colour"])
    surroundings = step("surroundings", survey_surroundings(points, colour, on))
    found = grow_supervoxels(points, colour, surroundings, on)
    # The centre of each point's supervoxel does not depend on how they are numbered.
    step("supervoxels", mean_rows_by(found.label, points, len(found.voxels), on.xp)[found.label])
    step("topics", _topics(surroundings.histogram, on))


def _topics(features: Array, on: Backend) -> Array:
    """The mix of made-up topics, of made-up words, in documents of 100 points."""
    rng = np.random.default_rng(0)
    count, width = features.shape
    words = on.to_host(features[:: count // _WORDS][:_WORDS])
    vocabulary = Vocabulary(np.zeros(width, np.float32), np.ones(width, np.float32), words)
    counts = vocabulary.count(features, on.xp.arange(count) // 100, count // 100 + 1, on)
    return topic_shares(
        counts, on.to_device(rng.gamma(1, 10, (_TOPICS, _WORDS)).astype(np.float32) + 1), on.xp
    )


def small_house() -> dict[str, np.ndarray]:
    """The ``points`` and ``colour`` of a gabled roof whose end is rubble."""
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, (6, 4), (2000, 2)).T
    z = np.where(x < 4, 3 - 0.5 * np.abs(y - 2), 1.5 + 0.3 * np.sin(3 * x) * np.cos(4 * y))
    colour = rng.normal(0, 10, (len(x), 3)) + np.where(x[:, None] < 4, [170, 90, 70], 130)
    points = np.column_stack([x, y, z + rng.normal(0, 0.01, len(z))])
    return {"points": points.astype(np.float32), "colour": colour.astype(np.float32)}


TRIAL = Trial(lambda step: dense_steps(small_house(), step), DENSE_TOLERANCES)
