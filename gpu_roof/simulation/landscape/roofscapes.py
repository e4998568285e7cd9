"""What makes a sound roof look broken: wells, terraces, attics and valleys. Lengths are in metres."""

from dataclasses import replace

import numpy as np

from gpu_roof.simulation.roofs import Building, Surface

STOREY = 3.0
FLATS = 8.0
"""A building with higher walls may have light wells."""


def elaborated(rng: np.random.Generator, building: Building) -> Building:
    """The building with one more such part."""
    parts = [_lower_wing, _lower_wing, _cross_gable, _attic, _mansard, _bays]
    parts += [_light_wells] * 4 if building.eave > FLATS else []
    return replace(building, top=parts[rng.integers(len(parts))](rng, building))


def _lower_wing(rng: np.random.Generator, building: Building) -> Surface:
    """A terrace, an extension or a lean-to, on a side or in a corner."""
    side_u, side_v = rng.choice([-1, 1], 2)
    from_u, from_v = (
        rng.choice([-1, rng.uniform(-0.1, 0.25)]) * building.length,
        rng.uniform(0.05, 0.3) * building.width,
    )
    level = max(building.eave - STOREY * rng.uniform(0.3, 2), min(building.eave, 2.3))
    fall = rng.choice([0, rng.uniform(0.05, 0.3)])

    def top(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        wing = level + fall * (building.width / 2 - side_v * v)
        return np.where((side_u * u > from_u) & (side_v * v > from_v), wing, building.top(u, v))

    return top


def _cross_gable(rng: np.random.Generator, building: Building) -> Surface:
    half = min(rng.uniform(0.15, 0.4) * building.length, 4)
    middle, pitch = rng.uniform(-1, 1) * (building.length / 2 - half), rng.uniform(0.4, 1.5)

    def top(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        inside = half - np.abs(u - middle)
        return np.maximum(building.top(u, v), np.where(inside > 0, building.eave + pitch * inside, 0))

    return top


def _attic(rng: np.random.Generator, building: Building) -> Surface:
    setback, height = rng.uniform(1.5, 4), rng.uniform(1, STOREY)
    return lambda u, v: np.where(building.depth(u, v) > setback, building.top(u, v) + height, building.eave)


def _mansard(rng: np.random.Generator, building: Building) -> Surface:
    steep, gentle, height = rng.uniform(1, 3), rng.uniform(0, 0.3), rng.uniform(1.5, 4)

    def top(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        depth = building.depth(u, v)
        return building.eave + np.minimum(steep * depth, height + gentle * depth)

    return top


def _bays(rng: np.random.Generator, building: Building) -> Surface:
    """Ridges side by side, from even gables to the teeth of a saw."""
    span = building.length / max(round(building.length / rng.uniform(4, 9)), 2)
    ridge, rise = rng.choice([0.5, 0.5, 0.9]), span * rng.uniform(0.12, 0.6)
    return lambda u, v: (
        building.eave + np.interp((u + building.length / 2) / span % 1, [0, ridge, 1], [0, rise, 0])
    )


def _light_wells(rng: np.random.Generator, building: Building) -> Surface:
    sides, floor = np.array([building.length, building.width]), rng.choice([0.2, STOREY, 2 * STOREY])
    wells = [
        (rng.uniform(-0.45, 0.45, 2) * sides, np.minimum(rng.uniform(1.2, 4, 2), 0.25 * sides))
        for _ in range(rng.integers(1, 4))
    ]

    def top(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        shaft = np.any([(np.abs(u - x) < a) & (np.abs(v - y) < b) for (x, y), (a, b) in wells], axis=0)
        return np.where(shaft, floor, building.top(u, v))

    return top
