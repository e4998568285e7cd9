"""The DSM of each building: its spline inside the footprint, and the ground outside.

The drop to the ground forms the walls, which close every contour.
"""

from typing import NamedTuple

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.knots import Knots
from gpu_roof.surface.spline import LATTICE, MARGIN, spline_lattice

HIGHEST, DEEPEST = 500.0, -50.0
"""Limits of a DSM, in metres from the ground. They bound the number of contours."""


class SurfaceGrid(NamedTuple):
    """How the cells of a DSM lie among the nodes of its lattice."""

    cell_size: float
    lattice: float = LATTICE
    margin: int = MARGIN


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
    xp, bounds = backend.xp, backend.summarise_heights(knots)[1:]
    limits = xp.clip(xp.where(xp.isfinite(bounds), bounds, 0.0), DEEPEST, HIGHEST)
    columns, rows = (int(side / cell_size + 0.5) + 2 for side in batch.extent)
    surfaces = xp.zeros((len(batch), rows, columns), dtype=xp.float32)
    backend.refine_surfaces(lattice, limits, batch, SurfaceGrid(float(cell_size)), surfaces)
    return surfaces
