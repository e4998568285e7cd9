"""Fitting the network to examples: from nothing, or onward from a network that was fitted before."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Self

import numpy as np
from scipy import ndimage
from scipy.special import expit

from gpu_roof.imagery.cues import CUES, SHADOW_CUES, as_inputs
from gpu_roof.imagery.evidence import OUTPUTS, turned
from gpu_roof.learning.descent import Crop, descend, untrained
from gpu_roof.learning.network import Network

CROP, CROPS = 80, 6
"""Pixels along the side of a crop, and crops in a batch."""
SUNLESS = 0.2
"""Share of the crops that are shown without the cues of shadows, as in the network's first look."""
ROOF_WEIGHT = 1.7
"""Of a roof pixel beside any other. In a strange town the network misses more than it invents."""
EDGE_WEIGHT = 0.6
"""Of the loss on edges, beside that on roofs."""


@dataclass(frozen=True)
class Example:
    """A square of imagery, and what the network should say of it."""

    cues: np.ndarray
    """(H, W, cues), from ``pixel_cues``."""
    targets: np.ndarray
    """(H, W, outputs) chances."""
    weights: np.ndarray
    """(H, W, outputs), which are 0 where nothing is known."""

    @classmethod
    def of(cls, cues: np.ndarray, buildings: np.ndarray, known: np.ndarray) -> Self:
        """From a raster that numbers every building within the mask ``known``."""
        roof = buildings > 0
        weights = np.stack([np.where(roof, ROOF_WEIGHT, 1), EDGE_WEIGHT * roof], axis=-1) * known[..., None]
        return cls(cues, np.stack([roof, edges_of(buildings)], axis=-1), weights.astype(np.float16))


def edges_of(buildings: np.ndarray) -> np.ndarray:
    """Mask of the pixels that touch one with another number."""
    return ndimage.maximum_filter(buildings, 3) != ndimage.minimum_filter(buildings, 3)


def blank_network() -> Network:
    """Random weights, which are always the same."""
    return untrained(len(CUES), OUTPUTS, np.random.default_rng(0))


def fit_network(
    start: Network, examples: Sequence[Example], steps: int, rate: float, advance: Callable[[int], None]
) -> Network:
    """``start`` after ``steps`` batches of random crops. ``advance`` is told of each."""
    rng = np.random.default_rng(steps)

    def next_batch() -> list[Crop]:
        advance(1)
        return [_crop(rng, examples[row]) for row in rng.integers(len(examples), size=CROPS)]

    return descend(start, next_batch, steps, rate)


def _crop(rng: np.random.Generator, example: Example) -> Crop:
    """A random part of an example, seen in one of the eight ways that a square can be."""
    row, column = rng.integers(np.array(example.cues.shape[:2]) - CROP + 1)
    north, east, swapped = rng.choice([-1, 1], 3).tolist()
    cues, targets, weights = (
        turned(raster[row : row + CROP, column : column + CROP], north, east, swapped > 0)
        for raster in (example.cues, example.targets, example.weights)
    )
    inputs = as_inputs(cues)
    if rng.random() < SUNLESS:
        inputs[..., SHADOW_CUES] = 0
    return inputs, partial(_loss_gradient, targets, weights)


def _loss_gradient(targets: np.ndarray, weights: np.ndarray, log_odds: np.ndarray) -> np.ndarray:
    """Of the weighted cross-entropy."""
    gradient = np.ascontiguousarray((expit(log_odds) - targets) * weights, np.float32)
    return gradient * (np.abs(gradient) > 1e-6)  # Subnormal numbers would slow every product that follows.
