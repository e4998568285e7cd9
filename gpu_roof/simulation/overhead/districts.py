"""The plan of a scene: its streets, the lots along them, and the land between. Lengths are in metres."""

from dataclasses import dataclass

import numpy as np

from gpu_roof.simulation.overhead import land
from gpu_roof.simulation.overhead.canvas import SIDE, Box, Canvas, Patch
from gpu_roof.simulation.overhead.houses import ROOFING, Custom, add_building, add_yard


@dataclass(frozen=True)
class District:
    """Typical values for one kind of place. Each scene, and each lot, strays from them."""

    share: float
    """Of the scenes."""
    frontage: float
    depth: float
    """Of a building, along its street and away from it."""
    gap: float
    """Between neighbours."""
    setback: float
    """From the street."""
    built: float
    """The share of the lots that have a building."""
    infill: int
    """Tries at putting a smaller building behind the others."""
    storeys: int
    trees: int
    """Tries at planting one."""
    roofing: tuple[float, ...]
    """The weight of tiles, shingles, sheets and slabs."""


DISTRICTS = {
    "suburb": District(0.22, 16, 10, 6, 8, 0.92, 12, 2, 220, (1, 3, 0.7, 0.2)),
    "wooded suburb": District(0.2, 18, 10, 13, 13, 0.75, 4, 2, 700, (0.4, 4, 0.4, 0.1)),
    "village": District(0.15, 12, 8, 5, 3, 0.65, 40, 2, 240, (2, 1, 2, 1)),
    "informal": District(0.14, 8, 9, 1, 1, 0.9, 350, 2, 110, (0.7, 0.7, 4, 1.5)),
    "terraces": District(0.07, 7, 11, 0, 3, 0.95, 40, 3, 130, (2, 2, 0.2, 1)),
    "city": District(0.07, 20, 14, 1.5, 3, 0.9, 50, 5, 90, (1.5, 1, 0.5, 3)),
    "works": District(0.08, 42, 24, 10, 8, 0.85, 8, 3, 80, (0.1, 0.4, 3, 2)),
    "country": District(0.07, 14, 8, 12, 10, 0.06, 2, 1, 350, (1, 1, 1, 0.3)),
}
_STEP = 8.0  # Of the straight pieces that a street is made of.
_MIDDLE = complex(SIDE, SIDE) / 2


def paint_district(rng: np.random.Generator) -> Canvas:
    """A random scene."""
    canvas, kinds = Canvas(rng), list(DISTRICTS.values())
    district = kinds[rng.choice(len(kinds), p=[kind.share for kind in kinds])]
    shares = rng.dirichlet(np.array(district.roofing) + 0.1 / len(ROOFING))
    custom = Custom(shares, rng.random() ** (0.5 if district.infill > 30 else 3), district.storeys)
    heading, grass, soil = canvas.any_heading(), canvas.pick(land.GRASS), canvas.pick(land.SOIL)
    land.lay_ground(canvas, grass, soil, rng.normal(0.7 if district.trees > 200 else -0.3, 1.2))
    for _ in range(rng.poisson(2 if district.built > 0.7 else 7)):
        land.add_field(canvas, heading)
    if rng.random() < 0.08:
        land.add_water(canvas)
    streets = _add_streets(canvas, district, heading, soil)
    for _ in range(rng.poisson(min(district.frontage / 20, 1.2))):
        land.add_car_park(canvas, heading)
    if rng.random() < 0.15 * (2 - 2 * district.built):
        land.add_rocks(canvas)
    scale, fenced = rng.uniform(0.8, 1.25), rng.random()
    for street in streets:
        for side in (street, [piece.turned().turned() for piece in reversed(street)]):
            for house, lot in _lots(rng, side, district, scale):
                if rng.random() < district.built and canvas.is_free(house, 0.08):
                    add_yard(canvas, house, lot, grass, fenced)
                    add_building(canvas, house, custom)
    for _ in range(rng.poisson(district.infill)):
        size = rng.uniform(3.5, max(min(district.depth, 12) * scale, 5), 2) * (1.3, 1)
        house = Box(canvas.anywhere(), heading * np.exp(1j * rng.normal(0, 0.12)), *size)
        if canvas.is_free(house, 0.1):
            add_building(canvas, house, custom)
    bare = rng.uniform(0.4, 0.9) if rng.random() < 0.3 else 0.0
    if rng.random() < 0.35 + bare:
        land.add_scrub(canvas, leafy=not bare)
    land.add_trees(canvas, int(rng.uniform(0.1, 1.5 + bare) * district.trees), rng.uniform(2, 4.5), bare)
    land.add_trees(canvas, int(rng.integers(250)), rng.uniform(0.7, 1.4), 0)
    return canvas


def _add_streets(canvas: Canvas, district: District, heading: complex, soil: np.ndarray) -> list[list[Box]]:
    """Streets side by side, which may bend, and perhaps one across them. Each is a list of its pieces."""
    rng = canvas.rng
    spacing = (2 * (district.setback + district.depth) + 12) * rng.uniform(1, 1.7) / max(district.built, 0.5)
    offsets = np.arange(-0.7 * SIDE + rng.uniform(0, spacing), 0.7 * SIDE, spacing)
    starts = [(_MIDDLE + 1j * heading * offset, heading) for offset in offsets]
    starts += [(canvas.anywhere(), heading * np.exp(1j * rng.normal(np.pi / 2, 0.2)))] * rng.integers(2)
    bend = rng.normal(0, 0.06) * rng.integers(2)
    colour = soil * rng.uniform(1, 1.25) if rng.random() < 0.25 else canvas.pick(land.PAVING[:3])
    kerb, grain, traffic = canvas.pick(land.PAVING[:1]), rng.uniform(0.01, 0.06), rng.uniform(0, 0.4)
    verge, line = rng.choice([0, 1.5]), rng.choice([0, 0, 0.6])
    streets = []
    for start, direction in starts:
        width, steps = rng.uniform(3.5, 7 + district.frontage / 6), np.arange(-12, 13)
        directions = direction * np.exp(1j * bend * steps)
        middles = np.cumsum(directions) * _STEP - directions * _STEP / 2
        middles += start - middles[len(steps) // 2]
        streets.append(
            [Box(*place, _STEP + 1, width + 2 * verge) for place in zip(middles, directions, strict=True)]
        )
        for piece in streets[-1]:
            patch = Patch(piece)
            aside = np.abs(patch.across)[..., None]
            surface = np.where(aside > width / 2, kerb, colour * (1 + line * (aside < 0.17)))
            canvas.paint(patch, surface, grain)
            canvas.taken[patch.window] |= patch.inside
            if rng.random() < traffic:
                lane = 1j * piece.heading * rng.choice([-1, 1]) * (width / 2 - 1)
                land.add_car(canvas, piece.middle + lane, piece.heading)
    return streets


def _lots(
    rng: np.random.Generator, street: list[Box], district: District, scale: float
) -> list[tuple[Box, Box]]:
    """Each house on the left of a street, and its lot."""
    lots: list[tuple[Box, Box]] = []
    travelled = 0.0
    while True:
        frontage, depth = scale * np.exp(rng.normal(0, 0.22, 2)) * (district.frontage, district.depth)
        gap, setback = rng.uniform(0.3, 1.7) * district.gap, rng.uniform(0.6, 1.4) * district.setback
        number, along = divmod(travelled + (frontage + gap) / 2, _STEP)
        if number >= len(street):
            return lots
        piece, lot_depth = street[int(number)], setback + depth + 4 + district.setback
        house = piece.part(along - _STEP / 2, piece.width / 2 + setback + depth / 2, frontage, depth)
        askew = np.exp(1j * rng.normal(0, min(0.012 * district.gap, 0.2)))
        lot = piece.part(along - _STEP / 2, (piece.width + lot_depth) / 2, frontage + gap, lot_depth)
        lots.append((Box(house.middle, house.heading * askew, frontage, depth), lot))
        travelled += frontage + gap
