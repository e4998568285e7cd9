"""A scene as one fine raster of heights. Its steps, once blurred as matching blurs them, are the walls."""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage

from gpu_roof.simulation.debris import FARTHEST_DEBRIS, fragments, waves
from gpu_roof.simulation.drone.grain import grain
from gpu_roof.simulation.drone.houses import House
from gpu_roof.simulation.layout import turn

STEP = 0.0625
"""Side of a cell, in metres."""
SOIL, OBJECT, SOUND, BROKEN, HOLE = range(5)
"""What a cell is part of. An object is a car or a garden wall."""


@dataclass(frozen=True)
class Relief:
    """Rasters by row and column, from the south-west."""

    corner: np.ndarray
    ground: np.ndarray
    height: np.ndarray
    part: np.ndarray
    owner: np.ndarray
    """The number of the house or of the object."""

    def cells(self, xy: np.ndarray) -> tuple[np.ndarray, ...]:
        """Row and column of points (N, 2 or 3); the nearest, for those outside."""
        cells = ((xy[:, 1::-1] - self.corner[::-1]) / STEP).astype(np.int32)
        return tuple(cells.clip(0, np.array(self.height.shape) - 1).T)

    def window(self, box: np.ndarray) -> tuple[tuple[slice, slice], np.ndarray]:
        """The cells of ``box`` (4,), and their centres (rows, columns, 2)."""
        rows, columns = self.cells(box.reshape(2, 2))
        window = slice(rows[0], rows[1] + 1), slice(columns[0], columns[1] + 1)
        return window, self.corner + (np.moveaxis(np.mgrid[window][::-1], 0, -1) + 0.5) * STEP

    def raise_to(
        self, window: tuple[slice, slice], height: np.ndarray, part: np.ndarray | int, owner: int
    ) -> None:
        """Put in whatever is higher than what is there."""
        higher = height > self.height[window] + 0.03
        for raster, values in ((self.height, height), (self.part, part), (self.owner, owner)):
            raster[window] = np.where(higher, values, raster[window])


def build_relief(rng: np.random.Generator, houses: list[House], box: np.ndarray, slope: float) -> Relief:
    """Uneven ground over ``box``, with the houses on it, and cars and garden walls between them."""
    x, y = (np.arange(box[axis], box[axis + 2], STEP, dtype=np.float32) for axis in (0, 1))
    ground = np.float32(slope) * (0.8 * x + 0.6 * y[:, None])
    for wavelength, size in ((40, 0.4), (9, 0.06), (2, 0.015)):
        ground += waves(rng, wavelength, size)(x[None], y[:, None]).astype(np.float32)
    relief = Relief(
        box[:2], ground, ground.copy(), np.zeros(ground.shape, np.uint8), np.zeros(ground.shape, np.int16)
    )
    for number, house in enumerate(houses):
        _add_house(rng, relief, house, number)
    for number in range(len(houses)):
        _add_object(rng, relief, rng.uniform(box[:2], box[2:]), number)
    return relief


def _add_house(rng: np.random.Generator, relief: Relief, house: House, number: int) -> None:
    window, xy = relief.window(shapely.bounds(house.lot.place(house.whole.outline).buffer(FARTHEST_DEBRIS)))
    (u, v), ground = house.lot.to_local(xy), relief.ground[window]
    inside, left = house.whole.depth(u, v) >= 0, house.surface(u, v)
    broken = np.isfinite(left) & (left != house.whole.surface(u, v)) & (left != house.whole.eave)
    hole = broken & bool(house.holes)
    # No real roof is a plane: it sags, and has rows of tiles or uneven slates.
    skin = waves(rng, 5, rng.uniform(0, 0.04))(u, v) + rng.uniform(0, 0.02) * np.sin(u * rng.uniform(10, 25))
    skin += 0.03 * rng.random() ** 2 * grain(rng, xy.reshape(-1, 2), rng.uniform(0.3, 0.8)).reshape(u.shape)
    grit = fragments(rng, rng.uniform(0.25, 0.5), rng.uniform(0.02, 0.08), 0.2)(u, v)
    floor = np.where(broken & ~hole & (house.family != "fallen_block"), ground, ground[inside].mean())
    height = floor + left + np.where(broken, grit * left.clip(0, 1), skin)
    relief.raise_to(window, height, np.select([hole, broken], [HOLE, BROKEN], SOUND), number)


def _add_object(rng: np.random.Generator, relief: Relief, centre: np.ndarray, number: int) -> None:
    half, top = (
        ((2.1, 0.85), 1.45) if rng.random() < 0.6 else ((rng.uniform(2, 6), 0.2), rng.uniform(0.6, 1.6))
    )
    window, xy = relief.window(np.r_[centre - 6.5, centre + 6.5])
    away = np.abs(turn(xy - centre, rng.uniform(0, np.pi))) / half
    inside = away.max(axis=-1) < 1
    if not relief.part[window][ndimage.binary_dilation(inside, iterations=5)].any():
        height = relief.ground[window] + top * (1 - 0.4 * away[..., 0] ** 3)
        relief.raise_to(window, np.where(inside, height, -np.inf), OBJECT, number)
