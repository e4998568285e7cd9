"""Fitting the trees that join the parts that a network gives, and those that vet the candidates."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
from scipy import ndimage

from gpu_roof.backends.host import HOST
from gpu_roof.cloud.finding.candidates import MEASURES, candidate_measures
from gpu_roof.cloud.finding.classifier import classify
from gpu_roof.cloud.finding.joining import PAIR_MEASURES, joined_parts, pair_measures
from gpu_roof.cloud.finding.segments import SMALLEST, split_parts
from gpu_roof.learning.boosting import BoostedTrees
from gpu_roof.learning.network import Network
from gpu_roof.workflows.training.finder.fitting import COLOUR, COLOURLESS
from gpu_roof.workflows.training.finder.truth import UNKNOWN, Truth
from gpu_roof.workflows.training.finder.views import STEPS_OF_ONE, Example

TREES, DEPTH, RATE, SMALLEST_LEAF = 150, 4, 0.08, 40
"""Few and shallow, as they learn from the very squares that the network has seen."""
SIGNS = {
    **dict.fromkeys(["footprint", "rim_footprint", "roof", "rubble", "rim_drop", "better_filled"], 1),
    **dict.fromkeys(["ground", "vegetation", "edge"], -1),
}
"""The measures that can only count for a candidate or a join, or only against it. That holds the trees steady
on land that is unlike any that they have seen."""
IN_A_HOUSE = 0.3
"""Share of a part that must be within the edges of one true building for it to be of that one."""

Advance = Callable[[int], None]


def fit_joining(network: Network, examples: Sequence[Example], advance: Advance) -> BoostedTrees:
    """Trees that tell two parts of one building from any other neighbours."""
    tables = []
    for chances, features, truth in _classified(network, examples, advance):
        parts = split_parts(chances, HOST)
        smaller, larger, table = pair_measures(parts, chances, features)
        house = _true_houses(parts.raster(), truth)
        known = (house[smaller] != UNKNOWN) & (house[larger] != UNKNOWN)
        tables.append((table[known], ((house[smaller] == house[larger]) & (house[smaller] > 0))[known]))
    return _fitted(tables, PAIR_MEASURES)


def fit_vetting(
    network: Network, joining: BoostedTrees, examples: Sequence[Example], advance: Advance
) -> BoostedTrees:
    """Trees that tell the candidates that are half in a footprint from the rest."""
    tables = []
    for chances, features, truth in _classified(network, examples, advance):
        parts = joined_parts(split_parts(chances, HOST), chances, features, joining)
        built, empty, unknown = (
            parts.mean((truth.footprint == own).astype(np.float32)) for own in (1, 0, UNKNOWN)
        )
        known = (built + empty > unknown) & (parts.areas() >= SMALLEST)
        tables.append((candidate_measures(parts, chances, features)[known], (built > empty)[known]))
    return _fitted(tables, MEASURES)


def _classified(
    network: Network, examples: Sequence[Example], advance: Advance
) -> Iterator[tuple[np.ndarray, np.ndarray, Truth]]:
    """The chances, the features and the truth of each example."""
    rng = np.random.default_rng(0)
    for example in examples:
        features = example.features / np.float32(STEPS_OF_ONE)
        features[COLOUR] *= rng.random() > COLOURLESS
        yield classify(network, features, HOST), features, example.truth
        advance(1)


def _true_houses(labels: np.ndarray, truth: Truth) -> np.ndarray:
    """For each label, the number of the true building that it is of, or 0, or ``UNKNOWN``."""
    houses, count = ndimage.label((truth.footprint == 1) & (truth.edge == 0))
    houses[(truth.footprint == UNKNOWN) | (truth.edge == UNKNOWN)] = count + 1
    cells = np.zeros((labels.max() + 1, count + 2))
    np.add.at(cells, (labels.ravel(), houses.ravel()), 1)
    likeliest = cells[:, 1:].argmax(axis=1) + 1
    within = cells[:, 1:].max(axis=1) > IN_A_HOUSE * cells.sum(axis=1)
    return np.where(likeliest > count, UNKNOWN, likeliest) * within


def _fitted(tables: list[tuple[np.ndarray, np.ndarray]], names: Sequence[str]) -> BoostedTrees:
    measures, truth = (np.concatenate(column) for column in zip(*tables, strict=True))
    signs = [SIGNS.get(name, 0) for name in names]
    return BoostedTrees.fit(
        measures, truth, trees=TREES, depth=DEPTH, rate=RATE, smallest_leaf=SMALLEST_LEAF, signs=signs
    )
