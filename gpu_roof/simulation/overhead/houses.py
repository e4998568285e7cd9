"""Buildings, and what stands in their yards. Lengths are in metres."""

from dataclasses import dataclass

import numpy as np

from gpu_roof.simulation.overhead.canvas import Box, Canvas, Palette, Patch
from gpu_roof.simulation.overhead.land import GRASS, LEAVES, PAVING, SOIL, add_car

TILES: Palette = [(3, (185, 120, 92)), (2, (150, 95, 78)), (2, (205, 155, 125)), (1, (120, 95, 85))]
SHINGLES: Palette = [(3, (68, 70, 75)), (3, (105, 105, 108)), (2, (112, 100, 90)), (2, (145, 143, 140))]
SHEETS: Palette = [
    (5, (185, 188, 192)),
    (3, (232, 232, 230)),
    (4, (128, 124, 120)),
    (3, (140, 105, 85)),
    (1, (85, 125, 175)),
    (1, (165, 75, 70)),
    (0.6, (80, 125, 110)),
]
SLABS: Palette = [(3, (175, 170, 162)), (2, (215, 212, 205)), (2, (105, 103, 100)), (1, (175, 155, 130))]
ROOFING = (TILES, SHINGLES, SHEETS, SLABS)
RUST: Palette = [(2, (125, 88, 68)), (1, (80, 78, 74)), (1, (200, 200, 198))]
POOLS: Palette = [(1, (90, 175, 200))]
PANELS: Palette = [(1, (45, 52, 75))]
CLUTTER: Palette = [(3, (225, 225, 222)), (3, (70, 68, 66)), (2, (150, 135, 120)), (1, (70, 115, 170))]
STOREY = 2.9


@dataclass(frozen=True)
class Custom:
    """How one town builds."""

    roofing: np.ndarray
    """The share of each of ``ROOFING``."""
    wear: float
    """0 to 1: how stained and patched the roofs are."""
    storeys: int
    """The most that a building has."""


def add_building(canvas: Canvas, box: Box, custom: Custom) -> None:
    """A building on ``box``, with up to three wings that reach out of it."""
    rng, number = canvas.rng, canvas.buildings.max() + 1
    roofing = ROOFING[rng.choice(len(ROOFING), p=custom.roofing)]
    shapes = (
        ["flat"] if roofing is SLABS else ["gable", "gable", "hip", "lean" if roofing is SHEETS else "hip"]
    )
    shape, colour = str(rng.choice(shapes)), canvas.pick(roofing)
    low_pitch = roofing is SHEETS or min(box.length, box.width) > 15
    pitch = rng.uniform(0.08, 0.35) if low_pitch else rng.uniform(0.3, 0.9)
    small = box.length * box.width < 35
    eaves = STOREY * (1 if small else rng.integers(1, custom.storeys + 1)) + rng.uniform(-0.5, 0.8)
    wings = [box]
    for _ in range(0 if small else rng.choice(4, p=[0.35, 0.35, 0.2, 0.1])):
        along, across = rng.uniform(-0.4, 0.4) * box.length, rng.choice([-1, 1]) * rng.uniform(0.2, 0.5)
        length, width = rng.uniform(0.3, 0.55) * box.length, rng.uniform(0.6, 1.1) * box.width
        wing = box.part(along, across * box.width, length, width)
        wings += [wing] if canvas.is_free(wing, 0.05) else []
    for wing in wings:
        if wing is not box and rng.random() < 0.15 + 0.4 * custom.wear:  # A later, lower annex.
            patch = _add_roof(
                canvas, wing, "lean", 0.1, eaves - 0.6, canvas.pick(SHEETS + SLABS), custom.wear
            )
        else:
            patch = _add_roof(canvas, wing, shape, pitch, eaves, colour, custom.wear)
        canvas.buildings[patch.window][patch.inside] = number
        canvas.taken[patch.window] |= patch.inside
    _add_fittings(canvas, box, shape == "flat", colour)


def _add_roof(
    canvas: Canvas, box: Box, shape: str, pitch: float, eaves: float, colour: np.ndarray, wear: float
) -> Patch:
    rng, box = canvas.rng, box if box.length >= box.width else box.turned()
    patch = Patch(box)
    to_side, to_end = box.width / 2 - np.abs(patch.across), box.length / 2 - np.abs(patch.along)
    to_edge, tone = np.minimum(to_side, to_end), np.ones_like(to_side)
    if shape == "flat":
        parapet = to_edge < 0.4
        rise, uphill = parapet * rng.uniform(0, 0.9), np.zeros_like(tone)
        tone += parapet * rng.uniform(-0.1, 0.4)
    elif shape == "lean":
        rise, uphill = pitch / 2 * (patch.across + box.width / 2), np.full(tone.shape, 0.5j)
    else:
        hipped = (to_end < to_side) & (shape == "hip")
        rise = pitch * np.where(hipped, to_end, to_side)
        uphill = -np.where(hipped, np.sign(patch.along), 1j * np.sign(patch.across))
        tone += (np.abs(patch.across) < 0.25) * ~hipped * rng.normal(0.05, 0.12)  # The ridge.
        tone += (patch.across > 0) * rng.normal(0, 0.05)  # The two faces weather differently.
    # Sheets and rows of tiles run down the slope, and age one by one.
    sheet = (patch.along / rng.uniform(0.7, 3) + 1000).astype(int) + 7 * (patch.across > 0)
    tone *= 1 + rng.normal(0, 0.14 * wear * rng.random(), 32)[sheet % 32]
    stains = (wear * rng.random() * (canvas.noise(2)[patch.window] + rng.normal())).clip(0, 0.8)
    painted = (colour + stains[..., None] * (canvas.pick(RUST) - colour)) * tone[..., None]
    if rng.random() < 0.5 * wear:  # One end has been roofed anew.
        renewed = patch.along > rng.uniform(-0.1, 0.35) * box.length
        painted[renewed] = canvas.pick(SHEETS + SLABS) * tone[renewed, None]
    if rng.random() < 0.1 + 0.35 * wear:  # Gutters, or the tops of the walls.
        painted[to_edge < rng.uniform(0.25, 0.7)] = canvas.pick(SLABS[:2])
    grain = rng.uniform(0.005, 0.03 + 0.08 * wear)
    canvas.paint(patch, painted, grain, eaves + rise, pitch * uphill * box.heading)
    return patch


def _add_fittings(canvas: Canvas, box: Box, flat: bool, colour: np.ndarray) -> None:
    """Chimneys, tanks and vents; and dormers, stair heads and solar panels."""
    rng = canvas.rng
    for _ in range(rng.poisson(box.length * box.width**0.5 / (12 if flat else 30))):
        size = (
            rng.uniform(0.5, 1.5, 2) if rng.random() < 0.7 else rng.uniform(1.5, min(box.width, 9) / 2 + 1, 2)
        )
        patch = Patch(box.part(*rng.uniform(-0.33, 0.33, 2) * (box.length, box.width), *size))
        if patch.inside.any():
            own = (canvas.pick(CLUTTER), canvas.pick(PANELS), colour * rng.uniform(0.8, 1.2))[rng.integers(3)]
            roof = canvas.height[patch.window][patch.inside].max()
            canvas.paint(patch, own, height=roof + rng.uniform(0, 2.2 if flat else 0.8))


def add_yard(canvas: Canvas, house: Box, lot: Box, lawn: np.ndarray, fenced: float) -> None:
    """The ground of a lot, whose street lies on the low side across it. ``fenced`` is a chance."""
    rng, patch = canvas.rng, Patch(lot)
    patch.inside &= ~canvas.taken[patch.window]
    ground = rng.random()
    if ground < 0.35:
        canvas.paint(patch, (lawn + canvas.pick(GRASS)) / 2, rng.uniform(0.02, 0.09), leafy=True)
    elif ground < 0.35 + 0.3 * fenced:
        canvas.paint(patch, canvas.pick(PAVING + SOIL), rng.uniform(0.02, 0.09))
    if rng.random() < fenced:
        hedge = rng.random() < 0.3
        to_edge = np.minimum(lot.length / 2 - np.abs(patch.along), lot.width / 2 - np.abs(patch.across))
        patch.inside &= to_edge < (1.1 if hedge else 0.35)
        canvas.paint(patch, canvas.pick(LEAVES if hedge else PAVING), 0.1, rng.uniform(1, 2.4), leafy=hedge)
    paving = canvas.pick(PAVING)
    setback = lot.width / 2 + ((house.middle - lot.middle) / lot.heading).imag
    if rng.random() < 0.7:
        along = rng.choice([-1, 1]) * rng.uniform(0.25, 0.6) * house.length
        drive = house.part(along, -setback / 2 - 1, rng.uniform(2.8, 7), setback + 2)
        canvas.block(drive, paving)
        if rng.random() < 0.5:
            add_car(canvas, drive.middle, drive.heading * 1j)
    if rng.random() < 0.4:
        canvas.block(house.part(rng.normal(0, 3), house.width / 2 + 1, *rng.uniform(3, 9, 2)), paving)
    if rng.random() < 0.08:
        deck = house.part(rng.normal(0, 3), house.width / 2 + 7, rng.uniform(8, 12), rng.uniform(5, 7))
        canvas.block(deck, paving)
        canvas.block(deck.part(0, 0, deck.length - 2.5, deck.width - 2.5), canvas.pick(POOLS))
    for _ in range(rng.poisson(5 * fenced)):
        thing = lot.part(*rng.uniform(-0.5, 0.5, 2) * (lot.length, lot.width), *rng.uniform(0.5, 2.4, 2))
        canvas.block(thing, canvas.pick(CLUTTER), rng.uniform(0, 1.5))
