"""The regularised thin-plate spline of each roof (He et al. 2016, section 2.1), on a coarse lattice.

f(p) = a + b x + c y + Σ w r² ln r, where (K + smoothing I) w + P (a, b, c) = z and Pᵀ w = 0. This is the
surface of SciPy's ``RBFInterpolator(kernel="thin_plate_spline", smoothing=smoothing)``.
"""

import math
from dataclasses import dataclass
from typing import Any

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import expand, offsets_of, sum_by
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.knots import SPACING, Knots
from gpu_roof.surface.patches import BLEND, WINDOW, Patches, blend_weight, gather_knots, lay_patches

LATTICE = 0.25
"""Spacing of the nodes where the spline is evaluated, in metres."""
MARGIN = 2
"""Nodes outside each frame, for the cubic refinement. Node i lies at (i - MARGIN) * LATTICE."""

# Since Pᵀ w = 0, a change of the unit of length only adds a constant to f. The solve needs a patch to fit
# a disc of diameter 1; the float32 sums lose least where r² ln r stays small across the patch.
_SOLVE_UNIT = 2 * WINDOW * SPACING
_SUM_UNIT = _SOLVE_UNIT / 3
# A faint pull towards a level plane at the roof's mean height settles patches with too few knots.
_PLANE_PRIOR = 1e-9


@dataclass(frozen=True)
class Splines:
    """One spline a patch. Positions are about ``centre``, in units of ``_SUM_UNIT``."""

    centre: Array
    xy: Array
    weights: Array
    counts: Array
    plane: Array
    """(P, 3) a, b and c."""


def lattice_nodes(side: float) -> int:
    """Nodes along one side of a frame."""
    return int(side / LATTICE) + 2 * MARGIN + 2


def spline_lattice(batch: RoofBatch, knots: Knots, smoothing: float, backend: Backend) -> Array:
    """Heights (B, rows, columns), float32, of each roof's spline over its frame."""
    xp = backend.xp
    patches = lay_patches(batch.size, xp)
    splines = _fit(patches, knots, smoothing, backend)
    columns, rows = map(lattice_nodes, batch.extent)

    offsets, patch, column, row = _nodes(patches, batch.size, xp)
    x, y = (column - MARGIN) * LATTICE, (row - MARGIN) * LATTICE
    u, v = (x - splines.centre[:, 0][patch]) / _SUM_UNIT, (y - splines.centre[:, 1][patch]) / _SUM_UNIT
    nodes = xp.stack([u, v], axis=1).astype(xp.float32)
    bends = backend.evaluate_splines(nodes, offsets, splines.xy, splines.weights, splines.counts)
    a, b, c = (splines.plane[:, term][patch] for term in range(3))
    say = blend_weight(x, patches.low[:, 0][patch], patches.high[:, 0][patch], xp)
    say *= blend_weight(y, patches.low[:, 1][patch], patches.high[:, 1][patch], xp)
    node = (patches.roof[patch] * rows + row) * columns + column
    heights = sum_by(node, say * (a + b * u + c * v + bends), len(batch) * rows * columns, xp)
    return heights.astype(xp.float32).reshape(len(batch), rows, columns)


def _fit(patches: Patches, knots: Knots, smoothing: float, backend: Backend) -> Splines:
    """Solve for the heights and for P at once, then eliminate the plane through its 3 × 3 complement."""
    xp = backend.xp
    xy, z, counts = gather_knots(patches, knots, xp)
    centre, mean = (patches.start + patches.stop) * (SPACING / 2), knots.mean_height(xp)[patches.roof]
    xy = (xy - centre[:, None]) / _SOLVE_UNIT
    sides = xp.stack([xp.ones_like(z), xy[..., 0], xy[..., 1], z - mean[:, None]], axis=2)
    solved = backend.solve_splines(xy, sides, counts, smoothing / _SOLVE_UNIT**2)
    normal = xp.matmul(sides[..., :3].transpose(0, 2, 1), solved)
    plane = xp.linalg.solve(normal[..., :3] + _PLANE_PRIOR * xp.eye(3), normal[..., 3:])
    weights = solved[..., 3] - xp.matmul(solved[..., :3], plane)[..., 0]

    scale = _SOLVE_UNIT / _SUM_UNIT
    moment = (weights * (xy[..., 0] ** 2 + xy[..., 1] ** 2)).sum(axis=1)
    constant = plane[:, 0, 0] + mean - moment * (0.5 + math.log(scale))
    return Splines(
        centre=centre,
        xy=(xy * scale).astype(xp.float32),
        weights=(weights / scale**2).astype(xp.float32),
        counts=counts,
        plane=xp.stack([constant, plane[:, 1, 0] / scale, plane[:, 2, 0] / scale], axis=1),
    )


def _nodes(patches: Patches, size: Array, xp: Any) -> tuple[Array, Array, Array, Array]:
    """Offsets, patch, column and row of the lattice nodes where each patch has a say."""
    first = xp.maximum(xp.floor((patches.low - BLEND) / LATTICE) + 1 + MARGIN, 0).astype(xp.int64)
    beyond = xp.floor(size[patches.roof] / LATTICE) + 2 + MARGIN
    sides = xp.minimum(xp.ceil((patches.high + BLEND) / LATTICE), beyond).astype(xp.int64) + MARGIN - first
    offsets = offsets_of(sides[:, 0] * sides[:, 1], xp)
    patch, rank = expand(offsets, xp)
    row = rank // sides[:, 0][patch]
    return offsets, patch, first[:, 0][patch] + rank - row * sides[:, 0][patch], first[:, 1][patch] + row
