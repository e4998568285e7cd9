"""The DSM of each building: its spline inside the footprint, and the ground outside.

The drop to the ground forms the walls, which close every contour.
"""

from typing import Any

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import expand
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.knots import Knots
from gpu_roof.surface.spline import LATTICE, MARGIN, spline_lattice

HIGHEST, DEEPEST = 500.0, -50.0
"""Limits of a DSM, in metres from the ground. They bound the number of contours."""


def fit_surfaces(
    batch: RoofBatch, knots: Knots, cell_size: float, smoothing: float, backend: Backend
) -> Array:
    """The DSMs of the smoothed splines through ``knots``."""
    return surfaces_from(spline_lattice(batch, knots, smoothing, backend), batch, knots, cell_size, backend)


def surfaces_from(
    lattice: Array, batch: RoofBatch, knots: Knots, cell_size: float, backend: Backend
) -> Array:
    """DSMs (B, rows, columns), float32, in metres above the ground.

    Cell i is centred at (i - 0.5) * cell_size in the building's frame, so the border is always ground.
    Heights are held within the range of the knots, as the spline overshoots at steps and in gaps.
    """
    xp = backend.xp
    x, y = (cell_centres(side, cell_size, xp) for side in batch.extent)
    heights = refine(lattice, x, y, xp)
    bottom, top = (
        xp.clip(xp.where(xp.isfinite(bound), bound, 0.0), DEEPEST, HIGHEST).astype(xp.float32)[:, None, None]
        for bound in knots.height_range(xp)
    )
    xp.minimum(xp.maximum(heights, bottom, out=heights), top, out=heights)
    heights *= footprint_mask(batch, y, len(x), cell_size, xp)
    return heights


def cell_centres(side: float, cell_size: float, xp: Any) -> Array:
    """Centres of the cells along one side of a frame, with one outside each end."""
    return (xp.arange(int(side / cell_size + 0.5) + 2) - 0.5) * cell_size


def refine(lattice: Array, x: Array, y: Array, xp: Any) -> Array:
    """Cubic interpolation of ``lattice`` at the columns ``x`` and rows ``y``."""
    columns = _refine_rows(xp.ascontiguousarray(lattice.transpose(0, 2, 1)), x, xp)
    return _refine_rows(xp.ascontiguousarray(columns.transpose(0, 2, 1)), y, xp)


def _refine_rows(grids: Array, positions: Array, xp: Any) -> Array:
    place = positions / LATTICE + MARGIN
    node = xp.clip(xp.floor(place), 1, grids.shape[1] - 3)
    t, node = (place - node)[:, None], node.astype(xp.int64)
    lagrange = (
        -t * (t - 1) * (t - 2) / 6,
        (t + 1) * (t - 1) * (t - 2) / 2,
        -(t + 1) * t * (t - 2) / 2,
        (t + 1) * t * (t - 1) / 6,
    )
    total = xp.zeros((len(grids), len(positions), grids.shape[2]), dtype=xp.float32)
    for step, weight in enumerate(lagrange, start=-1):
        term = xp.take(grids, node + step, axis=1)
        term *= weight.astype(xp.float32)
        total += term
    return total


def footprint_mask(batch: RoofBatch, y: Array, columns: int, cell_size: float, xp: Any) -> Array:
    """Cells (B, rows, columns) whose centre is inside: those with an odd number of edges to their left."""
    roof, _ = expand(batch.edge_offsets, xp)
    edge, row = xp.nonzero((batch.edges[:, 1:2] > y) != (batch.edges[:, 3:4] > y))
    x0, y0, x1, y1 = (batch.edges[:, end][edge] for end in range(4))
    x = x0 + (y[row] - y0) / (y1 - y0) * (x1 - x0)
    column = xp.clip(xp.ceil(x / cell_size + 0.5), 1, columns - 1).astype(xp.int64)
    flips = xp.zeros(len(batch) * len(y) * columns, dtype=xp.int32)
    xp.add.at(flips, (roof[edge] * len(y) + row) * columns + column, xp.int32(1))
    # Every row holds an even number of flips, so one running sum serves all rows.
    return (xp.cumsum(flips, dtype=xp.int32) & 1).astype(bool).reshape(len(batch), len(y), columns)
