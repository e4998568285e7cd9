"""Where the buildings of a town stand."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
import shapely

from gpu_roof.simulation.informal import informal_row
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.roofs import ROOF_SHARES, Building, draw_eave, make_building
from gpu_roof.simulation.suburban import winged_house

LOT_AREA = 330.0
"""Square metres of town for each building, streets included; it sets the length of the rows."""
PACKED_LOT_AREA = 50.0
"""The same for an informal quarter."""
PACKING = 0.88
"""Skew houses do not fill their boxes, so they stand this share of a box apart."""
TERRACE_CHANCE = 0.05
"""That a plot holds a terrace."""

Builder = Callable[[np.random.Generator], tuple[str, list[Building]]]
"""Gives a kind of roof, and the houses that stand in a row under it."""


@dataclass(frozen=True)
class Lot:
    """A building and its place."""

    building: Building
    kind: str
    centre: np.ndarray
    angle: float
    terraced: bool

    def to_local(self, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """u and v of town coordinates (..., 2)."""
        local = turn(xy - self.centre, -self.angle)
        return local[..., 0], local[..., 1]

    def place(self, shape: shapely.Geometry) -> shapely.Geometry:
        """A shape from the building's frame, in town coordinates."""
        return shapely.transform(shape, lambda uv: turn(uv, self.angle) + self.centre)


def turn(xy: np.ndarray, angle: float) -> np.ndarray:
    """Points (..., 2) turned counter-clockwise about the origin."""
    return xy @ np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


def lay_out(rng: np.random.Generator, plan: TownPlan, builder: Builder | None = None) -> list[Lot]:
    """Rows of detached houses and terraces, or of what ``builder`` makes, each a little out of line."""
    count = plan.buildings
    row_length, lots = np.sqrt(count * LOT_AREA), list[Lot]()
    x = y = row_depth = 0.0
    while len(lots) < count:
        terraced = bool(rng.random() < TERRACE_CHANCE) and builder is None
        kind, houses = builder(rng) if builder else (_terrace if terraced else _detached)(rng, plan.storeys)
        if plan.shed_share and not terraced and rng.random() < plan.shed_share:
            kind, houses = _shed(rng)
        if plan.winged_share and rng.random() < plan.winged_share:
            terraced, (kind, houses) = False, winged_house(rng)
        if plan.informal_share and rng.random() < plan.informal_share:
            terraced, (kind, houses) = True, informal_row(rng)
        houses = houses[: count - len(lots)]
        angle = rng.normal(0, 0.03) if terraced else rng.normal(0, 0.15) + np.pi / 2 * (rng.random() < 0.3)
        length, width = sum(house.length for house in houses), houses[0].width
        cos, sin = abs(np.cos(angle)), abs(np.sin(angle))
        along, deep = length * cos + width * sin, length * sin + width * cos
        if x > 0 and x + along > row_length:
            x, y, row_depth = 0.0, y + row_depth + rng.uniform(1, 5), 0.0
        u = -length / 2
        for house in houses:
            centre = turn(np.array([u + house.length / 2, 0]), angle) + np.array(
                [x + along / 2, y + deep / 2]
            )
            lots.append(Lot(house, kind, centre, angle, terraced))
            u += house.length
        x, row_depth = x + along + rng.uniform(0.8, 4), max(row_depth, deep)
    return lots


def lay_out_packed(rng: np.random.Generator, count: int) -> list[Lot]:
    """An informal quarter: houses back to back and side by side, with an alley after every few rows."""
    row_length, lots, y = np.sqrt(count * PACKED_LOT_AREA), list[Lot](), 0.0
    while len(lots) < count:
        x, width = rng.uniform(0, 3), rng.uniform(4, 9)
        while x < row_length:
            kind, houses = informal_row(rng, width)
            for house in houses:
                lots.append(Lot(house, kind, np.array([x + house.length / 2, y + width / 2]), 0.0, True))
                x += PACKING * house.length
            x += rng.choice([0, 1.5])
        y += PACKING * width + rng.choice([0, 0, 3])
    return [replace(lot, centre=turn(lot.centre, 0.4), angle=0.4) for lot in lots[:count]]


def _detached(rng: np.random.Generator, storeys: int) -> tuple[str, list[Building]]:
    kind = str(rng.choice(list(ROOF_SHARES), p=list(ROOF_SHARES.values())))
    area = np.clip(rng.lognormal(np.log(100), 0.55), 20, 900)
    aspect = rng.uniform(1.0, 1.2 if kind == "pyramid" else 2.0)
    return kind, [
        make_building(rng, kind, np.sqrt(area * aspect), np.sqrt(area / aspect), draw_eave(rng, storeys))
    ]


def _shed(rng: np.random.Generator) -> tuple[str, list[Building]]:
    kind, width = str(rng.choice(["flat", "shed", "gable"])), rng.uniform(3, 6)
    return kind, [make_building(rng, kind, width * rng.uniform(1, 2), width, rng.uniform(1.7, 2.5))]


def _terrace(rng: np.random.Generator, storeys: int) -> tuple[str, list[Building]]:
    """Narrow houses that share walls, with the ridge along the street; some are a storey taller."""
    kind, width, eave = str(rng.choice(["gable", "flat"])), rng.uniform(8, 11), draw_eave(rng, storeys)
    return kind, [
        make_building(rng, kind, rng.uniform(4.5, 7), width, eave + 2.8 * (rng.random() < 0.25))
        for _ in range(rng.integers(3, 7))
    ]
