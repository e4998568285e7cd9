"""An airborne scanner. Pulses arrive at a slant, so walls give returns and cast shadows."""

from dataclasses import dataclass

import numpy as np

from gpu_roof.simulation.layout import Lot
from gpu_roof.simulation.roofs import Surface

SWATH = 420.0
"""Width of a flight strip, in metres."""
ALTITUDE = 800.0
"""Of the aircraft, in metres. With the swath, it gives a widest scan angle of 15°."""
_STEPS = 8
"""Heights at which a ray is tried, in each of two rounds."""


@dataclass(frozen=True)
class Pulses:
    """Straight rays. At h metres above the terrain, a ray is at ``xy + h * lean``."""

    xy: np.ndarray
    lean: np.ndarray

    def at(self, index: np.ndarray, height: np.ndarray) -> np.ndarray:
        """Where the rays ``index`` are at ``height``, whose last axis matches ``index``."""
        return self.xy[index] + height[..., None] * self.lean[index]


def fly(rng: np.random.Generator, bounds: np.ndarray, density: float) -> Pulses:
    """Zigzag scan lines over ``bounds``, flown at a random heading, with jitter and dropouts."""
    spacing, heading = np.sqrt(0.98 / density), rng.uniform(0.1, 0.5)
    across, along = (
        np.array([np.cos(heading), np.sin(heading)]),
        np.array([-np.sin(heading), np.cos(heading)]),
    )
    corners = bounds[[[0, 1], [2, 1], [2, 3], [0, 3]]]
    s = np.arange((corners @ across).min(), (corners @ across).max(), spacing)
    lines = np.arange((corners @ along).min() - spacing, (corners @ along).max() + spacing, spacing)
    off_track = (s + rng.uniform(0, SWATH)) % SWATH - SWATH / 2
    xy, slant = [], []
    for number, line in enumerate(lines):
        t = line + (-1) ** number * spacing * off_track / SWATH * 0.8
        row = (s + rng.uniform(0, spacing))[:, None] * across + t[:, None] * along
        row += rng.normal(0, 0.12 * spacing, row.shape)
        kept = ((row >= bounds[:2]) & (row <= bounds[2:])).all(axis=1) & (rng.random(len(row)) < 0.98)
        xy.append(row[kept])
        slant.append(-off_track[kept] / ALTITUDE)
    return Pulses(np.concatenate(xy), np.concatenate(slant)[:, None] * across)


def strike(
    pulses: Pulses, index: np.ndarray, lot: Lot, surface: Surface, floor: np.ndarray, top: float
) -> np.ndarray:
    """Height above the terrain where each ray first meets ``surface``, or 0.

    ``floor`` is the building's floor over each ray's terrain; nothing on the surface is above ``top``.
    """
    fractions = np.linspace(1, 0, _STEPS + 1)[1:, None]
    result, rays = np.zeros(len(index)), np.arange(len(index))
    low, high = np.zeros(len(index)), np.maximum(top + floor, 0.1)
    for _ in range(2):
        heights = low + fractions * (high - low)
        solid = surface(*lot.to_local(pulses.at(index[rays], heights))) + floor[rays]
        hit = np.flatnonzero((solid >= heights).any(axis=0))
        step = (solid >= heights).argmax(axis=0)[hit]
        rays, low, solid, gap = rays[hit], heights[step, hit], solid[step, hit], (high - low)[hit] / _STEPS
        high = low + gap
        result[rays] = np.minimum(solid, high)  # The roof's own height, or the ray's on a wall.
    return result


def through_crown(
    rng: np.random.Generator, pulses: Pulses, index: np.ndarray, tree: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Height of each ray's first echo in a ``tree`` (x, y, radius, top), and of its last; 0 for none."""
    radius, middle = tree[2], tree[3] - 0.8 * tree[2]
    off_centre = np.linalg.norm(pulses.at(index, np.full(len(index), middle)) - tree[:2], axis=1) / radius
    half_depth = 0.8 * radius * np.sqrt(np.maximum(1 - off_centre**2, 0))
    first = middle + half_depth - rng.exponential(0.6, len(index))
    first *= (first > middle - half_depth) & (half_depth > 0) & (rng.random(len(index)) < 0.9)
    deeper = np.maximum(first - rng.exponential(1.0, len(index)), middle - half_depth)
    return first, deeper * (first > 0) * (rng.random(len(index)) < rng.uniform(0.3, 0.7))
