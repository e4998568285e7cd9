"""Damaged buildings: the families in He et al. 2016, section 1.1, and two more.

Each turns a building into the surface left after the earthquake, debris outside the walls included.
"""

from collections.abc import Callable

import numpy as np

from gpu_roof.simulation.roofs import Building, Surface

FARTHEST_DEBRIS = 4.0
"""How far outside its frame a damaged building can lie, in metres."""


def waves(rng: np.random.Generator, wavelength: float, height: float) -> Surface:
    """Smooth random relief whose standard deviation is ``height``."""
    angle, phase = rng.uniform(0, 2 * np.pi, (2, 5))
    number = 2 * np.pi / (wavelength * rng.uniform(0.6, 1.6, 5))
    ku, kv, phase = (
        terms.astype(np.float32) for terms in (number * np.cos(angle), number * np.sin(angle), phase)
    )

    def relief(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        u, v = u.astype(np.float32), v.astype(np.float32)
        return height * np.sqrt(2 / 5) * sum(np.sin(ku[i] * u + kv[i] * v + phase[i]) for i in range(5))

    return relief


def fragments(rng: np.random.Generator, size: float, drop: float, tilt: float) -> Surface:
    """Plane fragments about ``size`` across, with these standard deviations of height and slope."""
    table = rng.normal(0, 1, (3, 16, 16)) * np.array([drop, tilt * size, tilt * size])[:, None, None]
    angle, skew, (shift_s, shift_t) = rng.uniform(0, np.pi), rng.normal(0, 0.3), rng.random(2)
    stagger = rng.random(16)

    def relief(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        s = (u * np.cos(angle) + v * np.sin(angle)) / size + shift_s
        i = np.floor(s).astype(int) & 15
        t = (v * np.cos(angle) - u * np.sin(angle)) / size + skew * s + shift_t + stagger[i]
        j = np.floor(t).astype(int) & 15
        return table[0, i, j] + table[1, i, j] * (s % 1 - 0.5) + table[2, i, j] * (t % 1 - 0.5)

    return relief


def _rubble(rng: np.random.Generator) -> Surface:
    mounds = waves(rng, rng.uniform(4, 8), rng.uniform(0.15, 0.45))
    pieces = fragments(rng, rng.uniform(0.6, 1.6), rng.uniform(0.06, 0.22), 0.25)
    return lambda u, v: mounds(u, v) + pieces(u, v)


def _ramp(rng: np.random.Generator, building: Building) -> tuple[Surface, float]:
    """A ramp from 0 to 1 across the building in a random direction, and its length in metres."""
    angle = rng.uniform(0, 2 * np.pi)
    span = abs(building.length * np.cos(angle)) + abs(building.width * np.sin(angle))
    return lambda u, v: (u * np.cos(angle) + v * np.sin(angle)) / span + 0.5, span


def _pile(rng: np.random.Generator, building: Building, height: float, relief: Surface) -> Surface:
    """Debris that spills past the walls and rises to ``height`` at its angle of repose."""
    cache, repose = rng.uniform(0.8, 3.0), rng.uniform(0.45, 0.9)

    def surface(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        base = height * np.tanh((building.depth(u, v) + cache) * repose / height)
        return np.where(base > 0, np.maximum(base + relief(u, v) * np.minimum(base, 1), 0), -np.inf)

    return surface


def _with_debris(rng: np.random.Generator, building: Building, top: Surface, chance: float) -> Surface:
    """``top`` inside the outline and, by ``chance``, fallen masonry on the ground outside."""
    apron = _pile(rng, building, rng.uniform(0.3, 1.0), _rubble(rng)) if rng.random() < chance else None
    return lambda u, v: np.where(
        building.depth(u, v) >= 0, np.maximum(top(u, v), 0.1), apron(u, v) if apron else -np.inf
    )


def _heap_height(rng: np.random.Generator, building: Building) -> float:
    return 0.5 + building.eave * rng.uniform(0.15, 0.4)


def heap(rng: np.random.Generator, building: Building) -> Surface:
    """A heap of debris (types 6, 7a, 7c)."""
    return _pile(rng, building, _heap_height(rng, building), _rubble(rng))


def heap_with_planes(rng: np.random.Generator, building: Building) -> Surface:
    """A heap with large slabs lying in it (3, 7b)."""
    rubble, slabs = _rubble(rng), fragments(rng, rng.uniform(3, 6), 0.5, 0.25)
    return _pile(
        rng, building, _heap_height(rng, building), lambda u, v: np.maximum(rubble(u, v), slabs(u, v))
    )


def multilayer(rng: np.random.Generator, building: Building) -> Surface:
    """Floors stacked on each other, the top one broken into a few tilted slabs (2)."""
    height = 0.4 + building.eave * rng.uniform(0.2, 0.45)
    slabs, grit = (
        fragments(rng, rng.uniform(4, 8), rng.uniform(0.2, 0.6), 0.15),
        fragments(rng, 1.0, 0.04, 0.03),
    )
    return _with_debris(rng, building, lambda u, v: height + slabs(u, v) + grit(u, v), 0.9)


def top_pancake(rng: np.random.Generator, building: Building) -> Surface:
    """The roof has dropped a storey, cracked and twisted; the building is still tall (4c, 5, 5c)."""
    drop = min(rng.uniform(1.8, 2.8), building.eave - 0.8)
    twist, cracks = (
        waves(rng, rng.uniform(8, 16), rng.uniform(0.2, 0.5)),
        fragments(rng, rng.uniform(2, 5), 0.15, 0.1),
    )
    return _with_debris(
        rng, building, lambda u, v: building.top(u, v) - drop + twist(u, v) + cracks(u, v), 0.6
    )


def inclined_plane(rng: np.random.Generator, building: Building) -> Surface:
    """The supports of one side have failed, and the roof slopes down to it in one piece (1)."""
    (ramp, span), sag = _ramp(rng, building), waves(rng, 12, 0.06)
    drop = min(building.eave * rng.uniform(0.45, 0.95), 0.7 * span)
    return _with_debris(rng, building, lambda u, v: building.top(u, v) - drop * ramp(u, v) + sag(u, v), 0.7)


def storey_pancake(rng: np.random.Generator, building: Building) -> Surface:
    """A lower storey is crushed, and the intact roof has come down with a slight tilt (4a, 4b, 5a, 5b)."""
    ramp, span = _ramp(rng, building)
    drop, tilt = (
        min(rng.uniform(2, 3), building.eave - 0.8),
        min(np.tan(np.radians(rng.uniform(2, 9))) * span, 2.5),
    )
    return _with_debris(
        rng, building, lambda u, v: building.top(u, v) - drop - tilt * (ramp(u, v) - 0.5), 0.8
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
    (ramp, span), ragged, fallen = _ramp(rng, building), waves(rng, 4, 0.5), heap(rng, building)
    cut = rng.uniform(0.33, 0.62)
    return lambda u, v: np.where(ramp(u, v) + ragged(u, v) / span < cut, fallen(u, v), building.surface(u, v))


def fallen_roof(rng: np.random.Generator, building: Building) -> Surface:
    """The roof lies as rubble on a lower floor, inside standing walls."""
    floor, rubble = max(building.eave - rng.uniform(2, 6), rng.uniform(0.5, 1.0)), _rubble(rng)
    wall = rng.uniform(0.25, 0.5)

    def top(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        return np.where(building.depth(u, v) < wall, building.eave, floor + rubble(u, v))

    return _with_debris(rng, building, top, 0.2)


DAMAGE_SHARES: dict[Callable[[np.random.Generator, Building], Surface], float] = {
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
"""The paper gives no mix. This one is assumed."""
KIND_OF = {
    "none": "",
    **dict.fromkeys(["heap", "heap_with_planes", "fallen_roof"], "heap"),
    **dict.fromkeys(["multilayer", "top_pancake", "storey_pancake"], "pancake"),
    **dict.fromkeys(["inclined_plane", "inclination"], "inclined"),
    "partial": "partial",
}
"""The kind of damage that triage should name for each family."""


def damage_building(rng: np.random.Generator, building: Building) -> tuple[str, Surface]:
    """Draw a family of damage; return its name and the damaged surface."""
    family = list(DAMAGE_SHARES)[rng.choice(len(DAMAGE_SHARES), p=list(DAMAGE_SHARES.values()))]
    return family.__name__, family(rng, building)
