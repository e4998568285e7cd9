"""Damaged buildings: the families in He et al. 2016, section 1.1, and others that rescue teams meet.

Each turns a building into the surface left after the earthquake, debris outside the walls included. The type
numbers are those of Schweier and Markus 2006 (doi:10.1007/s10518-006-9005-2), as He et al. cite them.
"""

from collections.abc import Callable

import numpy as np

from gpu_roof.simulation.debris import (
    FARTHEST_DEBRIS,
    fragments,
    heap_height,
    low_pile,
    pile,
    ramp,
    rubble,
    waves,
    with_debris,
)
from gpu_roof.simulation.roofs import Building, Surface


def heap(rng: np.random.Generator, building: Building) -> Surface:
    """A heap of debris (types 6, 7a, 7c)."""
    return low_pile(rng, building, heap_height(rng, building), rubble(rng))


def heap_with_planes(rng: np.random.Generator, building: Building) -> Surface:
    """A heap with large slabs lying in it (3, 7b)."""
    debris, slabs = rubble(rng), fragments(rng, rng.uniform(3, 6), 0.5, 0.25)
    return low_pile(
        rng, building, heap_height(rng, building), lambda u, v: np.maximum(debris(u, v), slabs(u, v))
    )


def multilayer(rng: np.random.Generator, building: Building) -> Surface:
    """Floors stacked on each other, the top one broken into a few tilted slabs (2)."""
    height = 0.4 + building.eave * rng.uniform(0.2, 0.45)
    slabs, grit = (
        fragments(rng, rng.uniform(4, 8), rng.uniform(0.2, 0.6), 0.15),
        fragments(rng, 1.0, 0.04, 0.03),
    )
    return with_debris(rng, building, lambda u, v: height + slabs(u, v) + grit(u, v), 0.9)


def top_pancake(rng: np.random.Generator, building: Building) -> Surface:
    """The roof has dropped a storey, cracked and twisted; the building is still tall (4c, 5, 5c)."""
    drop = min(rng.uniform(1.8, 2.8), building.eave - 0.8)
    twist, cracks = (
        waves(rng, rng.uniform(8, 16), rng.uniform(0.2, 0.5)),
        fragments(rng, rng.uniform(2, 5), 0.15, 0.1),
    )
    return with_debris(
        rng, building, lambda u, v: building.top(u, v) - drop + twist(u, v) + cracks(u, v), 0.6
    )


def inclined_plane(rng: np.random.Generator, building: Building) -> Surface:
    """The supports of one side have failed, and the roof slopes down to it in one piece (1)."""
    (rising, span), sag = ramp(rng, building), waves(rng, 12, 0.06)
    drop = min(building.eave * rng.uniform(0.45, 0.95), 0.7 * span)
    return with_debris(rng, building, lambda u, v: building.top(u, v) - drop * rising(u, v) + sag(u, v), 0.7)


def storey_pancake(rng: np.random.Generator, building: Building) -> Surface:
    """A lower storey is crushed, and the intact roof has come down with a slight tilt (4a, 4b, 5a, 5b)."""
    rising, span = ramp(rng, building)
    drop, tilt = (
        min(rng.uniform(2, 3), building.eave - 0.8),
        min(np.tan(np.radians(rng.uniform(2, 9))) * span, 2.5),
    )
    return with_debris(
        rng, building, lambda u, v: building.top(u, v) - drop - tilt * (rising(u, v) - 0.5), 0.8
    )


def inclination(rng: np.random.Generator, building: Building) -> Surface:
    """The whole building leans, so its roof is tilted and partly off the footprint (9a)."""
    angle, slope = rng.uniform(0, 2 * np.pi), np.tan(np.radians(rng.uniform(5, 18)))
    cos, sin, shift = np.cos(angle), np.sin(angle), min(slope * building.eave, FARTHEST_DEBRIS - 1)

    def surface(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        return building.surface(u - shift * cos, v - shift * sin) - slope * (u * cos + v * sin)

    return surface


def partial(rng: np.random.Generator, building: Building) -> Surface:
    """A quarter to two thirds has collapsed along a ragged break; the rest stands."""
    (rising, span), ragged, fallen = ramp(rng, building), waves(rng, 4, 0.5), heap(rng, building)
    cut = rng.uniform(0.33, 0.62)
    return lambda u, v: np.where(
        rising(u, v) + ragged(u, v) / span < cut, fallen(u, v), building.surface(u, v)
    )


def fallen_roof(rng: np.random.Generator, building: Building) -> Surface:
    """The roof lies as rubble on a lower floor, inside standing walls."""
    floor, debris = max(building.eave - rng.uniform(2, 6), rng.uniform(0.5, 1.0)), rubble(rng)
    wall = rng.uniform(0.25, 0.5)

    def top(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        return np.where(building.depth(u, v) < wall, building.eave, floor + debris(u, v))

    return with_debris(rng, building, top, 0.2)


def tall_heap(rng: np.random.Generator, building: Building) -> Surface:
    """What a block of flats leaves: 3 to 8 m of slabs and debris, with steep flanks."""
    debris, slabs = rubble(rng), fragments(rng, rng.uniform(2, 6), rng.uniform(0.1, 0.6), 0.25)
    spill, repose = rng.uniform(2.5, FARTHEST_DEBRIS - 0.2), rng.uniform(0.8, 1.6)
    return pile(
        building, rng.uniform(3, 8), lambda u, v: np.maximum(debris(u, v), slabs(u, v)), spill, repose
    )


def corner(rng: np.random.Generator, building: Building) -> Surface:
    """One corner, an eighth to a third of the plan, has fallen; the rest of the roof is whole."""
    side_u, side_v = rng.choice([-1, 1], 2)
    ragged, fallen = waves(rng, 3, 0.3), heap(rng, building)
    # From the corner, as shares of the sides. Under a diagonal break lies a triangle, else a box.
    reach_u, reach_v = rng.uniform(0.38, 0.58, 2)
    diagonal = rng.random() < 0.5

    def surface(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        along = (0.5 - (side_u * u + ragged(u, v)) / building.length) / reach_u
        across = (0.5 - (side_v * v + ragged(v, u)) / building.width) / reach_v
        broken = (along + across) / np.sqrt(2) < 1 if diagonal else np.maximum(along, across) < 1
        return np.where(broken, fallen(u, v), building.surface(u, v))

    return surface


def caved_roof(rng: np.random.Generator, building: Building) -> Surface:
    """A sixth to two fifths of the roof has fallen onto the floor below, and the walls stand all round."""
    sides = np.array([building.length, building.width])
    (middle_u, middle_v), share = rng.uniform(-0.15, 0.15, 2) * sides, rng.uniform(0.16, 0.4)
    radius_u, radius_v = sides * np.sqrt(share / np.pi)
    ragged, debris = waves(rng, 3, 0.12), rubble(rng)
    floor = max(building.eave - rng.uniform(1.2, 3), 0.5)

    def surface(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        within = np.hypot((u - middle_u) / radius_u, (v - middle_v) / radius_v) + ragged(u, v) < 1
        return np.minimum(building.surface(u, v), np.where(within, floor + debris(u, v), np.inf))

    return surface


def v_shape(rng: np.random.Generator, building: Building) -> Surface:
    """An inner support has failed, and the roof has folded down along a line between the outer walls."""
    (rising, span), fold = ramp(rng, building), rng.uniform(0.35, 0.65)
    drop = min(rng.uniform(1.5, 3), building.eave - 0.5, 0.3 * span)
    cracks = fragments(rng, rng.uniform(1.5, 3), 0.08, 0.08)

    def top(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        sag = np.interp(rising(u, v), [0, fold, 1], [0, 1, 0])
        return building.top(u, v) - sag * (drop - 2 * cracks(u, v))

    return with_debris(rng, building, top, 0.3)


def wing_pancake(rng: np.random.Generator, building: Building) -> Surface:
    """One end has lost a storey, and its roof lies cracked and tilted beside the part that stands."""
    side, cut, fallen = (
        rng.choice([-1, 1]),
        rng.uniform(0.0, 0.2) * building.length,
        top_pancake(rng, building),
    )
    return lambda u, v: np.where(side * u > cut, fallen(u, v), building.surface(u, v))


def roofless(rng: np.random.Generator, building: Building) -> Surface:
    """A masonry shell: thick walls with broken tops, round a floor that is strewn with the roof."""
    wall, floor, debris = rng.uniform(0.4, 0.9), rng.uniform(0.1, 0.8), rubble(rng)
    height, broken = building.eave * rng.uniform(0.5, 1), waves(rng, rng.uniform(3, 8), rng.uniform(0.1, 0.3))

    def top(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        return np.where(building.depth(u, v) < wall, height * (1 + broken(u, v)), floor + debris(u, v))

    return with_debris(rng, building, top, 0.3)


Family = Callable[[np.random.Generator, Building], Surface]
Quake = Callable[[np.random.Generator, Building], tuple[str, Surface]]
"""Damages a building, and names the family of the damage."""

DAMAGE_SHARES: dict[Family, float] = {
    heap: 0.22,
    heap_with_planes: 0.16,
    multilayer: 0.12,
    top_pancake: 0.10,
    inclined_plane: 0.08,
    storey_pancake: 0.06,
    inclination: 0.06,
    partial: 0.12,
    fallen_roof: 0.08,
}
"""For a town like that of He et al. 2016. The paper gives no mix, so this one is assumed."""
FIELD_SHARES = {family: 0.65 * share for family, share in DAMAGE_SHARES.items()} | {
    tall_heap: 0.08,
    corner: 0.08,
    caved_roof: 0.06,
    v_shape: 0.04,
    wing_pancake: 0.05,
    roofless: 0.04,
}
"""The same, with a third given to damage that leaves most of a roof whole, or that stays high."""
KIND_OF = {
    "none": "",
    **dict.fromkeys(["heap", "heap_with_planes", "fallen_roof", "tall_heap", "roofless"], "heap"),
    **dict.fromkeys(["multilayer", "top_pancake", "storey_pancake"], "pancake"),
    **dict.fromkeys(["inclined_plane", "inclination", "v_shape"], "inclined"),
    **dict.fromkeys(["partial", "corner", "caved_roof", "wing_pancake"], "partial"),
}
"""The kind of damage that triage should name for each family."""
WHOLE_COLLAPSES = ("heap", "heap_with_planes", "tall_heap", "multilayer", "fallen_roof", "roofless")
"""The families that leave no part of the roof in place, and so should be graded Destroyed."""


def damage_building(rng: np.random.Generator, building: Building) -> tuple[str, Surface]:
    """Draw a family from ``DAMAGE_SHARES``; return its name and the damaged surface."""
    return _draw(rng, building, DAMAGE_SHARES)


def field_damage(rng: np.random.Generator, building: Building) -> tuple[str, Surface]:
    """Draw a family from ``FIELD_SHARES``; return its name and the damaged surface."""
    return _draw(rng, building, FIELD_SHARES)


def _draw(rng: np.random.Generator, building: Building, shares: dict[Family, float]) -> tuple[str, Surface]:
    family = list(shares)[rng.choice(len(shares), p=list(shares.values()))]
    return family.__name__, family(rng, building)
