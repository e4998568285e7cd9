"""Knots: at most one real point in each half-metre cell of a roof.

Thinning merges repeated points, bounds the size of every spline solve, and makes a 300 points/m² cloud
read like a 4 points/m² one. It also puts the points on a grid, where neighbours need no search.
"""

import math
from typing import Any, NamedTuple, Self

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import offsets_of
from gpu_roof.cloud.neighbourhoods import gather
from gpu_roof.surface.batch import RoofBatch

SPACING = 0.5
"""Side of a knot cell, in metres."""
EAVES = 0.7
"""How far outside a footprint its own roof and walls may lie, in metres."""
BORDER = 2
"""Empty cells round each grid, and so the widest neighbourhood."""
BLOCK, DIAMOND, DISC, SQUARE = 2, 4, 5, 8
"""The squared radii, in cells, of the neighbourhoods of 9, 13, 21 and 25 cells."""
POROUS, GREEN = 1, 2
"""The signs in a cell: a pulse met something there and went on, and high vegetation stands there."""
MAX_CELLS = 1 << 24
"""The most knot cells in a batch, as a point's cell, height and place pack into one integer."""


class Knots(NamedTuple):
    """K knots, sorted by their cell in a padded grid."""

    cell: Array
    """(K,) flat index into ``shape``."""
    roof: Array
    """(K,) the building of each knot."""
    xy: Array
    z: Array
    first: Array
    """(cells + 1,) int32: the number of knots before each cell."""
    roofs: int
    rows: int
    columns: int

    @property
    def shape(self) -> tuple[int, int, int]:
        """Roofs, rows and columns, border included."""
        return self.roofs, self.rows, self.columns

    @property
    def offsets(self) -> Array:
        """(B + 1,) int32: where the knots of each roof begin."""
        return self.first[:: self.rows * self.columns]

    def keep(self, mask: Array, xp: Any) -> Self:
        """The knots in ``mask``."""
        index, first = xp.flatnonzero(mask), xp.take(offsets_of(mask, xp).astype(xp.int32), self.first)
        arrays = {name: xp.take(getattr(self, name), index, axis=0) for name in ("cell", "roof", "xy", "z")}
        return self._replace(**arrays, first=first)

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

    def grid(self, values: Array, empty: float, xp: Any) -> Array:
        """``values`` (K,) laid out on the flattened grid."""
        grid = xp.full(math.prod(self.shape), empty, dtype=values.dtype)
        grid[self.cell] = values
        return grid

    def around(self, radius: int, xp: Any) -> Array:
        """Cells ((2 radius + 1)², K) of the square about each knot, its own included."""
        steps = xp.arange(-radius, radius + 1)
        return (steps[:, None] * self.shape[2] + steps).reshape(-1, 1) + self.cell


class Thinning(NamedTuple):
    """Which points of a batch become knots, and on what grid.

    A cell's knot is its distinct last return of median height, or its lowest where foliage may hang over it.
    """

    least_depth: float
    """Only points between these depths inside the outline count, in metres."""
    most_depth: float
    inset: Array
    """(B,) the depth that a knot must exceed too."""
    shading: int
    """The signs under which the lowest point is taken."""
    margin: float
    """Metres that the grid reaches outside each frame."""
    scale: Array
    """(B,) at most 1: ``spacing`` over the side of a cell."""
    spacing: float
    rows: int
    columns: int


class Returns(NamedTuple):
    """What the survey holds on or round each roof, before cleaning."""

    knots: Knots
    signs: Array
    """(cells,) int32 of ``POROUS`` and ``GREEN``."""
    n_points: Array
    """(B,) distinct last returns between the two depths."""


def collect_returns(batch: RoofBatch, insets: Array, backend: Backend) -> Returns:
    """Knots more than ``insets`` (B,) metres inside each outline."""
    return _thin(batch, (0.0, math.inf), backend, insets=insets)


def collect_surroundings(batch: RoofBatch, reach: float, backend: Backend) -> Returns:
    """Knots from clear of the eaves to ``reach`` outside the walls."""
    return _thin(batch, (-reach, -EAVES), backend, shading=POROUS)


def collect_vicinity(batch: RoofBatch, reach: float, cell: Array, backend: Backend) -> Returns:
    """Knots on each roof and to ``reach`` outside its walls, in cells of ``cell`` (B,) metres.

    No cell may be under ``SPACING``. Larger ones give a coarse survey's knots as many neighbours as a fine
    one's.
    """
    return _thin(batch, (-reach, math.inf), backend, scale=SPACING / cell)


def vicinity_cells(knots: Knots, reach: float, cell: Array, shape: tuple[int, int, int], xp: Any) -> Array:
    """Where some other ``knots`` lie in the grid, of this ``shape``, that ``collect_vicinity`` made."""
    steps = ((knots.xy + reach) / cell[knots.roof][:, None]).astype(xp.int64) + BORDER
    return (knots.roof * shape[1] + steps[:, 1]) * shape[2] + steps[:, 0]


def _thin(
    batch: RoofBatch,
    depths: tuple[float, float],
    backend: Backend,
    insets: Array | None = None,
    scale: Array | None = None,
    shading: int = POROUS | GREEN,
) -> Returns:
    xp, roofs, margin = backend.xp, len(batch), -depths[0]
    columns, rows = (int((side + 2 * margin) / SPACING) + 1 + 2 * BORDER for side in batch.extent)
    if roofs * rows * columns >= MAX_CELLS:
        raise MemoryError("too many knot cells")
    insets = xp.full(roofs, -math.inf) if insets is None else insets
    scale = xp.ones(roofs) if scale is None else scale
    thinning = Thinning(*depths, insets, shading, margin, scale, SPACING, rows, columns)
    cell, roof, xy, z, first, signs, n_points = backend.thin_points(batch, thinning)
    return Returns(Knots(cell, roof, xy, z, first, roofs, rows, columns), signs, n_points)
