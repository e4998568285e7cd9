"""Fitting a ``Network`` by gradient descent, on the host."""

from collections.abc import Callable

import numpy as np

from gpu_roof.learning.network import (
    LEVELS,
    Network,
    Trace,
    convolve,
    fold,
    forward,
    layer_shapes,
    side_by_side,
    unfold,
    window_layers,
)

RATE = 0.025
"""The largest step: the most that it may change a layer's output, for an input of length 1."""
WARM_UP = 0.03
"""Share of the steps over which the rate rises from 0. Over the rest it falls back to 0."""
MOMENTUM = 0.9
"""Share of the running gradient that is kept at each step, so that about ten batches have a say."""
DECAY = 0.03
"""Weights shrink by this share of the rate. With no normalising layers, nothing else bounds them."""

Crop = tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]
"""A raster (1, rows, columns, channels), and a function from the network's outputs for it to the gradient
of the loss. A batch is worked through a crop at a time, as that stays in the processor's cache."""


def untrained(inputs: int, outputs: int, rng: np.random.Generator) -> Network:
    """Random weights. Each window starts by passing its middle cell on, so depth does not slow learning."""
    weights = {}
    for name, (reads, gives) in layer_shapes(inputs, outputs):
        gain = 2**0.5 if name.startswith("down") else 0.3
        matrix = np.vstack([rng.normal(0, gain / reads**0.5, (reads, gives)), np.zeros(gives)])
        if name.startswith("window"):
            matrix[4 * gives : 5 * gives] += np.eye(gives)
        weights[name] = matrix.astype(np.float32)
    return Network(weights)


def descend(start: Network, next_batch: Callable[[], list[Crop]], steps: int, rate: float = RATE) -> Network:
    """The network after ``steps`` batches.

    Each step is the running gradient with all its singular values set to 1, as in the Muon optimiser. Rare
    patterns are then learnt as fast as common ones, which matters when there is time for few steps.
    """
    weights = {name: matrix.copy() for name, matrix in start.weights.items()}
    running = {name: np.zeros_like(matrix) for name, matrix in weights.items()}
    for progress in (np.arange(steps) + 0.5) / steps:
        step = float(rate * min(progress / WARM_UP, 1 - progress))
        of_crops = [gradients(weights, crop) for crop in next_batch()]
        for name in weights:
            gradient = np.sum([of_crop[name] for of_crop in of_crops], axis=0)
            running[name] = MOMENTUM * running[name] + gradient
            weights[name] *= 1 - DECAY * step
            weights[name] -= step * _orthogonal(gradient + MOMENTUM * running[name])
    return Network(weights)


def gradients(weights: dict[str, np.ndarray], crop: Crop) -> dict[str, np.ndarray]:
    """The gradient of a crop's loss for each layer's matrix."""
    rasters, loss_gradient = crop
    trace: Trace = {}
    found: dict[str, np.ndarray] = {}

    def layer(name: str, error: np.ndarray, rectified: bool = True) -> np.ndarray:
        """From the gradient at a layer's output to that at its input."""
        (cells, result), matrix = trace[name], weights[name][:-1]
        error = error * (result > 0) if rectified else error
        rows, gives = error.shape[1], error.shape[3]
        flat = error.reshape(len(error), -1, gives)
        parts = [
            (cells[:, start : start + rows].reshape(*flat.shape[:2], -1).mT @ flat).sum(axis=0)
            for start in range(cells.shape[1] - rows + 1)
        ]
        found[name] = np.vstack([*parts, np.einsum("bnc->c", flat)])
        if not name.startswith("window"):
            return error @ np.ascontiguousarray(matrix.T)
        mirrored = matrix.reshape(9, -1, gives)[::-1].mT.reshape(9 * gives, -1)
        return convolve(side_by_side(error, np), mirrored, np)

    def backward(error: np.ndarray, level: int) -> np.ndarray:
        """The steps of ``forward``, in reverse."""
        first, *others = window_layers(level)
        error = layer(f"up{level}", fold(error), rectified=False)
        for name in reversed(others):
            error = layer(name, error)
        if level < LEVELS[-1]:
            error = error + unfold(backward(error, level + 1))
        return layer(f"down{level}", layer(first, error))

    backward(loss_gradient(forward(rasters, weights, np, trace)), 0)
    return found


def _orthogonal(matrix: np.ndarray) -> np.ndarray:
    """The same singular vectors with values of 1. Those under a hundredth of the largest fade, as noise."""
    if len(matrix) < matrix.shape[1]:  # The same result from a smaller eigenproblem.
        return _orthogonal(matrix.T).T
    squares, vectors = np.linalg.eigh((matrix.T @ matrix).astype(np.float64))
    scales = (np.maximum(squares, 0) + 1e-4 * squares[-1] + 1e-30) ** -0.5
    return matrix @ ((vectors * scales) @ vectors.T).astype(np.float32)
