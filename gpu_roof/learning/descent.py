"""Fitting a ``Network`` by gradient descent, on the host."""

from collections.abc import Callable, Sequence

import numpy as np

from gpu_roof.backends.host import HOST
from gpu_roof.learning.network import LEVELS, Cells, Network, Trace, forward, layer_shapes, window_layers

RATE = 0.025
"""The largest step: the most that it may change a layer's output, for an input of length 1."""
WARM_UP = 0.03
"""Share of the steps over which the rate rises from 0. Over the rest it falls back to 0."""
MOMENTUM = 0.9
"""Share of the running gradient that is kept at each step, so that about ten batches have a say."""
DECAY = 0.03
"""Weights shrink by this share of the rate. With no normalising layers, nothing else bounds them."""

Crop = tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]
"""Rasters (B, rows, columns, channels), and a function from the network's outputs for them to the gradient
of the loss. A batch is worked through a crop at a time, as that stays in the processor's cache."""
PartCrop = tuple[np.ndarray, Callable[[np.ndarray], np.ndarray], Cells]
"""The same with only some cells shown. The function takes and gives a row for each of those."""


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


def descend(
    start: Network, next_batch: Callable[[], Sequence[Crop | PartCrop]], steps: int, rate: float = RATE
) -> Network:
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


def gradients(weights: dict[str, np.ndarray], crop: Crop | PartCrop) -> dict[str, np.ndarray]:
    """The gradient of a crop's loss for each layer's matrix."""
    rasters, loss_gradient, cells = crop if len(crop) == 3 else _shown_whole(crop)
    trace: Trace = {}
    found: dict[str, np.ndarray] = {}

    def layer(name: str, error: np.ndarray) -> np.ndarray:
        """From the gradient at a layer's output to that at its input. Each has a last row of zeros."""
        (source, starts, offsets, result), matrix = trace[name], weights[name][:-1]
        error = error if name.startswith("up") else error * (result > 0)
        # With starts and offsets swapped, a layer sums over the cells.
        parts = [HOST.apply_layer(source, offsets[:, None], run, error, False)[:-1] for run in starts.T]
        found[name] = np.vstack([*parts, np.ones(len(error), np.float32) @ error])
        gives = error.shape[1]
        if name == "down0":
            return error
        if name.startswith("window"):
            mirrored = matrix.reshape(9, -1, gives)[::-1].mT.reshape(9 * gives, -1)
            return HOST.apply_layer(error, starts, offsets, _with_zeros(mirrored), False)
        own = np.arange(len(starts))[:, None] * gives
        return HOST.apply_layer(error, own, np.arange(gives), _with_zeros(matrix.T), False)

    if len(cells.finest) == 0:
        return {name: np.zeros_like(matrix) for name, matrix in weights.items()}
    # The steps of ``forward``, in reverse.
    error, skipped = loss_gradient(forward(rasters, cells, weights, HOST, trace)).astype(np.float32), []
    for level in LEVELS:
        error = layer(f"up{level}", _with_zeros(error.reshape(-1, weights[f"up{level}"].shape[1])))
        for name in reversed(window_layers(level)[1:]):
            error = layer(name, error)
        skipped.append(error)
        error = error[:-1]
    for level in reversed(LEVELS):
        coarser, error = error, skipped.pop()
        if level < LEVELS[-1]:
            error[:-1] += coarser.reshape(error[:-1].shape)
        error = layer(f"down{level}", layer(window_layers(level)[0], error))[:-1]
    return found


def _shown_whole(crop: Crop) -> PartCrop:
    rasters, loss_gradient = crop
    cells = Cells.of_all(rasters, np)

    def of_rows(outputs: np.ndarray) -> np.ndarray:
        return loss_gradient(cells.as_rasters(outputs, np)).reshape(outputs.shape)[cells.finest]

    return rasters.astype(np.float32, copy=False), of_rows, cells


def _with_zeros(rows: np.ndarray) -> np.ndarray:
    return np.vstack([rows, np.zeros(rows.shape[1], np.float32)])


def _orthogonal(matrix: np.ndarray) -> np.ndarray:
    """The same singular vectors with values of 1. Those under a hundredth of the largest fade, as noise."""
    if len(matrix) < matrix.shape[1]:  # The same result from a smaller eigenproblem.
        return _orthogonal(matrix.T).T
    squares, vectors = np.linalg.eigh((matrix.T @ matrix).astype(np.float64))
    scales = (np.maximum(squares, 0) + 1e-4 * squares[-1] + 1e-30) ** -0.5
    return matrix @ ((vectors * scales) @ vectors.T).astype(np.float32)
