"""Filters of a raster on the backend."""

from typing import Any

from gpu_roof.backends.protocol import Array, Backend

_RELAXATIONS, _SMALL_RELAXATIONS, _SMALL = 3, 15, 20_000
"""Rounds of smoothing at each size of cell. A raster of so few cells can afford more."""


def opening(raster: Array, side: int, backend: Backend) -> Array:
    """A float32 raster less whatever a square of an odd ``side`` cannot fit under. Infinity is no data.

    The square may hang over the edge, or the uphill side of a slope would be cut off.
    """
    eroded = backend.window_minimum(raster, side, side // 2)
    return -backend.window_minimum(-eroded, side, -(side // 2))


def pieces_of(mask: Array, backend: Backend) -> Array:
    """For each cell, flat, the least number of any that it joins along sides within ``mask``."""
    xp = backend.xp
    numbers = xp.arange(mask.size).reshape(mask.shape)
    links = xp.full((2, *mask.shape), -1, dtype=xp.int64)
    links[0, :, 1:] = xp.where(mask[:, 1:] & mask[:, :-1], numbers[:, :-1], -1)
    links[1, 1:] = xp.where(mask[1:] & mask[:-1], numbers[:-1], -1)
    return backend.label_components(links.reshape(2, -1))


def padded(raster: Array, width: int, value: float, xp: Any) -> Array:
    """With ``width`` more cells of ``value`` all round."""
    rows, columns = raster.shape
    larger = xp.full((rows + 2 * width, columns + 2 * width), value, dtype=raster.dtype)
    larger[width : width + rows, width : width + columns] = raster
    return larger


def span(heights: Array, backend: Backend) -> Array:
    """Fill the NaNs of a float32 raster as a soap film would, so that slopes carry across.

    Coarse cells go first. If no cell is known, none is filled.
    """
    xp, (rows, columns) = backend.xp, heights.shape
    known = heights == heights
    if heights.size == 1 or known.all():
        return heights
    filled = xp.full((rows + rows % 2, columns + columns % 2), xp.nan, dtype=xp.float32)
    filled[:rows, :columns] = heights
    coarse = span(_mean_of_known(quarters(filled), xp), backend)
    for quarter in quarters(filled):
        quarter[:] = coarse
    filled = filled[:rows, :columns]
    for _ in range(_RELAXATIONS if heights.size > _SMALL else _SMALL_RELAXATIONS):
        filled = xp.where(known, heights, backend.mean_of_nine(filled))
    return filled


def quarters(raster: Array) -> list[Array]:
    """Views of a raster with even sides: one for each corner of its squares of four cells."""
    return [raster[row::2, column::2] for row in (0, 1) for column in (0, 1)]


def _mean_of_known(rasters: list[Array], xp: Any) -> Array:
    stacked = xp.stack(rasters)
    known = stacked == stacked
    count = known.astype(xp.float32).sum(axis=0)
    return xp.where(known, stacked, 0).sum(axis=0) / xp.where(count > 0, count, xp.nan)


def steepness(heights: Array, xp: Any) -> Array:
    """How much a raster rises from cell to cell, in its steepest direction."""
    squares = xp.zeros_like(heights)
    for raster, total in ((heights, squares), (heights.T, squares.T)):
        if len(raster) > 1:
            rise = xp.concatenate(
                [raster[1:2] - raster[:1], (raster[2:] - raster[:-2]) / 2, raster[-1:] - raster[-2:-1]]
            )
            total += rise * rise
    return xp.sqrt(squares)


def sums_in_boxes(raster: Array, boxes: list[Array], xp: Any) -> Array:
    """The sum (N,) of a raster in each box: its first row and column, and the row and column past it."""
    rows, columns = raster.shape
    table = xp.zeros((rows + 1, columns + 1), dtype=xp.int64)
    table[1:, 1:] = xp.cumsum(xp.cumsum(raster.astype(xp.int64), axis=1), axis=0)
    south, west, north, east = (
        xp.clip(edge, 0, most) for edge, most in zip(boxes, raster.shape * 2, strict=True)
    )
    return table[north, east] - table[north, west] - table[south, east] + table[south, west]
