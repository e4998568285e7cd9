"""The regularised thin-plate spline of each roof (He et al. 2016, section 2.1), on a coarse lattice.

f(p) = a + b x + c y + Σ w r² ln r, where (K + smoothing I) w + P (a, b, c) = z and Pᵀ w = 0. This is the
surface of SciPy's ``RBFInterpolator(kernel="thin_plate_spline", smoothing=smoothing)``.
"""

from typing import NamedTuple

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.knots import SPACING, Knots
from gpu_roof.surface.patches import BLEND, WINDOW, lay_patches

LATTICE = 0.25
"""Spacing of the nodes where the spline is evaluated, in metres."""
MARGIN = 2
"""Nodes outside each frame, for the cubic refinement. Node i lies at (i - MARGIN) * LATTICE."""
_SOLVE_UNIT = 2 * WINDOW * SPACING


class SplineRules(NamedTuple):
    """Since Pᵀ w = 0, a change of the unit of length only adds a constant to f."""

    ridge: float
    """The smoothing, in the unit of the solve."""
    solve_unit: float = _SOLVE_UNIT
    """Metres. The solve needs a patch to fit a disc of diameter 1."""
    sum_unit: float = _SOLVE_UNIT / 3
    """Metres. The float32 sums lose least where r² ln r stays small across the patch."""
    plane_prior: float = 1e-9
    """A faint pull towards a level plane at the roof's mean height settles patches with too few knots."""
    window: int = WINDOW
    spacing: float = SPACING
    blend: float = BLEND
    lattice: float = LATTICE
    margin: int = MARGIN


def lattice_nodes(side: float) -> int:
    """Nodes along one side of a frame."""
    return int(side / LATTICE) + 2 * MARGIN + 2


def spline_lattice(batch: RoofBatch, knots: Knots, smoothing: float, backend: Backend) -> Array:
    """Heights (B, rows, columns), float32, of each roof's spline over its frame; NaN where a solve failed."""
    xp, (columns, rows) = backend.xp, map(lattice_nodes, batch.extent)
    lattice, means = (
        xp.zeros((len(batch), rows, columns), dtype=xp.float32),
        backend.summarise_heights(knots)[0],
    )
    rules = SplineRules(smoothing / _SOLVE_UNIT**2)
    backend.add_splines(knots, lay_patches(batch.size, backend), means, batch.size, rules, lattice)
    return lattice
