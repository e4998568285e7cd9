"""Collapses whose debris is unlike that of ``damage``: of other textures, often all inside the walls.

Nobody knows what real rubble looks like to a given survey. These are for fitting alone, so that a model
learns that a fallen part is damage whatever it is made of.
"""

import numpy as np

from gpu_roof.simulation.debris import fragments, pile, waves
from gpu_roof.simulation.roofs import Building, Surface


def other_damage(rng: np.random.Generator, building: Building) -> tuple[str, Surface]:
    """The name of the nearest family in ``damage``, and the damaged surface."""
    name = str(
        rng.choice(["heap", "tall_heap", "corner", "partial", "multilayer"], p=[0.15, 0.25, 0.35, 0.18, 0.07])
    )
    if name == "multilayer":
        height, relief = rng.uniform(0.6, 1.3), waves(rng, 6, rng.uniform(0, 0.08))
        return name, lambda u, v: np.where(building.depth(u, v) >= 0, height + relief(u, v), -np.inf)
    if name in ("heap", "tall_heap"):
        return name, _mound(rng, building, rng.uniform(0.8, 3) if name == "heap" else rng.uniform(3, 8))
    fallen = _mound(rng, building, rng.uniform(0.4, max(building.eave - 1.5, 0.5)))
    (side_u, side_v), reach_u = rng.choice([-1, 1], 2), rng.uniform(0.35, 0.55)
    reach_v = rng.uniform(0.38, 0.6) if name == "corner" else 2.0

    def surface(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        broken = (0.5 - side_u * u / building.length < reach_u) & (
            0.5 - side_v * v / building.width < reach_v
        )
        return np.where(broken, fallen(u, v), building.surface(u, v))

    return name, surface


def _mound(rng: np.random.Generator, building: Building, height: float) -> Surface:
    """A dome, a pile that spills a little, or debris that fills the walls."""
    relief, shape = _texture(rng), rng.integers(3)
    if shape == 0:
        return pile(building, height, relief, rng.uniform(0.2, 3), rng.uniform(0.6, 2))
    fall = rng.uniform(0.4, 1.5) * (shape == 1)

    def surface(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        dome = np.exp(-4 * fall * ((u / building.length) ** 2 + (v / building.width) ** 2))
        return np.where(building.depth(u, v) >= 0, np.maximum(height * dome + relief(u, v), 0.1), -np.inf)

    return surface


def _texture(rng: np.random.Generator) -> Surface:
    """Smooth swells, as earth and adobe leave; loose stones; or both."""
    swells = waves(rng, rng.uniform(2, 10), rng.uniform(0.2, 0.6))
    stones = fragments(rng, rng.uniform(0.3, 0.9), rng.uniform(0.1, 0.4), 0.1)
    with_swells, with_stones = ((1, 0), (0, 1), (1, 0.5))[rng.integers(3)]
    return lambda u, v: with_swells * swells(u, v) + with_stones * stones(u, v)
