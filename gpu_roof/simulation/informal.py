"""Informal housing: rows of small houses whose walls are out of square, under patched, cluttered sheets."""

import numpy as np
import shapely

from gpu_roof.simulation.debris import fragments, waves
from gpu_roof.simulation.roofs import Building

WALL_SKEW = 0.12
"""Standard deviation of a wall's angle from square, in radians."""
ROOF_SKEW = 0.06
"""That of the angle between a roof's fall and the wall that it drains to."""


def informal_row(rng: np.random.Generator, width: float | None = None) -> tuple[str, list[Building]]:
    """Two to five houses that nearly touch."""
    width = width or rng.uniform(4, 9)
    return "informal", [_house(rng, rng.uniform(4, 9), width) for _ in range(rng.integers(2, 6))]


def _house(rng: np.random.Generator, length: float, width: float) -> Building:
    half = np.array([length, width]) / 2
    eave = rng.uniform(2.2, 3.0) * rng.choice([1, 2, 3], p=[0.5, 0.35, 0.15])
    # Each corner is pulled in from its box, so that neighbours never overlap.
    pulled = np.minimum(np.abs(rng.normal(0, WALL_SKEW, (4, 2))) * 2 * half[::-1], 0.4 * half)
    corners = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]]) * (half - pulled)
    walls = np.roll(corners, -1, axis=0) - corners
    inward = walls[:, ::-1] * (-1, 1) / np.linalg.norm(walls, axis=1, keepdims=True)

    def depth(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        return np.min(
            [(u - x) * a + (v - y) * b for (x, y), (a, b) in zip(corners, inward, strict=True)], axis=0
        )

    uphill = inward[rng.integers(4)]
    angle = np.arctan2(uphill[1], uphill[0]) + rng.normal(0, ROOF_SKEW)
    pitch = rng.choice([0.01, rng.uniform(0.05, 0.25)], p=[0.3, 0.7])
    ridged = rng.random() < 0.3
    sheets, sag = fragments(rng, rng.uniform(1.5, 3), 0.02, 0.012), waves(rng, 5, rng.uniform(0, 0.04))
    # Tanks, stair heads, stored things and rooms added on top: centre, half sides and height.
    things = [
        (rng.uniform(-0.7, 0.7, 2) * half, rng.uniform(0.25, 0.8, 2), rng.uniform(0.2, 1.5))
        for _ in range(rng.poisson(1.5))
    ]
    if rng.random() < 0.25:
        things.append(
            (rng.choice([-0.5, 0.5], 2) * half, rng.uniform(0.4, 0.7, 2) * half, rng.uniform(0.4, 2.6))
        )

    def top(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        run = u * np.cos(angle) + v * np.sin(angle)
        z = eave + pitch * (half.max() + (-np.abs(run) if ridged else run)) + sheets(u, v) + sag(u, v)
        for (x, y), (a, b), height in things:
            z = z + height * ((np.abs(u - x) < a) & (np.abs(v - y) < b))
        return z

    return Building(length, width, eave, shapely.Polygon(corners), depth, top)
