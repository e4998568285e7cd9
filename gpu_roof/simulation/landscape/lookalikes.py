"""Places that a finder takes for ruins until it has seen them: courtyards, gardens and raised fields.

Lengths are in metres.
"""

import numpy as np
import shapely

from gpu_roof.cloud.points import GROUND
from gpu_roof.simulation.debris import waves
from gpu_roof.simulation.landscape.site import OTHER, Site
from gpu_roof.simulation.landscape.terrain import hills, plain
from gpu_roof.simulation.layout import Lot, turn
from gpu_roof.simulation.roofs import make_building


def courts(rng: np.random.Generator, side: float) -> list[Lot]:
    """Street blocks with a ring of houses or flats, round wells, yards and low roofs."""
    storeys, lots, y = rng.choice([1, 2, 4, 6, 8]), [], 0.0
    size = rng.uniform(7, 11) + storeys
    while y < side:
        x, depths = 0.0, size * np.array([1, rng.uniform(0.3, 1.2), 1])
        while x < side:
            lengths = size * rng.uniform(0.5, 1.4, rng.integers(4, 8))
            for row, column in np.ndindex(len(depths), len(lengths)):
                inner, floors = row == 1 and 0 < column < len(lengths) - 1, storeys + rng.integers(2)
                use = rng.choice(["yard", "low", "full"], p=[0.5, 0.3, 0.2] if inner else [0.04, 0.06, 0.9])
                if use == "yard":
                    continue
                eave = rng.uniform(2, 5) if use == "low" else floors * rng.uniform(2.7, 3.3)
                kind = str(rng.choice(["flat", "flat", "gable", "shed", "hip"]))
                corner = np.array([x + lengths[:column].sum(), y + depths[:row].sum()])
                centre = corner + np.array([lengths[column], depths[row]]) / 2
                lots.append(
                    Lot(make_building(rng, kind, lengths[column], depths[row], eave), kind, centre, 0.0, True)
                )
            x += lengths.sum() + rng.uniform(6, 20)
        y += depths.sum() + rng.uniform(6, 20)
    return lots


def raised_field(rng: np.random.Generator, xy: np.ndarray) -> np.ndarray:
    """A level field behind walls or banks, on a plain or a hill."""
    land = (hills if rng.random() < 0.5 else plain)(rng, xy)
    u, v = turn(xy - rng.choice(xy), rng.uniform(0, np.pi)).T
    inside = np.minimum(rng.uniform(20, 60) - np.abs(u), rng.uniform(20, 50) - np.abs(v))
    inside += waves(rng, 50, rng.uniform(0, 4))(u, v)
    level = (
        np.quantile(land[inside > -12], 0.85)
        + rng.uniform(1, 3.5)
        + waves(rng, 60, rng.uniform(0, 0.3))(u, v)
    )
    return land + np.clip(inside / rng.uniform(0.2, 3), 0, 1) * (level - land)


def gardens(rng: np.random.Generator, site: Site) -> None:
    """Beside the houses: terraces, ramps and beds, some behind low walls, with pots and bins about."""
    if site.houses.is_empty:
        return
    count = rng.integers(10, 40)
    centres = shapely.line_interpolate_point(site.houses.boundary, rng.random(count), normalized=True)
    angles, sizes = np.full(count, rng.uniform(0, np.pi)), rng.uniform(5, 18, (count, 2))
    garden, pulse, place = site.in_boxes(shapely.get_coordinates(centres), angles, sizes)
    clear = np.isinf(site.solid[pulse])  # Rubble stays on top.
    garden, pulse, place = garden[clear], pulse[clear], place[clear]
    rise, ramp = rng.uniform(0, 1.4, count), rng.random(count) * (rng.random(count) < 0.4)
    tops = site.ground[pulse] + rise[garden] * (1 + ramp[garden] * place[:, 0])
    site.put(pulse, tops, GROUND)
    on_wall = ((1 - np.abs(place)) * sizes[garden] / 2).min(axis=1) < rng.uniform(-0.4, 0.7, count)[garden]
    litter = waves(rng, 2.5, 1)(*site.xy[pulse].T) > rng.uniform(1, 2.5, count)[garden]
    site.put(pulse, np.where(on_wall | litter, tops + rng.uniform(0.5, 1.8, count)[garden], -np.inf), OTHER)
