"""Keeping trees, noise and stray wall returns out of the roof.

Rubble is rough too, so nothing is dropped for roughness alone: a knot must stand far off its neighbours,
or above the open roof where the survey shows a canopy.
"""

from dataclasses import dataclass
from typing import NamedTuple

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.knots import SPACING, Knots, collect_returns
from gpu_roof.surface.layers import merge_layers

CREDIBLE_SHARE = 0.7
"""Automatic classifiers often take a whole heap for a tree, so a greater share of vegetation is ignored."""
COARSE = 1.05
"""Metres between points. In a coarser survey a knot has too few neighbours to be judged by them."""


class CleaningRules(NamedTuple):
    """A knot's neighbours are those in the 25 cells about it."""

    leafy_rise: float = 1.0
    leafy_share: float = 0.6
    """A knot looks like foliage if it is that many metres above or below this share of its neighbours."""
    credible_share: float = CREDIBLE_SHARE
    canopy_cells: int = 5
    """Signs of foliage among those cells that put a knot under a canopy."""
    level_rise: float = 0.12
    level_share: float = 0.4
    level_extra: int = 2
    """It is on a level roof, whatever hangs over it, if within those metres of that share and this many
    more."""
    climb: float = 0.25
    """How far, in metres, the open roof may rise with each metre that it is followed under a canopy."""
    climb_steps: int = 5
    """Metres that it is followed for. What it does not reach is the crown."""
    stray_height: float = 0.8
    stray_share: float = 0.65
    """Birds, masts and returns from inner walls lie that far above, or below, this share of their
    neighbours."""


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
    """Thin and clean the points of each roof. A narrow one gets a smaller ``inset``, so that some remains."""
    xp, coarse = backend.xp, batch.situation.spacing > COARSE
    insets = xp.minimum(inset, batch.thickness / 2)
    returns = collect_returns(batch, insets, backend)
    knots = returns.knots.keep(backend.clean_knots(returns.knots, returns.signs, coarse, CleaningRules()), xp)
    knots = merge_layers(knots, batch.situation.layer_gap, backend)
    cells = backend.count_cover(knots, returns.knots, batch, insets, coarse, SPACING)
    shares, heights = cells / xp.maximum(cells[:, :1], 1), backend.summarise_heights(knots)
    return Roofs(
        knots=knots,
        n_points=returns.n_points,
        n_knots=xp.diff(knots.offsets),
        coverage=shares[:, 1],
        hidden=shares[:, 2] - shares[:, 1],
        height=heights[0],
        bottom=heights[1],
        top=heights[2],
    )
