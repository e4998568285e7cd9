"""Intact buildings, as height functions.

A building lives in its own frame: u along its length and v across, both from its centre. Heights are in
metres above its floor, and minus infinity where there is no building.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import shapely

Surface = Callable[[np.ndarray, np.ndarray], np.ndarray]

ROOF_SHARES = {
    "flat": 0.30,
    "gable": 0.20,
    "hip": 0.14,
    "pyramid": 0.05,
    "shed": 0.09,
    "arched": 0.04,
    "l_shaped": 0.09,
    "stepped": 0.09,
}
"""The mix of a city of concrete frames and sheet roofs."""
STOREY_SHARES = (0.33, 0.40, 0.17, 0.06, 0.04)
"""Of one to five storeys."""


@dataclass(frozen=True)
class Building:
    """An intact building."""

    length: float
    width: float
    eave: float
    """Height of the top of the walls."""
    outline: shapely.Geometry
    depth: Surface
    """Distance inside the outline; negative outside."""
    top: Surface
    """Height of the roof, continued past the outline."""

    def surface(self, u: np.ndarray, v: np.ndarray) -> np.ndarray:
        """The roof inside the outline."""
        return np.where(self.depth(u, v) >= 0, self.top(u, v), -np.inf)


def draw_eave(rng: np.random.Generator, storeys: int = len(STOREY_SHARES)) -> float:
    """The height of a wall of up to so many storeys."""
    return float(min(rng.choice(len(STOREY_SHARES), p=STOREY_SHARES) + 1, storeys) * rng.uniform(2.6, 3.3))


def make_building(rng: np.random.Generator, kind: str, length: float, width: float, eave: float) -> Building:
    """A building with a plain roof of this ``kind``."""
    a, b = length / 2, width / 2
    # Wide spans have gentler roofs.
    pitch = min(np.tan(np.radians(rng.uniform(12, 38))), 4.0 / b)
    if kind == "l_shaped":
        return _l_shaped(rng, length, width, eave, pitch * rng.integers(2))

    def depth(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        return np.minimum(a - np.abs(u), b - np.abs(v))

    fall_u, fall_v = rng.normal(0, 0.008, 2)  # A flat roof drains.
    lean = min(np.tan(np.radians(rng.uniform(4, 18))), 1.5 / b)
    rise, step_at, storey = (
        min(rng.uniform(0.3, 0.7) * b, 4.0),
        rng.uniform(-0.4, 0.4) * a,
        rng.uniform(1.2, 3.2),
    )
    shapes: dict[str, Surface] = {
        "flat": lambda u, v: fall_u * u + fall_v * v,
        "gable": lambda u, v: pitch * (b - np.abs(v)),
        "hip": lambda u, v: pitch * depth(u, v),
        "pyramid": lambda u, v: pitch * b * (1 - np.maximum(np.abs(u) / a, np.abs(v) / b)),
        "shed": lambda u, v: lean * (v + b),
        "arched": lambda u, v: rise * (1 - (v / b) ** 2),
        "stepped": lambda u, v: fall_v * v + storey * (u > step_at),
    }
    return Building(
        length, width, eave, shapely.box(-a, -b, a, b), depth, lambda u, v: eave + shapes[kind](u, v)
    )


def _l_shaped(rng: np.random.Generator, length: float, width: float, eave: float, pitch: float) -> Building:
    """Two wings, under a flat or a hipped roof."""
    a, b = length / 2, width / 2
    notch_u, notch_v = rng.uniform(-0.1, 0.3) * a, rng.uniform(0, 0.3) * b

    def depth(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        return np.minimum(np.minimum(a - np.abs(u), b - np.abs(v)), np.maximum(notch_u - u, notch_v - v))

    outline = shapely.box(-a, -b, a, b).difference(shapely.box(notch_u, notch_v, a, b))
    return Building(length, width, eave, outline, depth, lambda u, v: eave + pitch * depth(u, v))


def add_clutter(rng: np.random.Generator, building: Building) -> Building:
    """Parapets, tanks and stair heads on a flat roof; dormers and chimneys on a pitched one."""
    a, b = building.length / 2, building.width / 2
    middle, edge = building.top(np.array([-a / 2, -a / 2]), np.array([-b / 2, -b]))
    flat = abs(middle - edge) < 0.04 * b
    parapet = rng.uniform(0.3, 1.0) if flat and rng.random() < 0.6 else 0.0
    blocks = []  # Centre, half sides, and height over the roof at the centre.
    for _ in range(rng.poisson(1.0 + a * b / 60)):
        half = rng.uniform(0.4, 1.4, 2) if flat else rng.uniform(0.25, 0.5, 2)
        blocks.append((rng.uniform(-0.8, 0.8, 2) * (a, b), half, rng.uniform(0.7, 2.3 if flat else 1.6)))
    if not flat and rng.random() < 0.5:
        for u in rng.uniform(-0.6, 0.6, rng.integers(1, 4)) * a:
            half = np.array([rng.uniform(0.7, 1.5), 0.3 * b])
            blocks.append((np.array([u, rng.choice([-0.5, 0.5]) * b]), half, rng.uniform(0.4, 0.9)))
    tops = [float(building.top(centre[:1], centre[1:])[0]) + height for centre, _, height in blocks]

    def top(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        z = building.top(u, v) + parapet * (building.depth(u, v) < 0.3)
        for (centre, half, _), height in zip(blocks, tops, strict=True):
            on_block = (np.abs(u - centre[0]) < half[0]) & (np.abs(v - centre[1]) < half[1])
            z = np.where(on_block, np.maximum(z, height), z)
        return z

    return replace(building, top=top)
