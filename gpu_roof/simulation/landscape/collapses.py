"""Damage of many more shapes and textures than ``damage`` has, for fitting the finder.

Nobody knows what real rubble looks like to a given survey. So the part that falls, the form that it takes
and its texture are each drawn by lot, and a model cannot learn any one of them. Lengths are in metres.
"""

from dataclasses import replace

import numpy as np

from gpu_roof.simulation.damage import field_damage, roofless
from gpu_roof.simulation.debris import fragments, heap_height, pile, waves, with_debris
from gpu_roof.simulation.drone.grain import grain
from gpu_roof.simulation.other_debris import other_damage
from gpu_roof.simulation.roofs import Building, Surface


def varied_damage(rng: np.random.Generator, building: Building) -> tuple[str, Surface]:
    """The name of the nearest family in ``damage``, and the damaged surface."""
    shares = {field_damage: 0.42, other_damage: 0.08, _whole: 0.26, _part: 0.15, _slab: 0.07, _shell: 0.02}
    return list(shares)[rng.choice(len(shares), p=list(shares.values()))](rng, building)


def _whole(rng: np.random.Generator, building: Building) -> tuple[str, Surface]:
    return "heap", _heap(rng, building, heap_height(rng, building) * rng.uniform(0.5, 1.5))


def _part(rng: np.random.Generator, building: Building) -> tuple[str, Surface]:
    """An end, a side, a corner, a bay or the middle has fallen, to the ground or to a lower floor."""
    height = rng.choice([heap_height(rng, building), building.eave - rng.uniform(1.5, 3.5)])
    fallen, ragged = _heap(rng, building, max(height, 0.6)), waves(rng, 3, rng.uniform(0, 0.04))
    # The middle and the half sides of the fallen box, as shares of the building's sides.
    end, corner = (0.5, 0, rng.uniform(0.3, 0.65), 2), (0.5, 0.5, *rng.uniform(0.4, 0.7, 2))
    bay, hole = (rng.uniform(0, 0.15), 0, rng.uniform(0.15, 0.3), 2), (0.05, 0.05, *rng.uniform(0.2, 0.38, 2))
    box = np.reshape((end, end, corner, corner, bay, hole)[rng.integers(6)], (2, 2))[
        :, :: rng.choice([-1, 1])
    ]
    (middle_u, middle_v), (half_u, half_v) = box[0] * rng.choice([-1, 1], 2), box[1]
    squareness = rng.choice([2, 30, 30])

    def surface(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        along = (u / building.length + ragged(u, v) - middle_u) / half_u
        across = (v / building.width + ragged(v, u) - middle_v) / half_v
        broken = along**squareness + across**squareness < 1
        return np.where(broken, np.minimum(fallen(u, v), building.top(u, v)), building.surface(u, v))

    return "partial", surface


def _slab(rng: np.random.Generator, building: Building) -> tuple[str, Surface]:
    """The roof lies low, as a slab or a few, each at its own tilt."""
    pieces = fragments(rng, rng.choice([3, 6, 40]), rng.uniform(0.1, 0.4), rng.uniform(0.02, 0.1))
    (fall_u, fall_v), grit, gritty = rng.normal(0, 0.15, 2), _texture(rng), rng.uniform(0.1, 0.5)
    height = max(building.eave * rng.uniform(0.25, 0.6), 1.0)

    def top(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        return np.minimum(height + fall_u * u + fall_v * v + pieces(u, v), building.eave) + gritty * grit(
            u, v
        )

    return "multilayer", with_debris(rng, building, top, 0.5)


def _shell(rng: np.random.Generator, building: Building) -> tuple[str, Surface]:
    return "roofless", roofless(rng, replace(building, eave=rng.uniform(1.5, 3.5)))


def _heap(rng: np.random.Generator, building: Building, height: float) -> Surface:
    """A pile with a level top, or a dome. Half of them end at the walls, or nearly."""
    relief, spill = _texture(rng), rng.choice([rng.uniform(0, 0.6), rng.uniform(0.6, 3)])
    if rng.random() < 0.55:
        return pile(building, height, relief, spill, rng.choice([0.5, 1, 2, 10]))
    rim, roundness = rng.choice([0, rng.uniform(0, 0.6)]), rng.uniform(0.5, 1.3)

    def surface(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        inside = building.depth(u, v) + spill
        inward = np.clip(inside / (min(building.length, building.width) / 2 + spill), 0, 1)
        dome = 1.3 * height * (rim + (1 - rim) * inward**roundness)
        return np.where(inside > 0, np.maximum(dome + relief(u, v), 0.05), -np.inf)

    return surface


def _texture(rng: np.random.Generator) -> Surface:
    """Relief about zero: one or more of swells, lumps, slabs, and pieces too small for the survey."""
    size, lumpiness, scatter = rng.uniform(0.5, 3.5), rng.uniform(0.1, 0.45), rng.uniform(0.05, 0.35)
    kinds: list[Surface] = [
        waves(rng, rng.uniform(2.5, 10), rng.uniform(0.2, 0.55)),
        lambda u, v: lumpiness * grain(rng, np.column_stack([u, v]), size),
        fragments(rng, rng.uniform(0.8, 4.5), rng.uniform(0.1, 0.45), rng.uniform(0, 0.35)),
        lambda u, v: rng.normal(0, scatter, len(u)),
    ]
    chosen = rng.permutation(len(kinds))[: rng.choice([1, 2, 2, 3])]
    return lambda u, v: np.sum([kinds[kind](u, v) for kind in chosen], axis=0) / len(chosen) ** 0.3
