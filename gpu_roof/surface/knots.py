"""Knots: at most one real point in each half-metre cell of a roof.

Thinning merges repeated points, bounds the size of every spline solve, and makes a 300 points/m² cloud
read like a 4 points/m² one. It also puts the points on a grid, where neighbours need no search.
"""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import count_by, max_by, run_starts, sum_by
from gpu_roof.cloud.neighbourhoods import gather
from gpu_roof.surface.batch import RoofBatch

SPACING = 0.5
"""Side of a knot cell, in metres."""
EAVES = 0.7
"""How far outside a footprint its own roof and walls may lie, in metres."""
BORDER = 2
"""Empty cells round each grid, and so the widest neighbourhood."""

# A point packs into one integer, as cell | height | x | y in steps of about a millimetre. One sort then
# orders each cell by height and brings repeats together, whatever order the points came in.
_XY_BITS, _Z_BITS, _Z_STEP = 9, 20, 1 / 1024
_CELL_SHIFT = _Z_BITS + 2 * _XY_BITS
MAX_CELLS = 1 << (63 - _CELL_SHIFT)
"""The most knot cells in a batch."""


@dataclass(frozen=True)
class Knots:
    """K knots, sorted by their cell in a padded grid."""

    cell: Array
    """(K,) flat index into ``shape``."""
    xy: Array
    z: Array
    shape: tuple[int, int, int]
    """Roofs, rows and columns, border included."""

    @property
    def roof(self) -> Array:
        """(K,) the building of each knot."""
        return self.cell // (self.shape[1] * self.shape[2])

    def take(self, index: Array) -> Self:
        """The knots at ``index``."""
        return replace(self, cell=self.cell[index], xy=self.xy[index], z=self.z[index])

    def points(self, xp: Any) -> Array:
        """(K, 3) positions."""
        return xp.concatenate([self.xy, self.z[:, None]], axis=1)

    def neighbours(self, xp: Any) -> Array:
        """The knots (25, K) in the square about each knot, its own included; -1 for an empty cell."""
        return self.grid(xp.arange(len(self.z)), -1, xp)[self.around(BORDER, xp)]

    def within(self, radius: float, xp: Any) -> Array:
        """As ``neighbours``, with -1 too for those that are over ``radius`` metres off, in space."""
        points, near = self.points(xp), self.neighbours(xp)
        apart = sum((gather(points[:, axis], near, 0.0, xp) - points[:, axis]) ** 2 for axis in range(3))
        return xp.where(apart < radius**2, near, -1)

    def mean_height(self, xp: Any) -> Array:
        """(B,) metres above the ground; 0 for a roof with no knots."""
        roof, count = self.roof, self.shape[0]
        return sum_by(roof, self.z, count, xp) / xp.maximum(count_by(roof, count, xp), 1)

    def height_range(self, xp: Any) -> tuple[Array, Array]:
        """(B,) the lowest and the highest knot; infinite for a roof with none."""
        roof, count = self.roof, self.shape[0]
        return -max_by(roof, -self.z, count, xp), max_by(roof, self.z, count, xp)

    def grid(self, values: Array, empty: float, xp: Any) -> Array:
        """``values`` (K,) laid out on the flattened grid."""
        grid = xp.full(math.prod(self.shape), empty, dtype=values.dtype)
        grid[self.cell] = values
        return grid

    def around(self, radius: int, xp: Any) -> Array:
        """Cells ((2 radius + 1)², K) of the square about each knot, its own included."""
        steps = xp.arange(-radius, radius + 1)
        return (steps[:, None] * self.shape[2] + steps).reshape(-1, 1) + self.cell


@dataclass(frozen=True)
class Returns:
    """What the survey holds over each roof, before cleaning."""

    knots: Knots
    green: Array
    """(K,) the knot's cell holds high vegetation."""
    porous: Array
    """Flattened grid: a pulse met something in the cell and went on."""
    interior: Array
    """Grid: the cell's centre is on the roof, clear of the walls."""
    n_points: Array
    """(B,) distinct last returns inside the footprint."""


def grid_shape(roofs: int, extent: tuple[float, float]) -> tuple[int, int, int]:
    """Shape of the knot grid of a batch."""
    return roofs, int(extent[1] / SPACING) + 1 + 2 * BORDER, int(extent[0] / SPACING) + 1 + 2 * BORDER


def collect_returns(batch: RoofBatch, inset: float, backend: Backend) -> Returns:
    """Keep the last returns more than ``inset`` inside the outline, and thin them to knots.

    A cell's knot is its point of median height, or its lowest where foliage may hang over it. A narrow
    building gets a smaller inset, so that some roof remains.
    """
    xp = backend.xp
    shape = grid_shape(len(batch), batch.extent)
    insets = xp.minimum(inset, batch.thickness / 2)
    depth = batch.depth
    inside = xp.flatnonzero(depth > 0)
    roof, early = batch.roof[inside], batch.early[inside]
    keys = _pack(batch.xy[inside], batch.z[inside], roof, shape, xp)
    porous, green = (
        count_by((keys >> _CELL_SHIFT)[flag], math.prod(shape), xp) > 0
        for flag in (early, batch.green[inside])
    )
    n_points = count_by((_distinct(keys[~early], xp) >> _CELL_SHIFT) // (shape[1] * shape[2]), len(batch), xp)

    knots = _thin(keys[~early & (depth[inside] > insets[roof])], porous | green, shape, xp)
    return Returns(knots, green[knots.cell], porous, _interior(batch, insets, shape, backend), n_points)


def collect_surroundings(batch: RoofBatch, reach: float, backend: Backend) -> tuple[Knots, Array, Array]:
    """Knots from clear of the eaves to ``reach`` outside the walls, in frames moved out by ``reach``.

    Also gives each one's distance from the walls, and whether pulses passed through something above it.
    """
    xp = backend.xp
    shape = grid_shape(len(batch), (batch.extent[0] + 2 * reach, batch.extent[1] + 2 * reach))
    depth = batch.depth
    near = xp.flatnonzero((depth < -EAVES) & (depth > -reach))
    keys, early = _pack(batch.xy[near] + reach, batch.z[near], batch.roof[near], shape, xp), batch.early[near]
    porous = count_by(keys[early] >> _CELL_SHIFT, math.prod(shape), xp) > 0
    knots = _thin(keys[~early], porous, shape, xp)
    gap = -backend.signed_distance(knots.xy - reach, knots.roof, batch.edges, batch.edge_offsets)
    return knots, gap, porous[knots.around(1, xp)].any(axis=0)


def collect_vicinity(
    batch: RoofBatch, reach: float, cell: Array, backend: Backend
) -> tuple[Knots, Array, Array]:
    """Knots on each roof and to ``reach`` outside its walls, in cells of ``cell`` (B,) metres.

    No cell may be under ``SPACING``. Larger ones give a coarse survey's knots as many neighbours as a fine
    one's. Also gives masks (K,) of the knots in whose cell a pulse went on, and high vegetation stands.
    """
    xp, scale = backend.xp, SPACING / cell
    shape = grid_shape(len(batch), (batch.extent[0] + 2 * reach, batch.extent[1] + 2 * reach))
    near = xp.flatnonzero(batch.depth > -reach)
    roof, early = batch.roof[near], batch.early[near]
    keys = _pack((batch.xy[near] + reach) * scale[roof][:, None], batch.z[near], roof, shape, xp)
    porous, green = (
        count_by(keys[flag] >> _CELL_SHIFT, math.prod(shape), xp) > 0 for flag in (early, batch.green[near])
    )
    knots = _thin(keys[~early], porous | green, shape, xp)
    return (
        replace(knots, xy=knots.xy / scale[knots.roof][:, None] - reach),
        porous[knots.cell],
        green[knots.cell],
    )


def vicinity_cells(knots: Knots, reach: float, cell: Array, shape: tuple[int, int, int], xp: Any) -> Array:
    """Where some other ``knots`` lie in the grid, of this ``shape``, that ``collect_vicinity`` made."""
    steps = ((knots.xy + reach) / cell[knots.roof][:, None]).astype(xp.int64) + BORDER
    return (knots.roof * shape[1] + steps[:, 1]) * shape[2] + steps[:, 0]


def _thin(keys: Array, covered: Array, shape: tuple[int, int, int], xp: Any) -> Knots:
    keys = _distinct(keys, xp)
    cells = keys >> _CELL_SHIFT
    first = xp.flatnonzero(run_starts(cells, xp))
    middle = (first + xp.concatenate([first[1:], xp.full(1, len(keys))])[: len(first)] - 1) // 2
    return _unpack(keys[xp.where(covered[cells[first]], first, middle)], shape, xp)


def _pack(xy: Array, z: Array, roof: Array, shape: tuple[int, int, int], xp: Any) -> Array:
    steps = (xy * ((1 << _XY_BITS) / SPACING)).astype(xp.int64)
    column, row, within = steps[:, 0] >> _XY_BITS, steps[:, 1] >> _XY_BITS, steps & ((1 << _XY_BITS) - 1)
    cell = (roof * shape[1] + row + BORDER) * shape[2] + column + BORDER
    height = xp.clip(xp.rint(z / _Z_STEP) + (1 << _Z_BITS - 1), 0, (1 << _Z_BITS) - 1).astype(xp.int64)
    return (cell << _CELL_SHIFT) | (height << 2 * _XY_BITS) | (within[:, 0] << _XY_BITS) | within[:, 1]


def _unpack(keys: Array, shape: tuple[int, int, int], xp: Any) -> Knots:
    cell = keys >> _CELL_SHIFT
    corner = xp.stack([cell % shape[2], cell // shape[2] % shape[1]], axis=1) - BORDER
    within = xp.stack([keys >> _XY_BITS, keys], axis=1) & ((1 << _XY_BITS) - 1)
    height = ((keys >> 2 * _XY_BITS) & ((1 << _Z_BITS) - 1)) - (1 << _Z_BITS - 1)
    return Knots(cell, (corner + (within + 0.5) / (1 << _XY_BITS)) * SPACING, height * _Z_STEP, shape)


def _distinct(keys: Array, xp: Any) -> Array:
    keys = xp.sort(keys)
    return keys[run_starts(keys, xp)]


def _interior(batch: RoofBatch, insets: Array, shape: tuple[int, int, int], backend: Backend) -> Array:
    xp = backend.xp
    centres = xp.empty((*shape, 2))
    centres[..., 0] = (xp.arange(shape[2]) + (0.5 - BORDER)) * SPACING
    centres[..., 1] = (xp.arange(shape[1])[:, None] + (0.5 - BORDER)) * SPACING
    roof = xp.arange(math.prod(shape)) // (shape[1] * shape[2])
    depth = backend.signed_distance(centres.reshape(-1, 2), roof, batch.edges, batch.edge_offsets)
    return depth.reshape(shape) > insets[:, None, None]
