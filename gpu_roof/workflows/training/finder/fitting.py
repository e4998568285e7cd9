"""Fitting the finder's network to crops of the examples."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from gpu_roof.cloud.finding.classifier import (
    COVERS,
    EDGE,
    FOOTPRINT,
    OUTPUTS,
    RUIN,
    chances_of,
    raised_squares,
)
from gpu_roof.cloud.finding.features import FEATURES
from gpu_roof.learning.descent import PartCrop, descend, untrained
from gpu_roof.learning.network import Cells, Network
from gpu_roof.workflows.training.finder.truth import UNKNOWN
from gpu_roof.workflows.training.finder.views import STEPS_OF_ONE, Example

CROP, CROPS = 96, 6
"""Cells along the side of a crop, and crops in a batch. Many small steps learn more than a few large ones."""
AT_A_RUIN = 0.5
"""Share of the crops that are placed round a ruin, as most of the land has none."""
COLOURLESS = 0.6
"""Share of the crops that are shown without colour, so that the network never leans on it."""
COVER_WEIGHT, EDGE_WEIGHT, RUIN_WEIGHT = 0.4, 0.8, 1.0
"""Of those outputs' losses, beside the footprint's."""
DAMAGE_WEIGHT = 1.5
"""Of a cell of a ruin beside any other: it is rare, the hardest to tell, and what the search is for."""
LATER_RATE = 0.012
"""The largest step from a fitted network: lower than from nothing, so that what it knows is kept."""
_RISES = [FEATURES.index("rise_east"), FEATURES.index("rise_north")]
COLOUR = [FEATURES.index("greenness"), FEATURES.index("has_colour")]


def fit_network(
    sources: Sequence[Sequence[Example]],
    steps: int,
    advance: Callable[[int], None],
    start: Network | None = None,
) -> Network:
    """A network after ``steps`` batches, from nothing or from ``start``. ``advance`` is told of each.

    A batch has as many crops from each of the ``sources``.
    """
    rng = np.random.default_rng(sum(map(len, sources)))

    def next_batch() -> list[PartCrop]:
        advance(1)
        chosen = [own[row] for own in sources for row in rng.integers(len(own), size=CROPS // len(sources))]
        return [_joined([_crop(rng, example) for example in chosen[half::2]]) for half in range(2)]

    if start is None:
        return descend(untrained(len(FEATURES), OUTPUTS, rng), next_batch, steps)
    return descend(start, next_batch, steps, LATER_RATE)


def _crop(rng: np.random.Generator, example: Example) -> tuple[np.ndarray, np.ndarray]:
    """The features and the truths of a random part, seen in one of the eight ways that a square can be."""
    shape, ruins = np.array(example.truth.ruin.shape), np.flatnonzero(example.truth.ruin & example.truth.edge)
    row, column = rng.integers(shape - CROP + 1)
    if len(ruins) and rng.random() < AT_A_RUIN:
        ruin = np.unravel_index(rng.choice(ruins), tuple(shape))
        row, column = np.clip(ruin - rng.integers(CROP // 4, 3 * CROP // 4, 2), 0, shape - CROP)
    window = np.s_[..., row : row + CROP, column : column + CROP]
    north, east = rng.choice([-1, 1], 2).tolist()
    features = example.features[window][:, ::north, ::east].copy()
    truths = np.stack([raster[window][::north, ::east] for raster in vars(example.truth).values()])
    features[_RISES] *= np.array([east, north], dtype=np.int8)[:, None, None]
    if rng.random() < 0.5:
        features[_RISES] = features[_RISES[::-1]]
        features, truths = features.swapaxes(1, 2), truths.swapaxes(1, 2)
    if rng.random() < COLOURLESS:
        features[COLOUR] = 0
    return features, truths


def _joined(crops: list[tuple[np.ndarray, np.ndarray]]) -> PartCrop:
    features, truths = (np.ascontiguousarray(np.stack(part, axis=1)) for part in zip(*crops, strict=True))
    rasters = features * np.float32(1 / STEPS_OF_ONE)
    cells = Cells.of(np.stack([raised_squares(own, np) for own in rasters.swapaxes(0, 1)]), np)
    known = truths.reshape(len(truths), -1).take(cells.finest, axis=1)
    return rasters.transpose(1, 2, 3, 0), partial(loss_gradient, *known), cells


def loss_gradient(
    covers: np.ndarray, footprint: np.ndarray, edge: np.ndarray, ruin: np.ndarray, log_odds: np.ndarray
) -> np.ndarray:
    """The gradient of the cross-entropy. Of a set of covers, the loss is that of their summed chance."""
    chances = chances_of(np.ascontiguousarray(np.moveaxis(log_odds, -1, 0)), np)
    allowed = np.stack([chances[cover] * (covers >> cover & 1) for cover in range(len(COVERS))])
    gradient = np.empty_like(chances)
    gradient[:FOOTPRINT] = COVER_WEIGHT * (chances[:FOOTPRINT] - allowed / (allowed.sum(axis=0) + 1e-30))
    gradient[FOOTPRINT] = (chances[FOOTPRINT] - footprint) * (footprint != UNKNOWN)
    # The edge is asked for only within buildings, so its chance there does not fade with the footprint's.
    gradient[EDGE] = EDGE_WEIGHT * (chances[EDGE] - edge) * ((edge != UNKNOWN) & (footprint == 1))
    gradient[RUIN] = RUIN_WEIGHT * (chances[RUIN] - ruin)
    gradient *= 1 + np.float32(DAMAGE_WEIGHT - 1) * ruin
    gradient *= np.abs(gradient) > 1e-6  # Subnormal numbers would slow every product that follows.
    return np.ascontiguousarray(np.moveaxis(gradient, 0, -1))
