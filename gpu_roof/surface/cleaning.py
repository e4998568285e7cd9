"""Keeping trees, noise and stray wall returns out of the roof.

Rubble is rough too, so nothing is dropped for roughness alone: a knot must stand far off its neighbours,
or above the open roof where the survey shows a canopy.
"""

from dataclasses import dataclass
from typing import Any

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import count_by, sum_by
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.knots import Knots, Returns, collect_returns
from gpu_roof.surface.layers import merge_layers

STRAY_HEIGHT = 0.8
"""A knot is stray if this far, in metres, above or below..."""
STRAY_SHARE = 0.65
"""...this share of the knots within a metre."""
CANOPY_CELLS = 5
"""Signs of foliage among the 25 cells about a knot that put it under a canopy."""
CLIMB = 0.25
"""How far, in metres, the roof may rise with each metre that it is followed under a canopy."""
CLIMB_STEPS = 5
"""Metres that it is followed for."""
LEAFY_RISE, LEAFY_SHARE = 1.0, 0.6
"""A knot looks like foliage if it is that many metres above or below this share of its neighbours."""
LEVEL_RISE, LEVEL_SHARE = 0.12, 0.4
"""It is on a level roof, whatever hangs over it, if it is within that many metres of this share of them."""
CREDIBLE_SHARE = 0.7
"""Automatic classifiers often take a whole heap for a tree, so a greater share of vegetation is ignored."""
COARSE = 1.05
"""Metres between points. In a coarser survey a knot has too few neighbours to be judged by them."""


@dataclass(frozen=True)
class Roofs:
    """The clean knots of a batch, and the evidence for each of its B buildings."""

    knots: Knots
    n_points: Array
    """(B,) distinct last returns inside the footprint."""
    n_knots: Array
    coverage: Array
    """(B,) share of the roof with a clean knot in or beside its cell."""
    hidden: Array
    """(B,) share of the roof that has returns, but no clean ones."""
    height: Array
    """(B,) mean height above the ground, in metres; 0 without knots."""
    top: Array
    """(B,) height of the highest knot; minus infinity without knots."""
    bottom: Array


def clean_roofs(batch: RoofBatch, inset: float, backend: Backend) -> Roofs:
    """Thin and clean the points of each roof."""
    xp, count = backend.xp, len(batch)
    returns = collect_returns(batch, inset, backend)
    coarse = batch.situation.spacing > COARSE
    knots = returns.knots.take(xp.flatnonzero(~_in_crown(returns, coarse, xp)))
    knots = knots.take(xp.flatnonzero(~_stray(knots, xp) | coarse[knots.roof]))
    knots = merge_layers(knots, batch.situation.layer_gap, backend)
    coverage, (bottom, top) = _coverage(knots, returns.interior, coarse, xp), knots.height_range(xp)
    return Roofs(
        knots=knots,
        n_points=returns.n_points,
        n_knots=count_by(knots.roof, count, xp),
        coverage=coverage,
        hidden=_coverage(returns.knots, returns.interior, coarse, xp) - coverage,
        height=knots.mean_height(xp),
        top=top,
        bottom=bottom,
    )


def _rises(knots: Knots, around: Array, xp: Any) -> tuple[Array, Array]:
    """Height (25, K) of each neighbour over its knot, NaN where there is none; and how many there are."""
    z = knots.z.astype(xp.float32)
    rises = knots.grid(z, xp.nan, xp)[around] - z
    return rises, _tally(~xp.isnan(rises), xp) - 1


def _tally(mask: Array, xp: Any) -> Array:
    return mask.view(xp.int8).sum(axis=0, dtype=xp.int8)


def _stray(knots: Knots, xp: Any) -> Array:
    """Birds, masts, chimneys and returns from inner walls. On a plane, half the neighbours lie each side."""
    rises, neighbours = _rises(knots, knots.around(2, xp), xp)
    apart = xp.maximum(_tally(rises > STRAY_HEIGHT, xp), _tally(rises < -STRAY_HEIGHT, xp))
    return apart >= STRAY_SHARE * neighbours


def _in_crown(returns: Returns, coarse: Array, xp: Any) -> Array:
    """Knots under a canopy that the open roof does not reach by a gentle climb."""
    knots, count = returns.knots, returns.knots.shape[0]
    around, roof = knots.around(2, xp), knots.roof
    rises, neighbours = _rises(knots, around, xp)
    scattered = (_tally(xp.abs(rises) > LEAFY_RISE, xp) > LEAFY_SHARE * neighbours) & ~coarse[roof]
    credible = sum_by(roof, returns.green, count, xp) < CREDIBLE_SHARE * count_by(roof, count, xp)
    foliage = returns.porous | knots.grid(scattered | (returns.green & credible[roof]), False, xp)
    level = _tally(xp.abs(rises) < LEVEL_RISE, xp) > LEVEL_SHARE * neighbours + 2
    doubtful = (_tally(foliage[around], xp) >= CANOPY_CELLS) & ~level

    suspects = xp.flatnonzero(doubtful)
    cells, z, around = knots.cell[suspects], knots.z[suspects], around[:, suspects]
    trusted = knots.grid(xp.where(doubtful, -xp.inf, knots.z), -xp.inf, xp)
    for _ in range(CLIMB_STEPS):
        trusted[cells] = xp.where(z <= trusted[around].max(axis=0) + CLIMB, z, -xp.inf)
    return xp.isinf(trusted[knots.cell])


def _coverage(knots: Knots, interior: Array, coarse: Array, xp: Any) -> Array:
    """The share of the interior cells with a knot in or beside them, or in a coarse survey within two."""
    seen = knots.grid(xp.ones(len(knots.cell), dtype=bool), False, xp).reshape(knots.shape)
    beside = _spread(seen)
    covered = beside[:, 1:-1, 1:-1] | _spread(beside) & coarse[:, None, None]
    return (covered & interior[:, 2:-2, 2:-2]).sum(axis=(1, 2)) / xp.maximum(interior.sum(axis=(1, 2)), 1)


def _spread(marked: Array) -> Array:
    """The cells in or beside a marked one. The grids lose their outermost cells."""
    marked = marked[:, :-2] | marked[:, 1:-1] | marked[:, 2:]
    return marked[:, :, :-2] | marked[:, :, 1:-1] | marked[:, :, 2:]
