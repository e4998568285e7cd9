"""The houses of a drone scene, and what the earthquake did to each."""

from dataclasses import dataclass, replace

import numpy as np
import shapely

from gpu_roof.grades import BASICALLY_INTACT, COMPLETE, CONVEX, HERRINGBONE, PARTIAL, ROOF_TYPES, SLIGHT
from gpu_roof.simulation import damage
from gpu_roof.simulation.layout import Lot
from gpu_roof.simulation.roofs import Building, Surface, make_building

TOWN_DAMAGE = {
    "heap": 0.2,
    "heap_with_planes": 0.12,
    "partial": 0.2,
    "fallen_roof": 0.1,
    "holes": 0.2,
    "spalling": 0.18,
}
VILLAGE_DAMAGE = {"heap": 0.22, "heap_with_planes": 0.1, "partial": 0.34, "holes": 0.34}
"""Neither paper gives a mix that suits every roof. These are assumed."""
CONDITION_OF = {
    **dict.fromkeys(["none", "spalling"], BASICALLY_INTACT),
    "holes": SLIGHT,
    **dict.fromkeys(["partial", "fallen_block"], PARTIAL),
    **dict.fromkeys(["heap", "heap_with_planes", "fallen_roof"], COMPLETE),
}
"""As seen from above."""


@dataclass(frozen=True)
class House:
    """A building after the earthquake, in its own frame."""

    lot: Lot
    whole: Building
    """As it stood, with its chimneys."""
    family: str
    surface: Surface
    holes: tuple[shapely.Geometry, ...] = ()
    spalling: float = 0.0
    """About the share of its walls that has lost its face."""


def village_house(rng: np.random.Generator) -> tuple[str, list[Building]]:
    """One storey, under one of the three roofs of Li and Tang 2020."""
    kind, eave = str(rng.choice(ROOF_TYPES, p=(0.5, 0.3, 0.2))), rng.uniform(3.2, 4.6)
    area, aspect = np.clip(rng.lognormal(np.log(95), 0.35), 45, 250), rng.uniform(1.2, 2.2)
    shape = str(rng.choice(["gable", "hip"], p=(0.8, 0.2))) if kind == HERRINGBONE else "flat"
    house = make_building(rng, shape, np.sqrt(area * aspect), np.sqrt(area / aspect), eave)
    if kind != CONVEX:
        return kind, [house]
    half = np.array([house.length, house.width]) / 2 * rng.uniform(0.45, 0.6, 2)
    centre, rise = rng.uniform(-0.6, 0.6, 2) * half, rng.uniform(3.2, 4.4)

    def top(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        return house.top(u, v) + rise * (
            (np.abs(u - centre[0]) < half[0]) & (np.abs(v - centre[1]) < half[1])
        )

    return kind, [replace(house, top=top)]


def shake(rng: np.random.Generator, lot: Lot, whole: Building, shares: dict[str, float]) -> House:
    """Damage a house. What stands of a collapsed one is spalled, and so are some with holes."""
    family = str(rng.choice(list(shares), p=list(shares.values())))
    spalling = rng.uniform(0.1, 0.4)
    if family == "spalling":
        return House(lot, whole, family, whole.surface, spalling=spalling)
    if family == "holes":
        holes = _holes(rng, whole)
        return House(lot, whole, family, _pierced(rng, whole, holes), holes, spalling * rng.integers(2))
    if family == "partial" and lot.kind == CONVEX and rng.random() < 0.3:
        return House(lot, whole, "fallen_block", _fallen_block(rng, lot.building, whole))
    return House(lot, whole, family, getattr(damage, family)(rng, whole), spalling=spalling / 2)


def _holes(rng: np.random.Generator, house: Building) -> tuple[shapely.Geometry, ...]:
    """One to three ragged gaps of 0.4 to 5 m², clear of the eaves and of each other."""
    holes, roof = list[shapely.Geometry](), house.outline.buffer(-0.7)
    for _ in range(rng.integers(1, 4)):
        for shrink in np.linspace(1, 0.3, 40):
            angle, radius = np.linspace(0, 2 * np.pi, 9, endpoint=False), rng.uniform(0.4, 1.25) * shrink
            ring = np.column_stack([np.cos(angle), np.sin(angle)]) * rng.uniform(0.7, 1.3, (9, 1)) * radius
            centre = rng.uniform(-0.5, 0.5, 2) * (house.length, house.width)
            hole = shapely.Polygon(ring * np.exp(rng.normal(0, 0.2) * np.array([1, -1])) + centre)
            if (
                hole.area >= 0.4
                and roof.contains(hole)
                and not any(hole.dwithin(other, 0.8) for other in holes)
            ):
                holes.append(hole)
                break
    return tuple(holes)


def _pierced(rng: np.random.Generator, house: Building, holes: tuple[shapely.Geometry, ...]) -> Surface:
    """Matching sees battens just under a gap, or the loft far below it."""
    depths, floor = (
        np.exp(rng.uniform(np.log(0.2), np.log(1.8), len(holes))),
        damage.fragments(rng, 0.4, 0.25, 0.3),
    )

    def surface(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        sunk = sum(depth * shapely.contains_xy(hole, u, v) for hole, depth in zip(holes, depths, strict=True))
        return house.surface(u, v) - sunk * (1 + floor(u, v).clip(-0.5, 0.5))

    return surface


def _fallen_block(rng: np.random.Generator, plain: Building, whole: Building) -> Surface:
    """The raised block lies as rubble on its roof."""
    pieces, depth = damage.fragments(rng, 0.8, 0.18, 0.3), rng.uniform(0.6, 1.2)

    def surface(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        block = plain.top(u, v) > plain.eave + 2
        return np.where(block, plain.eave + np.maximum(depth + pieces(u, v), 0.1), whole.surface(u, v))

    return surface
