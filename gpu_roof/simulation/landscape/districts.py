"""Where a scene's buildings stand. Lengths are in metres."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from gpu_roof.simulation.debris import waves
from gpu_roof.simulation.layout import LOT_AREA, PACKED_LOT_AREA, Lot, lay_out, lay_out_packed, turn
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.roofs import ROOF_SHARES, make_building

District = Callable[[np.random.Generator, float], list[Lot]]
"""Gives lots in a square of this side."""


def town(rng: np.random.Generator, side: float) -> list[Lot]:
    """The rows of the simulated town, with or without informal housing."""
    count, informal = round(side**2 / LOT_AREA), rng.choice([0, 0.15, 0.7])
    return lay_out(rng, TownPlan(buildings=count, shed_share=0.1, informal_share=informal))


def suburb(rng: np.random.Generator, side: float) -> list[Lot]:
    """Low houses of several wings, in gardens."""
    room = rng.uniform(1.05, 1.6)
    plan = TownPlan(
        buildings=round((side / room) ** 2 / LOT_AREA), winged_share=0.7, shed_share=0.2, storeys=2
    )
    lots = lay_out(rng, plan)
    return [replace(lot, centre=room * lot.centre) for lot in lots if not lot.terraced]


def informal_quarter(rng: np.random.Generator, side: float) -> list[Lot]:
    """Small skew houses, back to back and side by side, in a band across the square."""
    lots, half_width = lay_out_packed(rng, round((0.75 * side) ** 2 / PACKED_LOT_AREA)), rng.uniform(20, 45)
    middle, across = np.mean([lot.centre for lot in lots], axis=0), turn(np.array([0, 1.0]), lots[0].angle)
    near = [lot for lot in lots if abs((lot.centre - middle) @ across) < half_width]
    return [replace(lot, centre=lot.centre - middle + side / 2) for lot in near]


def village(rng: np.random.Generator, side: float) -> list[Lot]:
    """Low houses in clumps or alone, with open land between."""
    clumps, emptiness, lots = waves(rng, rng.uniform(15, 90), 1), rng.uniform(0, 1), []
    for lot in town(rng, side):
        if clumps(*lot.centre[:, None])[0] > emptiness:
            old = lot.building
            house = make_building(rng, _any_roof(rng), old.length, old.width, rng.uniform(2.2, 4))
            lots.append(replace(lot, building=house))
    return lots


def street_blocks(rng: np.random.Generator, side: float) -> list[Lot]:
    """Houses or flats that share their walls, back to back between streets, with a yard here and there."""
    tall, roofs = rng.random() < 0.4, rng.choice(["flat", "gable", "any"])
    frontage, storeys = ((10, 26), rng.integers(3, 8)) if tall else ((4.5, 12), rng.integers(1, 3))
    lots, y, yard_share, end_on_share = [], 0.0, rng.uniform(0.03, 0.3), rng.choice([0, rng.random()])
    while y < side:
        for depth in rng.uniform(7, 16, rng.integers(1, 4)):
            x = 0.0
            while x < side:
                length, width = rng.uniform(*frontage), depth * rng.choice([1, rng.uniform(0.7, 1)])
                eave = (storeys + (rng.random() < 0.3)) * rng.uniform(2.6, 3.3)
                kind = _any_roof(rng) if roofs == "any" else str(roofs)
                if rng.random() > yard_share:
                    end_on, centre = rng.random() < end_on_share, np.array([x + length / 2, y + width / 2])
                    along, across = (width, length) if end_on else (length, width)
                    house = make_building(rng, kind, along, across, eave)
                    lots.append(Lot(house, kind, centre, end_on * np.pi / 2, True))
                x += length + 8 * (rng.random() < 0.08)
            y += depth
        y += rng.uniform(4, 18)
    return lots


def halls(rng: np.random.Generator, side: float) -> list[Lot]:
    """Sheds and stores, some of them wider than the classifier can see."""
    lots, pitch = [], rng.uniform(45, 110)
    for centre in side / 2 + pitch * (np.indices((3, 3)).reshape(2, -1).T - 1):
        kind = str(rng.choice(["flat", "flat", "gable", "arched", "stepped", "l_shaped"]))
        width, length = np.sort(pitch * rng.uniform(0.3, 0.9, 2))
        lots.append(
            Lot(make_building(rng, kind, length, width, rng.uniform(4, 14)), kind, centre, 0.0, False)
        )
    return lots


def wilderness(rng: np.random.Generator, side: float) -> list[Lot]:
    """No buildings."""
    return []


DISTRICT_SHARES: dict[District, float] = {
    town: 0.15,
    suburb: 0.15,
    village: 0.27,
    street_blocks: 0.25,
    informal_quarter: 0.07,
    halls: 0.04,
    wilderness: 0.07,
}


def _any_roof(rng: np.random.Generator) -> str:
    return str(rng.choice(list(ROOF_SHARES), p=list(ROOF_SHARES.values())))
