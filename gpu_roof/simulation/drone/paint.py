"""Colours and labels. Rubble is made of its own house, and sound houses are stained and patched, so that
colour alone does not tell them apart.
"""

import numpy as np

from gpu_roof.simulation.drone.camera import STEEP, Seen
from gpu_roof.simulation.drone.grain import grain
from gpu_roof.simulation.drone.houses import House
from gpu_roof.simulation.drone.relief import BROKEN, HOLE, OBJECT, SOIL, SOUND, Relief


def _palette(codes: str) -> np.ndarray:
    return np.array([list(bytes.fromhex(code)) for code in codes.split()]) / 255


ROOFS = _palette("d08a68 b5705f e8a888 9a6a5c 70686f 55555c 9a9896 c4c2bc e4e4e2 7f9cbb 8a6248 a89888")
WALLS = _palette("ece8e0 d8d0bc dcc49c b0aca8 8c8884 a87860 c8b4ac 78706a")
GROUNDS = _palette("5c7c3c 74884c a09468 8c7860 b4b4b8 8c8c90")
LEAVES = _palette("3c5c2c 4c7034 688440 5c7058 808c44 94884c")
"""The last is autumn, which the vegetation index barely sees."""


def _tint(rng: np.random.Generator, palette: np.ndarray) -> np.ndarray:
    return rng.choice(palette) * rng.uniform(0.85, 1.1) * rng.normal(1, 0.015, 3)


def _mottled(
    rng: np.random.Generator, colour: np.ndarray, xyz: np.ndarray, stains: float, specks: float
) -> np.ndarray:
    relief = stains * grain(rng, xyz, rng.uniform(1.5, 4)) + specks * grain(rng, xyz, rng.uniform(0.15, 0.45))
    return colour * np.exp(relief)[:, None]


def paint_crown(rng: np.random.Generator, crown: Seen) -> Seen:
    """Leaves, with dark gaps between them."""
    crown.colour[:] = _mottled(rng, _tint(rng, LEAVES), crown.xyz, 0.12, 0.25)
    return crown


def paint_relief(rng: np.random.Generator, seen: Seen, relief: Relief, houses: list[House]) -> None:
    """A point on a wall belongs to what is at its top."""
    wall = seen.normal[:, 2] < STEEP
    outward = 0.18 * seen.normal[:, :2] * wall[:, None]
    top, foot = relief.cells(seen.xyz[:, :2] - outward), relief.cells(seen.xyz[:, :2] + outward)
    part, under, owner = relief.part[top], relief.part[foot], relief.owner[top]
    _paint_ground(rng, seen, np.flatnonzero(part == SOIL))
    objects = part == OBJECT
    seen.colour[objects] = np.array([_tint(rng, np.r_[ROOFS, WALLS]) for _ in houses])[owner[objects]]
    built = np.flatnonzero(part >= SOUND)
    built = built[np.argsort(owner[built], kind="stable")]
    ends = np.searchsorted(owner[built], np.arange(1, len(houses)))
    for house, own in zip(houses, np.split(built, ends), strict=True):
        some, floor = seen.take(own), relief.ground[relief.cells(house.lot.centre[None])]
        local = np.column_stack([*house.lot.to_local(some.xyz[:, :2]), some.xyz[:, 2] - floor])
        # Inside the walls, the face of a break is damage, though what is above it stands.
        exposed = (under[own] >= BROKEN) & (house.whole.depth(local[:, 0], local[:, 1]) > 0.2)
        _paint_house(rng, some, local, house, np.where(exposed, under[own], part[own]))
        seen.xyz[own], seen.colour[own], seen.label[own] = some.xyz, some.colour, some.label


def _paint_ground(rng: np.random.Generator, seen: Seen, own: np.ndarray) -> None:
    """Grass, dry grass, soil and paving, in patches. All but paving is tufted or stony."""
    xy = seen.xyz[own, :2]
    cover = np.digitize(
        grain(rng, xy, 18) + 0.1 * grain(rng, xy, 1) + rng.normal(0, 0.3), (-0.9, -0.3, 0, 0.4, 1)
    )
    seen.colour[own] = _mottled(rng, GROUNDS[cover], xy, 0.08, 0.08)
    seen.xyz[own, 2] += np.array([0.04, 0.025, 0.025, 0.015, 0, 0])[cover] * grain(rng, xy, 0.5)


def _paint_house(
    rng: np.random.Generator, seen: Seen, local: np.ndarray, house: House, part: np.ndarray
) -> None:
    roof, plaster, core = _tint(rng, ROOFS), _tint(rng, WALLS), _tint(rng, WALLS[3:])
    facade = (seen.normal[:, 2] < STEEP) & (part == SOUND)
    seen.colour[:] = _roofing(rng, roof, local)
    walls, recess, spalled = _facade(rng, plaster, core, local[facade], house.spalling)
    seen.colour[facade] = walls
    seen.xyz[facade] -= seen.normal[facade] * recess[:, None]
    rubble, hole = local[part == BROKEN], local[part == HOLE]
    piece = np.digitize(grain(rng, rubble, rng.uniform(0.5, 2)) + rng.normal(0, 0.5), (-0.1, 0.6))
    colours = np.array([roof, plaster, core])[piece]
    seen.colour[part == BROKEN] = _mottled(rng, colours, rubble, 0.08, rng.uniform(0.06, 0.25))
    seen.colour[part == HOLE] = _mottled(rng, (roof + core) / 2 * rng.uniform(0.2, 0.55), hole, 0.1, 0.25)
    seen.label[:] = part >= BROKEN
    seen.label[facade] = spalled


def _roofing(rng: np.random.Generator, colour: np.ndarray, local: np.ndarray) -> np.ndarray:
    """Stained rows of tiles or sheets, with repairs, skylights and solar panels."""
    colours = _mottled(rng, colour, local, rng.uniform(0.02, 0.14), 0.02 + 0.22 * rng.random() ** 2)
    colours *= 1 + rng.uniform(0, 0.1) * np.sin(local[:, :1] * rng.uniform(6, 25))
    for _ in range(rng.poisson(1.2)):
        patch = (np.abs(local[:, :2] - rng.uniform(-4, 4, 2)) < rng.uniform(0.4, 1.5, 2)).all(axis=1)
        colours[patch] = _tint(rng, ROOFS) * (0.35 if rng.random() < 0.5 else 1)
    return colours


def _facade(
    rng: np.random.Generator, plaster: np.ndarray, core: np.ndarray, local: np.ndarray, spalling: float
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Colours, depth behind the wall's face, and what has spalled. A third of the houses are bare stone."""
    stone = rng.uniform(0.3, 1) * (rng.random() < 0.33)
    colours = _mottled(rng, plaster, local, rng.uniform(0.02, 0.12), 0.02 + 0.2 * stone)
    recess = 0.025 * stone * grain(rng, local, 0.4)
    bay = rng.uniform(2.2, 3.5)
    window = ((local[:, 0] + local[:, 1]) % bay < rng.uniform(0.8, 1.3)) & (
        np.abs(local[:, 2] % 3 - 1.6) < 0.6
    )
    colours[window], recess[window] = rng.uniform(0.15, 0.6), rng.uniform(0.04, 0.18)
    wear = grain(rng, local, rng.uniform(3.5, 6)) + 0.15 * grain(rng, local, 0.7)
    spalled = wear > (np.quantile(wear, 1 - spalling) if spalling and len(wear) else np.inf)
    colours[spalled] = _mottled(rng, core, local[spalled], 0.08, rng.uniform(0.1, 0.25))
    recess[spalled] = rng.uniform(0.04, 0.15) + rng.uniform(0.03, 0.07) * grain(rng, local[spalled], 0.5)
    return colours, recess, spalled
