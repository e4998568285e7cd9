"""Refining a lattice of heights into a DSM inside each footprint."""

from typing import Any

import numpy as np

from cpu_fallback.jit import helper, loops, unsigned


def refine_surfaces(
    lattice: np.ndarray, limits: np.ndarray, batch: Any, grid: Any, surfaces: np.ndarray
) -> None:
    """Each row of the lattice is refined along x first. A row of the DSM then blends four of those."""
    columns = surfaces.shape[2]
    work = np.empty((lattice.shape[1], columns), np.float32), np.empty(len(batch.edges), np.int64)
    taps = np.empty(columns, np.uint64), np.empty((columns, 4), np.float32)
    _refine(lattice, limits, batch.edges, batch.edge_offsets, grid, *work, *taps, surfaces)


@helper
def _taps(cell: int, nodes: int, grid: Any) -> tuple[int, tuple[Any, ...]]:
    """The first of the four nodes about a cell's centre, and Lagrange's weight for each."""
    place = (cell - 0.5) * grid.cell_size / grid.lattice + grid.margin
    node = min(max(int(place), 1), nodes - 3)
    t = place - node
    outer, inner = t * (t - 1) / 6, (t + 1) * (t - 2) / 2
    return node - 1, (
        np.float32(-outer * (t - 2)),
        np.float32(inner * (t - 1)),
        np.float32(-inner * t),
        np.float32(outer * (t + 1)),
    )


@loops
def _refine(
    lattice: np.ndarray,
    limits: np.ndarray,
    edges: np.ndarray,
    offsets: np.ndarray,
    grid: Any,
    refined: np.ndarray,
    crossings: np.ndarray,
    nodes: np.ndarray,
    weights: np.ndarray,
    surfaces: np.ndarray,
) -> None:
    roofs, rows, columns = surfaces.shape
    for column in range(columns):
        nodes[column], (a, b, c, d) = _taps(column, lattice.shape[2], grid)
        weights[column, 0], weights[column, 1], weights[column, 2], weights[column, 3] = a, b, c, d
    for roof in range(roofs):
        bottom, top = np.float32(limits[0, roof]), np.float32(limits[1, roof])
        for row in range(len(refined)):
            for column in range(columns):
                height = np.float32(0)
                for tap in range(4):
                    height += weights[column, tap] * lattice[roof, row, nodes[column] + unsigned(tap)]
                refined[row, column] = height

        for row in range(1, rows - 1):  # The border stays ground, even if rounding puts it inside.
            y, count = (row - 0.5) * grid.cell_size, 0
            for edge in range(offsets[roof], offsets[roof + 1]):
                x0, y0, x1, y1 = edges[edge, 0], edges[edge, 1], edges[edge, 2], edges[edge, 3]
                if (y0 > y) != (y1 > y):  # The first cell past it is put in order among the others.
                    past = np.ceil((x0 + (y - y0) / (y1 - y0) * (x1 - x0)) / grid.cell_size + 0.5)
                    column, place = min(max(int(past), 1), columns - 1), count
                    while place > 0 and crossings[place - 1] > column:
                        crossings[place], place = crossings[place - 1], place - 1
                    crossings[place], count = column, count + 1
            node, (a, b, c, d) = _taps(row, len(refined), grid)
            for span in range(0, count, 2):
                for column in range(max(crossings[span], 0), crossings[span + 1]):
                    height = a * refined[node, column] + b * refined[node + 1, column]
                    height = height + c * refined[node + 2, column] + d * refined[node + 3, column]
                    surfaces[roof, row, column] = min(max(height, bottom), top)
