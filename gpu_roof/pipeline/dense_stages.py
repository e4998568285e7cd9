"""The stages of a dense coloured cloud, and a small house to compare two backends on."""

from typing import Any

import numpy as np

from gpu_roof.backend import Array, Backend
from gpu_roof.cloud.features import survey_surroundings
from gpu_roof.cloud.supervoxels import grow_supervoxels
from gpu_roof.methods.topics.lda import topic_shares
from gpu_roof.methods.topics.words import Vocabulary
from gpu_roof.pipeline.stages import Stage
from gpu_roof.ragged import mean_rows_by

_WORDS, _TOPICS = 24, 4


def _supervoxels(state: Any, on: Backend) -> Array:
    """The centre of each point's supervoxel, which does not depend on how they are numbered."""
    found = grow_supervoxels(state.points, state.colour, state.surroundings, on)
    return mean_rows_by(found.label, state.points, len(found.voxels), on.xp)[found.label]


def _topics(state: Any, on: Backend) -> Array:
    """Of made-up words and topics, in documents of 100 points."""
    features, rng = state.surroundings.histogram, np.random.default_rng(0)
    count, width = features.shape
    words = on.to_host(features[:: count // _WORDS][:_WORDS])
    vocabulary = Vocabulary(np.zeros(width, np.float32), np.ones(width, np.float32), words)
    counts = vocabulary.count(features, on.xp.arange(count) // 100, count // 100 + 1, on)
    return topic_shares(
        counts, on.to_device(rng.gamma(1, 10, (_TOPICS, _WORDS)).astype(np.float32) + 1), on.xp
    )


DENSE_STAGES = (
    # Each makes choices in single precision, and a few of them are ties.
    Stage(
        "surroundings",
        1e-3,
        lambda s, on: survey_surroundings(s.points, s.colour, on),
        handover=True,
        strays=0.005,
    ),
    Stage("supervoxels", 0.05, _supervoxels, strays=0.02),
    Stage("topics", 0.02, _topics, strays=0.02),
)


def small_house() -> dict[str, np.ndarray]:
    """The ``points`` and ``colour`` of a gabled roof whose end is rubble."""
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, (6, 4), (2000, 2)).T
    z = np.where(x < 4, 3 - 0.5 * np.abs(y - 2), 1.5 + 0.3 * np.sin(3 * x) * np.cos(4 * y))
    colour = rng.normal(0, 10, (len(x), 3)) + np.where(x[:, None] < 4, [170, 90, 70], 130)
    points = np.column_stack([x, y, z + rng.normal(0, 0.01, len(z))])
    return {"points": points.astype(np.float32), "colour": colour.astype(np.float32)}
