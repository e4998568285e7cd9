"""Fitting the trees that vet the candidates of a network."""

from collections.abc import Callable, Sequence

import numpy as np

from cpu_fallback import NumpyBackend
from gpu_roof.cloud.finding.candidates import candidate_measures
from gpu_roof.cloud.finding.classifier import classify
from gpu_roof.cloud.finding.features import FEATURES
from gpu_roof.cloud.finding.segments import split_candidates
from gpu_roof.learning.boosting import BoostedTrees
from gpu_roof.learning.network import Network
from gpu_roof.workflows.training.finder.fitting import COLOUR, COLOURLESS
from gpu_roof.workflows.training.finder.truth import UNKNOWN
from gpu_roof.workflows.training.finder.views import STEPS_OF_ONE, Example

TREES, DEPTH, RATE, SMALLEST_LEAF = 150, 4, 0.08, 40
"""Few and shallow, as they learn from the very squares that the network has seen."""


def fit_vetting(
    network: Network, examples: Sequence[Example], advance: Callable[[int], None]
) -> BoostedTrees:
    """Trees that tell the candidates that are half in a footprint from the rest."""
    rng, tables = np.random.default_rng(0), []
    for example in examples:
        tables.append(_candidates(network, example, coloured=rng.random() > COLOURLESS))
        advance(1)
    measures, sound = (np.concatenate(column) for column in zip(*tables, strict=True))
    return BoostedTrees.fit(measures, sound, trees=TREES, depth=DEPTH, rate=RATE, smallest_leaf=SMALLEST_LEAF)


def _candidates(network: Network, example: Example, coloured: bool) -> tuple[np.ndarray, np.ndarray]:
    """The measures of each candidate whose truth is mostly known, and whether it is a building."""
    features = np.ascontiguousarray(example.features.transpose(2, 0, 1)) / np.float32(STEPS_OF_ONE)
    features[COLOUR] *= coloured
    chances = classify(network, features, NumpyBackend()) * (features[FEATURES.index("measured")] >= 0)
    labels = split_candidates(chances)
    built, empty, unknown = (
        np.bincount(labels[(labels > 0) & (example.truth.footprint == truth)], minlength=labels.max() + 1)
        for truth in (1, 0, UNKNOWN)
    )
    known = built + empty > unknown
    return candidate_measures(labels, chances, features)[known], (built > empty)[known]
