"""Whether the footprints lie on the buildings, or beside them."""

from dataclasses import dataclass

import numpy as np

from gpu_roof.cloud.alignment import FEWEST_BUILDINGS, FEWEST_FOR_WIDE, WIDEST_SHIFT, FitMap
from gpu_roof.cloud.walls import Walls
from gpu_roof.methods.base import Columns
from gpu_roof.pipeline.audit.patch import STANDING, Patch, pooled
from gpu_roof.pipeline.audit.sample import Sample

LEFT_BEHIND = "the footprints lie off their roofs, and too few are near this one to shift it"
_HARMFUL_SHIFT = 2.0
"""Metres off its roof from which a footprint may miss the fallen part of a house."""
_PLANE = 0.3
"""Metres off its neighbours within which a standing cell looks like roof, not tree."""
_VOTERS = 150
"""Buildings of a patch that are tried. Houses that share their walls give a faint peak, which takes many."""
_AT_HOME, _LIKELY_HOME = 2.8, 2.0
"""Footprints so many times richer in roof than the land about them need no search; or are never refused."""
_SOME_ROOF = 0.1
"""Share of roof that footprints must hold besides, to need no search where the land about them has none."""
_UNCLAIMED = 0.05
"""Roof outside the footprints, as a share of their area, from which buildings stand beside them."""


@dataclass(frozen=True)
class Placement:
    """Where the footprints of a sample lie."""

    shift: np.ndarray | None = None
    """(2,) that brings them onto their buildings, if that is beyond the usual search."""
    astray: bool = False
    """Buildings stand beside them, and no shift was found."""
    buildings: int = 0
    """That this was judged on."""


def place_footprints(sample: Sample) -> Placement:
    """Search widely for the buildings, unless the footprints plainly lie on them."""
    mapped = [patch for patch in sample.patches if len(patch.outlines)]
    patches = [patch for patch in mapped if patch.grid.size == mapped[0].grid.size]
    inside, outside = _roofs(patches)
    about = outside.sum() / max(len(outside), 1)
    if len(inside) == 0 or inside.mean() > _AT_HOME * about + _SOME_ROOF:
        return Placement()
    maps = []
    for patch in patches:
        walls = Walls(patch.grid, patch.tops, patch.outlines)
        maps.append(FitMap.of(walls, walls.sample(_VOTERS)))
    whole = FitMap.pooled(maps)
    if whole.buildings < FEWEST_BUILDINGS:
        return Placement()
    shift = whole.wide_shift()
    if shift is not None:
        # Where districts lie differently, each block is left to find its own shift.
        agreed = not any(one.fits_nearby() and one.nearby > 2 * one.at(shift) for one in maps)
        return Placement(shift if agreed else None, buildings=whole.buildings)
    beside = inside.mean() < _LIKELY_HOME * about and outside.sum() > _UNCLAIMED * len(inside)
    return Placement(astray=bool(beside and not whole.fits_nearby()), buildings=whole.buildings)


def _roofs(patches: list[Patch]) -> tuple[np.ndarray, np.ndarray]:
    """Whether each known cell looks like roof: those in the footprints, and those clear of them."""
    roofs = [
        (patch, (patch.raised > STANDING) & (patch.bend < _PLANE * patch.grid.size)) for patch in patches
    ]
    inside = pooled([roof[patch.known & (patch.owners > 0)] for patch, roof in roofs])
    return inside, pooled([roof[patch.open_ground] for patch, roof in roofs])


def left_behind(measures: Columns, blocks: list[np.ndarray]) -> np.ndarray:
    """The rows that stayed off their roofs while most were shifted, as their block had too few to agree.

    ``blocks`` holds the rows of each block.
    """
    if "n_points" not in measures:
        return np.empty(0, dtype=int)
    shifts = np.column_stack([measures["shift_x"], measures["shift_y"]])
    seen = [rows[measures["n_points"][rows] > 0] for rows in blocks]
    many = [rows for rows in seen if len(rows) >= FEWEST_FOR_WIDE]
    few = [rows for rows in seen if len(rows) < FEWEST_FOR_WIDE]
    if not many or not few:
        return np.empty(0, dtype=int)
    usual, rows = np.median(shifts[np.concatenate(many)], axis=0), np.concatenate(few)
    stayed = np.hypot(*shifts[rows].T) < np.hypot(*usual) - _HARMFUL_SHIFT
    return rows[stayed]


def beside_buildings(name: str, shift: np.ndarray | None) -> str:
    """What to say of footprints that are not on their buildings, and will not be moved onto them."""
    if shift is not None:
        return (
            f"{name}: buildings stand beside the footprints, about {np.hypot(*shift):.0f} m off. "
            "Leave out --no-align, and they are shifted."
        )
    return (
        f"{name}: buildings stand beside the footprints, not in them, and no one shift of up to "
        f"{WIDEST_SHIFT:g} m mends that. Check the CRS and datum of both, and move the footprints in a GIS; "
        "or leave out --footprints."
    )
