"""What is not built: soil and grass, fields, water, rocks, car parks and trees. Lengths are in metres."""

import numpy as np

from gpu_roof.simulation.overhead.canvas import CELL, CELLS, Box, Canvas, Palette, Patch

GRASS: Palette = [(3, (105, 130, 75)), (2, (75, 108, 58)), (2, (135, 140, 90)), (1, (150, 140, 105))]
SOIL: Palette = [(3, (160, 142, 115)), (2, (165, 120, 90)), (2, (112, 98, 82)), (2, (195, 180, 155))]
PAVING: Palette = [(4, (180, 176, 168)), (3, (135, 133, 130)), (2, (88, 88, 92)), (1, (170, 140, 120))]
LEAVES: Palette = [(4, (68, 95, 52)), (3, (50, 74, 48)), (2, (98, 122, 62)), (1, (95, 105, 80))]
OTHER_LEAVES: Palette = [(2, (140, 125, 60)), (1, (125, 80, 55)), (1, (85, 60, 62)), (2, (120, 112, 98))]
WATER: Palette = [(2, (45, 65, 70)), (1, (110, 105, 80)), (1, (60, 95, 115))]
CARS: Palette = [(3, (235, 235, 235)), (3, (50, 52, 58)), (2, (150, 153, 160)), (1, (160, 45, 45))]


def lay_ground(canvas: Canvas, grass: np.ndarray, soil: np.ndarray, lushness: float) -> None:
    """Patches of grass and soil on gentle hills. ``lushness`` is from about -2, a desert, to 2."""
    rng = canvas.rng
    blotches = canvas.noise(10) + 0.6 * canvas.noise(2) + rng.uniform(0.1, 0.5) * canvas.noise(0.7)
    canvas.plants[:] = np.clip(0.5 + (blotches + lushness) * rng.uniform(0.3, 2), 0, 1)
    mottle = sum(rng.uniform(0.01, 0.07) * canvas.noise(metres) for metres in (0.25, 0.7, 2, 10))
    canvas.colour[:] = (soil + canvas.plants[..., None] * (grass - soil)) * np.exp(mottle)[..., None]
    canvas.slope[:] = rng.uniform(0, 0.1) * (canvas.noise(10) + 1j * canvas.noise(10))


def add_field(canvas: Canvas, heading: complex) -> None:
    """A plot of crops or of ploughed soil, in rows. It may be as small as a house."""
    rng, leafy = canvas.rng, canvas.rng.random() < 0.5
    patch = Patch(Box(canvas.anywhere(), heading, *np.exp(rng.uniform(np.log(8), np.log(90), 2))))
    rows = 1 + rng.uniform(0, 0.15) * np.sin(patch.across * rng.uniform(1.5, 6))
    colour = canvas.pick(GRASS if leafy else SOIL) * rows[..., None]
    canvas.paint(patch, colour, rng.uniform(0.02, 0.1), leafy=leafy)


def add_water(canvas: Canvas) -> None:
    """A pond or a shore."""
    wet = canvas.noise(20) + 0.05 * canvas.noise(2) > canvas.rng.uniform(0.3, 1.3)
    canvas.colour[wet], canvas.plants[wet], canvas.slope[wet] = canvas.pick(WATER), 0, 0
    canvas.taken |= wet


def add_rocks(canvas: Canvas) -> None:
    """Crags and boulders, which are grey and cast shadows, as roofs do."""
    rng = canvas.rng
    relief = canvas.noise(10) + 0.7 * canvas.noise(2) + 0.25 * canvas.noise(0.7) - rng.uniform(0.3, 1.8)
    rock = (relief > 0) & ~canvas.taken
    height = relief.clip(0) * rng.uniform(0.5, 2.5)
    canvas.colour[rock] = canvas.pick(PAVING) * (1 + 0.1 * canvas.noise(0.25)[rock, None])
    canvas.height[rock], canvas.slope[rock], canvas.plants[rock] = height[rock], _slope(height)[rock], 0


def add_scrub(canvas: Canvas, leafy: bool) -> None:
    """Thickets and tall weeds, or the dead leaves and undergrowth of a wood in winter."""
    rng = canvas.rng
    grown = (canvas.noise(10) + 0.6 * canvas.noise(2) > rng.uniform(-0.8, 1)) & ~canvas.taken
    grown &= canvas.height == 0
    height = (0.5 + rng.uniform(0.15, 0.6) * (canvas.noise(0.7) + 0.4 * canvas.noise(0.25))).clip(0)
    colour = canvas.pick(GRASS + LEAVES if leafy else OTHER_LEAVES[-1:])
    canvas.colour[grown] = colour * (1 + 0.1 * canvas.noise(0.25) + 0.08 * canvas.noise(2))[grown, None]
    canvas.height[grown], canvas.slope[grown], canvas.plants[grown] = (
        height[grown],
        _slope(height)[grown],
        leafy,
    )


def add_car(canvas: Canvas, middle: complex, heading: complex) -> None:
    """A car, with its dark windows."""
    car = Box(middle, heading, canvas.rng.uniform(3.8, 5.4), 1.8)
    patch = Patch(car)
    glass = np.abs(np.abs(patch.along + 0.3) - 1) < 0.3
    canvas.paint(patch, canvas.pick(CARS) * (1 - 0.6 * glass)[..., None], height=1.4)


def add_car_park(canvas: Canvas, heading: complex) -> None:
    """A paved yard, a court or a car park: as square and as grey as a flat roof, but with no shadow."""
    rng = canvas.rng
    box = Box(canvas.anywhere(), heading, rng.uniform(12, 60), rng.uniform(10, 40))
    if not canvas.is_free(box, 0.2):
        return
    patch, full = Patch(box), rng.choice([0, 0.15, 0.6])
    bays = (patch.along % 2.6 < CELL) & ((patch.across + box.width / 2) % 11 < 5)
    colour = canvas.pick(PAVING) * (1 + rng.uniform(0, 0.4) * bays)[..., None]
    canvas.paint(patch, colour, rng.uniform(0.02, 0.07))
    canvas.taken[patch.window] |= patch.inside
    for across in np.arange(2.5 - box.width / 2, box.width / 2 - 2, 11):
        for along in np.arange(1.5 - box.length / 2, box.length / 2 - 1, 2.6):
            if rng.random() < full:
                add_car(canvas, box.middle + complex(along, across) * heading, heading * 1j)


def add_trees(canvas: Canvas, count: int, radius: float, bare: float) -> None:
    """Up to ``count`` trees of about ``radius``, in clumps. The share ``bare`` have lost their leaves."""
    rng, leaves = canvas.rng, canvas.pick(LEAVES)
    clumps = canvas.noise(10) + rng.uniform(0, 1.5)
    lumps = rng.uniform(0.1, 0.5) * canvas.noise(0.7) + rng.uniform(0.03, 0.15) * canvas.noise(0.25)
    ragged = 1 + rng.uniform(0.1, 0.3) * canvas.noise(0.7) + 0.15 * canvas.noise(2)
    lump_slope, branches = _slope(lumps), (0.3 + 0.25 * canvas.noise(0.25)).clip(0, 0.8)
    for row, column in rng.integers(CELLS, size=(count, 2)):
        if canvas.taken[row, column] or clumps[row, column] < rng.normal(0, 0.7):
            continue
        own = float(radius * np.exp(rng.normal(0, 0.35)))
        middle, top = complex(column + 0.5, row + 0.5) * CELL, own * rng.uniform(1.8, 3.8)
        patch = Patch(Box(middle, 1, 2.6 * own, 2.6 * own))
        window, offset = patch.window, (patch.along + 1j * patch.across) / own
        rim = np.abs(offset) ** 2
        patch.inside = rim < ragged[window]
        if rng.random() < bare:
            canvas.twigs[window] = np.maximum(canvas.twigs[window], branches[window] * patch.inside)
            canvas.block(Box(middle, 1, *rng.uniform(0.3, 0.8, 2)), leaves, top + 6)
            continue
        colour = canvas.pick(OTHER_LEAVES) if rng.random() < 0.05 else (leaves + canvas.pick(LEAVES)) / 2
        height = top - 0.7 * own * rim + 2 * lumps[window]
        canvas.paint(patch, colour, 0.12, height, lump_slope[window] - 1.1 * offset, leafy=True)


def _slope(height: np.ndarray) -> np.ndarray:
    north, east = np.gradient(height, CELL)
    return east + 1j * north
