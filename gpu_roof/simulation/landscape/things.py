"""Solid things that are not buildings. Each kind stands some on a site; lengths are in metres."""

import numpy as np

from gpu_roof.simulation.drone.grain import grain
from gpu_roof.simulation.landscape.site import OTHER, Site
from gpu_roof.simulation.layout import turn

CAR, LORRY = (4.4, 1.8, 1.5), (9.0, 2.5, 3.2)
"""Length, width and height."""
BAY, AISLE = (5.0, 2.5), 6.0
"""Length and width of a parking bay, and the width of the lane between two double rows."""


def car_park(rng: np.random.Generator, site: Site, reach: float | None = None) -> None:
    """Double rows of cars, out to ``reach`` metres from a middle."""
    reach, angle = reach or rng.uniform(12, 45), rng.uniform(0, np.pi)
    rows = np.arange(-reach, reach, 2 * BAY[0] + AISLE)
    bays = np.stack(np.meshgrid(np.r_[rows, rows + BAY[0]], np.arange(-reach, reach, BAY[1])), axis=2)
    bays = bays.reshape(-1, 2)[rng.random(bays.size // 2) < rng.uniform(0.5, 1)]
    places = turn(bays + rng.normal(0, 0.15, bays.shape), angle) + site.side * rng.uniform(0.3, 0.7, 2)
    places = site.open_places(places, 2.5)
    _vehicles(rng, site, places, rng.normal(angle, 0.03, len(places)), CAR)


def traffic(rng: np.random.Generator, site: Site) -> None:
    """Cars and a few lorries, anywhere."""
    for size, most in ((CAR, 70), (LORRY, 6)):
        places = site.open_places(rng.uniform(0, site.side, (rng.integers(most), 2)), size[0] / 2)
        _vehicles(rng, site, places, rng.uniform(0, np.pi, len(places)), size)


def _vehicles(
    rng: np.random.Generator, site: Site, places: np.ndarray, angles: np.ndarray, size: tuple[float, ...]
) -> None:
    sizes = size * rng.uniform(0.88, 1.15, (len(places), 3))
    vehicle, pulse, place = site.in_boxes(places, angles, sizes[:, :2])
    profile = np.interp(place[:, 0], [-1, -0.7, 0.2, 0.55, 1], [0.65, 1, 1, 0.65, 0.5]) if size == CAR else 1
    site.put(pulse, site.ground[pulse] + sizes[vehicle, 2] * profile * (1 - 0.15 * place[:, 1] ** 4), OTHER)


def yards(rng: np.random.Generator, site: Site) -> None:
    """Walls and fences round plots, square to each other."""
    count = rng.integers(4, 30)
    sizes, angles = rng.uniform(7, 35, (count, 2)), np.full(count, rng.uniform(0, np.pi))
    yard, pulse, place = site.in_boxes(rng.uniform(0, site.side, (count, 2)), angles, sizes)
    from_edge = ((1 - np.abs(place)) * sizes[yard] / 2).min(axis=1)
    on_wall = from_edge < rng.uniform(0.1, 0.5, count)[yard]
    site.put(pulse, site.ground[pulse] + on_wall * rng.uniform(0.8, 2.6, count)[yard], OTHER)


def odds_and_ends(rng: np.random.Generator, site: Site) -> None:
    """Boulders, bins, stacks and graves, too small to have been a house."""
    count = rng.integers(20, 300)
    sizes = np.clip(rng.lognormal(0.2, 0.5, (count, 2)), 0.3, 3.2)
    thing, pulse, place = site.in_boxes(
        rng.uniform(0, site.side, (count, 2)), rng.uniform(0, np.pi, count), sizes
    )
    rounded = rng.random() * ((place**2).sum(axis=1) / 2 + 0.15 * grain(rng, site.xy[pulse], 1))
    site.put(pulse, site.ground[pulse] + rng.uniform(0.3, 2, count)[thing] * (1 - rounded), OTHER)


def wires(rng: np.random.Generator, site: Site) -> None:
    """Overhead lines, which cross roofs and streets alike."""
    for _ in range(rng.integers(1, 6)):
        angle = rng.uniform(0, np.pi)
        off_line = np.abs((site.xy - rng.choice(site.xy)) @ (np.cos(angle), np.sin(angle)))
        pulse = np.flatnonzero((off_line < rng.uniform(0.05, 0.6)) & (rng.random(len(off_line)) < 0.5))
        site.put(pulse, site.ground[pulse] + rng.uniform(6, 12) + rng.normal(0, 0.2, len(pulse)), OTHER)


THING_CHANCES = {car_park: 0.2, traffic: 0.6, yards: 0.45, odds_and_ends: 0.45, wires: 0.2}
"""The chance that a scene has each kind."""
