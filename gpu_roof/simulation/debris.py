"""The stuff that damage is made of: random relief, fragments and piles."""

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


def rubble(rng: np.random.Generator) -> Surface:
    """Relief about zero: mounds a few metres across, under pieces of about a metre."""
    mounds = waves(rng, rng.uniform(4, 8), rng.uniform(0.15, 0.45))
    pieces = fragments(rng, rng.uniform(0.6, 1.6), rng.uniform(0.06, 0.22), 0.25)
    return lambda u, v: mounds(u, v) + pieces(u, v)


def ramp(rng: np.random.Generator, building: Building) -> tuple[Surface, float]:
    """A ramp from 0 to 1 across the building in a random direction, and its length in metres."""
    angle = rng.uniform(0, 2 * np.pi)
    span = abs(building.length * np.cos(angle)) + abs(building.width * np.sin(angle))
    return lambda u, v: (u * np.cos(angle) + v * np.sin(angle)) / span + 0.5, span


def low_pile(rng: np.random.Generator, building: Building, height: float, relief: Surface) -> Surface:
    """The pile that a house leaves, with a random spill and angle of repose."""
    return pile(building, height, relief, rng.uniform(0.8, 3.0), rng.uniform(0.45, 0.9))


def pile(building: Building, height: float, relief: Surface, spill: float, repose: float) -> Surface:
    """Debris that lies ``spill`` metres past the walls, and rises to ``height`` at the slope ``repose``."""

    def surface(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        base = height * np.tanh((building.depth(u, v) + spill) * repose / height)
        return np.where(base > 0, np.maximum(base + relief(u, v) * np.minimum(base, 1), 0), -np.inf)

    return surface


def with_debris(rng: np.random.Generator, building: Building, top: Surface, chance: float) -> Surface:
    """``top`` inside the outline and, by ``chance``, fallen masonry on the ground outside."""
    apron = low_pile(rng, building, rng.uniform(0.3, 1.0), rubble(rng)) if rng.random() < chance else None
    return lambda u, v: np.where(
        building.depth(u, v) >= 0, np.maximum(top(u, v), 0.1), apron(u, v) if apron else -np.inf
    )


def heap_height(rng: np.random.Generator, building: Building) -> float:
    """How high the debris of a whole building lies, in metres."""
    return 0.5 + building.eave * rng.uniform(0.15, 0.4)
