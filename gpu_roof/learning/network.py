"""A small U-Net (Ronneberger et al. 2015, doi:10.1007/978-3-319-24574-4_28) as plain arrays.

It reads a raster at several scales: each level down has cells twice as wide, and on the way back up adds
what it saw to the finer level. All of its work is products of matrices, so it runs on either backend.
Rasters are float32 (B, rows, columns, channels).
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from gpu_roof.backends.protocol import Array, Backend

WIDTHS = (24, 48, 48)
"""Channels at each level. The first has cells twice as wide as the input's."""
LEVELS = range(len(WIDTHS))
STRIDE = 2 ** len(WIDTHS)
"""The sides of an input must be multiples of this many cells."""

Trace = dict[str, tuple[Array, Array]]
"""What each layer multiplied and what it gave, by its name. Fitting needs them."""


def layer_shapes(inputs: int, outputs: int) -> Iterator[tuple[str, tuple[int, int]]]:
    """The name of each layer, and how many values it reads and gives for a cell."""
    for level, width in enumerate(WIDTHS):
        yield f"down{level}", (4 * (WIDTHS[level - 1] if level else inputs), width)
        for name in window_layers(level):
            yield name, (9 * width, width)
        yield f"up{level}", (width, 4 * (WIDTHS[level - 1] if level else outputs))


def window_layers(level: int) -> list[str]:
    """The layers of a level that read 3 × 3 cells. The coarsest is cheap, so it has one more."""
    return [f"window{level}{letter}" for letter in ("abc" if level == LEVELS[-1] else "ab")]


@dataclass(frozen=True)
class Network:
    """One matrix a layer: a row for each value that it reads, and a last row of biases."""

    weights: dict[str, np.ndarray]

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray], inputs: int, outputs: int) -> Self:
        """Raises ``ValueError`` unless ``arrays`` holds every layer of a network of this size."""
        weights = {}
        for name, (reads, gives) in layer_shapes(inputs, outputs):
            weights[name] = arrays[name].astype(np.float32)
            if weights[name].shape != (reads + 1, gives) or not np.isfinite(weights[name]).all():
                raise ValueError(f"its layer {name} is not {reads + 1} by {gives} finite numbers")
        return cls(weights)

    def to_arrays(self) -> dict[str, np.ndarray]:
        """The layers in half precision, which halves the file."""
        return {name: matrix.astype(np.float16) for name, matrix in self.weights.items()}

    def log_odds(self, rasters: Array, backend: Backend) -> Array:
        """The outputs for each cell of ``rasters``, on the backend."""
        weights = {name: backend.to_device(matrix) for name, matrix in self.weights.items()}
        return forward(rasters, weights, backend.xp)


def forward(
    finer: Array, weights: dict[str, Array], xp: Any, trace: Trace | None = None, level: int = 0
) -> Array:
    """What ``level`` and all coarser ones make of the raster ``finer``, in cells of that raster's size."""

    def layer(name: str, cells: Array, rectify: bool = True) -> Array:
        matrix, bias = weights[name][:-1], weights[name][-1]
        if name.startswith("window"):
            cells = side_by_side(cells, xp)
            result = convolve(cells, matrix, xp)
        else:
            result = xp.matmul(cells, matrix)
        result += bias
        if rectify:
            result *= result > 0
        if trace is not None:
            trace[name] = cells, result
        return result

    first, *others = window_layers(level)
    cells = layer(first, layer(f"down{level}", fold(finer)))
    if level < LEVELS[-1]:
        cells = cells + forward(cells, weights, xp, trace, level + 1)
    for name in others:
        cells = layer(name, cells)
    return unfold(layer(f"up{level}", cells, rectify=False))


def fold(cells: Array) -> Array:
    """Each 2 × 2 cells as one, with four times the channels."""
    count, rows, columns, channels = cells.shape
    squares = cells.reshape(count, rows // 2, 2, columns // 2, 2 * channels).transpose(0, 1, 3, 2, 4)
    return squares.reshape(count, rows // 2, columns // 2, 4 * channels)


def unfold(cells: Array) -> Array:
    """The inverse of ``fold``."""
    count, rows, columns, channels = cells.shape
    squares = cells.reshape(count, rows, columns, 2, channels // 2).transpose(0, 1, 3, 2, 4)
    return squares.reshape(count, 2 * rows, 2 * columns, channels // 4)


def side_by_side(cells: Array, xp: Any) -> Array:
    """Each cell's channels between those of its neighbours in the row. An empty row is added each end."""
    count, rows, columns, channels = cells.shape
    padded = xp.zeros((count, rows + 2, columns + 2, channels), dtype=cells.dtype)
    padded[:, 1:-1, 1:-1] = cells
    return xp.concatenate([padded[:, :, start : start + columns] for start in range(3)], axis=3)


def convolve(triples: Array, matrix: Array, xp: Any) -> Array:
    """Each 3 × 3 window times ``matrix``, a row at a time. ``triples`` is from ``side_by_side``."""
    rows, parts = triples.shape[1] - 2, matrix.reshape(3, -1, matrix.shape[1])
    result = xp.matmul(triples[:, :rows], parts[0])
    for start in (1, 2):
        result += xp.matmul(triples[:, start : start + rows], parts[start])
    return result
