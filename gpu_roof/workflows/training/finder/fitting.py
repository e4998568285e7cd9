"""Fitting the finder's network to crops of the examples."""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from gpu_roof.cloud.finding.classifier import COVERS, EDGE, FOOTPRINT, OUTPUTS, RUBBLE, chances_of
from gpu_roof.cloud.finding.features import FEATURES
from gpu_roof.learning.descent import Crop, descend, untrained
from gpu_roof.learning.network import Network
from gpu_roof.workflows.training.finder.truth import UNKNOWN, any_of
from gpu_roof.workflows.training.finder.views import STEPS_OF_ONE, Example

CROP, CROPS = 96, 6
"""Cells along the side of a crop, and crops in a batch. Many small steps learn more than a few large ones."""
COLOURLESS = 0.6
"""Share of the crops that are shown without colour, so that the network never leans on it."""
COVER_WEIGHT, EDGE_WEIGHT = 0.5, 1.0
"""Of those outputs' losses, beside the footprint's."""
RUBBLE_WEIGHT = 1.8
"""Of a cell of rubble beside any other: it is rare, the hardest to tell, and what the search is for."""
LATER_RATE = 0.012
"""The largest step from a fitted network: lower than from nothing, so that what it knows is kept."""
_RISES = [FEATURES.index("rise_east"), FEATURES.index("rise_north")]
COLOUR = [FEATURES.index("greenness"), FEATURES.index("has_colour")]


def fit_network(
    examples: Sequence[Example], steps: int, advance: Callable[[int], None], start: Network | None = None
) -> Network:
    """A network after ``steps`` batches, from nothing or from ``start``. ``advance`` is told of each."""
    rng = np.random.default_rng(len(examples))

    def next_batch() -> list[Crop]:
        advance(1)
        return [_crop(rng, examples[row]) for row in rng.integers(len(examples), size=CROPS)]

    if start is None:
        return descend(untrained(len(FEATURES), OUTPUTS, rng), next_batch, steps)
    return descend(start, next_batch, steps, LATER_RATE)


def _crop(rng: np.random.Generator, example: Example) -> Crop:
    """A random part of an example, seen in one of the eight ways that a square can be."""
    row, column = rng.integers(np.array(example.features.shape[:2]) - CROP + 1)
    window = np.s_[row : row + CROP, column : column + CROP]
    north, east = rng.choice([-1, 1], 2).tolist()
    features = example.features[window][::north, ::east].copy()
    truths = np.stack([raster[window][::north, ::east] for raster in vars(example.truth).values()])
    features[..., _RISES] *= np.array([east, north], dtype=np.int8)
    if rng.random() < 0.5:
        features[..., _RISES] = features[..., _RISES[::-1]]
        features, truths = features.swapaxes(0, 1), truths.swapaxes(1, 2)
    if rng.random() < COLOURLESS:
        features[..., COLOUR] = 0
    rasters = np.ascontiguousarray(features[None]) * np.float32(1 / STEPS_OF_ONE)
    return rasters, partial(loss_gradient, *truths[:, None])


def loss_gradient(
    covers: np.ndarray, footprint: np.ndarray, edge: np.ndarray, log_odds: np.ndarray
) -> np.ndarray:
    """The gradient of the cross-entropy. Of a set of covers, the loss is that of their summed chance."""
    chances = chances_of(np.ascontiguousarray(np.moveaxis(log_odds, -1, 0)), np)
    allowed = np.stack([chances[cover] * (covers >> cover & 1) for cover in range(len(COVERS))])
    gradient = np.empty_like(chances)
    gradient[:FOOTPRINT] = COVER_WEIGHT * (chances[:FOOTPRINT] - allowed / (allowed.sum(axis=0) + 1e-30))
    gradient[FOOTPRINT] = (chances[FOOTPRINT] - footprint) * (footprint != UNKNOWN)
    # The edge is asked for only within buildings, so its chance there does not fade with the footprint's.
    gradient[EDGE] = EDGE_WEIGHT * (chances[EDGE] - edge) * ((edge != UNKNOWN) & (footprint == 1))
    gradient *= np.where(covers == any_of(RUBBLE), np.float32(RUBBLE_WEIGHT), np.float32(1))
    gradient *= np.abs(gradient) > 1e-6  # Subnormal numbers would slow every product that follows.
    return np.ascontiguousarray(np.moveaxis(gradient, 0, -1))
