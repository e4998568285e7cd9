"""A small U-Net (Ronneberger et al. 2015, doi:10.1007/978-3-319-24574-4_28) as plain arrays.

It reads a raster at several scales: each level down has cells twice as wide, and on the way back up adds
what it saw to the finer level. It works only on the squares that it is shown, and takes all else for zeros,
so empty land costs nothing. Rasters are float32 (B, rows, columns, channels).
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import prod
from typing import Any, Self

import numpy as np

from gpu_roof.backends.protocol import Array, Backend

WIDTHS = (24, 48, 48)
"""Channels at each level. The first has cells twice as wide as the input's."""
LEVELS = range(len(WIDTHS))
STRIDE = 2 ** len(WIDTHS)
"""Cells along the side of a square. The sides of an input must be multiples of it."""

Trace = dict[str, tuple[Array, Array, Array, Array]]
"""By each layer's name, the source, starts and offsets that it read, and what it gave. Fitting needs them."""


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
        cells = Cells.of_all(rasters, backend.xp)
        return cells.as_rasters(self.log_odds_at(rasters, cells, backend), backend.xp)

    def log_odds_at(self, rasters: Array, cells: "Cells", backend: Backend) -> Array:
        """The outputs (N, outputs) for the N cells of ``cells.finest``."""
        weights = {name: backend.to_device(matrix) for name, matrix in self.weights.items()}
        return forward(rasters, cells, weights, backend)


@dataclass(frozen=True)
class Cells:
    """The cells of some squares, at each level. The four under each cell are listed together, so a step from
    one level to the next is only a change of shape.
    """

    shape: tuple[int, ...]
    """Of the rasters, without their channels."""
    finest: Array
    """(N,) the flat index of each cell in the rasters."""
    windows: list[Array]
    """For each level, (n, 9): where the channels of the cells round each start in a layer's result. Those of
    a cell that is not shown are its last row, of zeros."""

    @classmethod
    def of(cls, shown: Array, xp: Any) -> Self:
        """From the mask (B, rows / STRIDE, columns / STRIDE) of the squares."""
        (count, rows, columns), (raster, row, column), windows = shown.shape, xp.nonzero(shown), []
        two, three = xp.arange(4), xp.arange(9)
        for width in reversed(WIDTHS):
            # The corner of each window, on a raster with a rim of one cell.
            corner = (raster * (rows + 2) + row) * (columns + 2) + column
            starts = xp.full(count * (rows + 2) * (columns + 2), len(corner) * width, dtype=xp.int64)
            starts[corner + columns + 3] = xp.arange(len(corner)) * width
            windows.append(xp.take(starts, corner[:, None] + (three // 3 * (columns + 2) + three % 3)))
            rows, columns = 2 * rows, 2 * columns
            if len(windows) < len(WIDTHS):
                raster = (raster[:, None] + 0 * two).ravel()
                row, column = (2 * row[:, None] + two // 2).ravel(), (2 * column[:, None] + two % 2).ravel()
        corner = (raster * rows + 2 * row) * columns + 2 * column
        return cls(
            (count, rows, columns), (corner[:, None] + (two // 2 * columns + two % 2)).ravel(), windows[::-1]
        )

    @classmethod
    def of_all(cls, rasters: Array, xp: Any) -> Self:
        """Every square of ``rasters``."""
        count, rows, columns, _ = rasters.shape
        return cls.of(xp.ones((count, rows // STRIDE, columns // STRIDE), dtype=bool), xp)

    def as_rasters(self, values: Array, xp: Any) -> Array:
        """Rasters of ``values`` (N, channels), with 0 in the cells that are not shown."""
        rasters = xp.zeros((prod(self.shape), values.shape[1]), dtype=values.dtype)
        rasters[self.finest] = values
        return rasters.reshape(*self.shape, -1)


def forward(
    rasters: Array, cells: Cells, weights: dict[str, Array], backend: Backend, trace: Trace | None = None
) -> Array:
    """The outputs (N, outputs). Rasters that lie a channel at a time in memory are not copied."""
    xp = backend.xp

    def layer(name: str, source: Array, starts: Array, offsets: Array | None = None) -> Array:
        offsets = xp.arange((len(weights[name]) - 1) // starts.shape[1]) if offsets is None else offsets
        result = backend.apply_layer(source, starts, offsets, weights[name], not name.startswith("up"))
        if trace is not None:
            trace[name] = source, starts, offsets, result
        return result

    channels = xp.ascontiguousarray(rasters.transpose(3, 0, 1, 2))
    offsets = xp.arange(len(channels)) * prod(cells.shape)
    values, skipped = layer("down0", channels, cells.finest.reshape(-1, 4), offsets), []
    own = [
        xp.arange(len(windows))[:, None] * width for windows, width in zip(cells.windows, WIDTHS, strict=True)
    ]
    for level in LEVELS:
        if level:
            values = layer(f"down{level}", values, own[level - 1].reshape(-1, 4))
        values = layer(window_layers(level)[0], values, cells.windows[level])
        skipped.append(values)
    for level in reversed(LEVELS):
        coarser, values = values, skipped.pop()
        if level < LEVELS[-1]:
            values = values if trace is None else values.copy()
            values[:-1] += coarser.reshape(-1, WIDTHS[level])
        for name in window_layers(level)[1:]:
            values = layer(name, values, cells.windows[level])
        values = layer(f"up{level}", values, own[level])[:-1]
    return values.reshape(len(cells.finest), weights["up0"].shape[1] // 4)
