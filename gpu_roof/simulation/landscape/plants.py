"""Vegetation. Each kind adds foliage to a site; lengths are in metres."""

import numpy as np

from gpu_roof.simulation.debris import waves
from gpu_roof.simulation.drone.grain import grain
from gpu_roof.simulation.landscape.site import Site
from gpu_roof.simulation.layout import turn


def garden_trees(rng: np.random.Generator, site: Site) -> None:
    """Trees and bushes of all sizes, some of them over roofs."""
    trunks = site.open_places(rng.uniform(0, site.side, (rng.integers(10, 200), 2)), 0.8)
    radius = np.clip(rng.lognormal(0.8, 0.55, len(trunks)), 0.6, 9)
    _crowns(rng, site, trunks, radius, radius * rng.uniform(0.8, 3.2, len(trunks)))


def wood(rng: np.random.Generator, site: Site, share: float | None = None) -> None:
    """Tall trees whose crowns touch, on ``share`` of the site."""
    size = rng.uniform(2.2, 6)
    trunks = site.open_places(_plantation(rng, site, 1.4 * size, 0.35, share), 0.6 * size)
    radius = size * rng.uniform(0.6, 1.4, len(trunks))
    _crowns(rng, site, trunks, radius, rng.uniform(1.8, 4.5) * (size + radius) / 2)


def orchard(rng: np.random.Generator, site: Site) -> None:
    """Rows of low trees that hem the houses in."""
    size = rng.uniform(1.2, 3.2)
    trunks = site.open_places(_plantation(rng, site, size * rng.uniform(1.1, 2.4), 0.15, None), 0.6 * size)
    radius = size * rng.uniform(0.7, 1.3, len(trunks))
    _crowns(rng, site, trunks, radius, radius * rng.uniform(1.1, 2.2))


def scrub(rng: np.random.Generator, site: Site) -> None:
    """Thickets with no single crowns, from knee height to that of a house."""
    patches = waves(rng, rng.uniform(15, 70), 1)(*site.xy.T) + 0.3 * waves(rng, 7, 1)(*site.xy.T)
    vigour = np.clip(rng.uniform(1.5, 5) * (patches - rng.uniform(-1, 1.2)), 0, 1)
    lumps = sum(waves(rng, size, rng.uniform(0.04, 0.25))(*site.xy.T) for size in (3, 5, 12))
    height = rng.uniform(0.5, 4) * vigour * np.exp(lumps)
    grown = np.flatnonzero((height > 0.2) & ~site.built)
    _leaves(rng, site, grown, height[grown])


def hedges(rng: np.random.Generator, site: Site) -> None:
    """Clipped hedges and shelter belts, which are as straight as walls."""
    count = rng.integers(3, 25)
    width = np.clip(rng.lognormal(0.5, 0.6, count), 0.6, 6)
    angles = rng.uniform(0, np.pi) + np.pi / 2 * rng.integers(2, size=count)
    sizes = np.column_stack([rng.uniform(6, 45, count), width])
    hedge, pulse, place = site.in_boxes(rng.uniform(0, site.side, (count, 2)), angles, sizes)
    tops = width * rng.uniform(0.7, 2, count)
    _leaves(rng, site, pulse, tops[hedge] * (1 - rng.uniform(0.1, 0.5) * place[:, 1] ** 2))


def crops(rng: np.random.Generator, site: Site) -> None:
    """Plots of maize, cane or vines: square, level and about as high as a heap."""
    count = rng.integers(1, 5)
    centres, angles = rng.uniform(0, site.side, (count, 2)), np.full(count, rng.uniform(0, np.pi))
    plot, pulse, place = site.in_boxes(centres, angles, rng.uniform(14, 60, (count, 2)))
    rows = 1 - rng.uniform(0, 0.6) * (np.sin(place[:, 0] * rng.uniform(30, 70)) > 0)
    _leaves(rng, site, pulse, rng.uniform(0.5, 2.5, count)[plot] * rows)


def _plantation(
    rng: np.random.Generator, site: Site, spacing: float, disorder: float, share: float | None
) -> np.ndarray:
    """Places on a turned grid, each off by ``disorder`` spacings, in fields that cover ``share`` of it."""
    steps = np.arange(-0.75 * site.side, 0.75 * site.side, spacing)
    xy = turn(np.stack(np.meshgrid(steps, steps), axis=2).reshape(-1, 2), rng.uniform(0, np.pi))
    xy += site.side / 2 + rng.normal(0, disorder * spacing, xy.shape)
    fields = waves(rng, rng.uniform(40, 120), 1)(*xy.T)
    return xy[fields <= np.quantile(fields, share or rng.uniform(0.15, 1))]


def _crowns(
    rng: np.random.Generator, site: Site, trunks: np.ndarray, radius: np.ndarray, top: np.ndarray
) -> None:
    """Lobed crowns, from cones through domes to flat umbrellas."""
    tree, pulse = site.near(trunks, 1.2 * radius)
    lobes = 1 + rng.uniform(0.03, 0.2) * grain(rng, site.xy, rng.uniform(2, 4))[pulse]
    off_centre = np.hypot(*(site.xy[pulse] - trunks[tree]).T) / radius[tree] * np.maximum(lobes, 0.8)
    tree, pulse, off_centre = (values[off_centre < 1] for values in (tree, pulse, off_centre))
    bluntness = rng.uniform(1.2, 3.5) * rng.uniform(0.8, 1.25, len(trunks))
    depth = np.minimum(radius * rng.uniform(0.5, 1.5, len(trunks)), 0.85 * top)
    _leaves(rng, site, pulse, top[tree] - depth[tree] * off_centre ** bluntness[tree])


def _leaves(rng: np.random.Generator, site: Site, pulses: np.ndarray, height: np.ndarray) -> None:
    """Foliage this high over the ground, with boughs and tufts that are smaller on a low plant."""
    boughs = rng.uniform(0.05, 0.5) * grain(rng, site.xy, rng.uniform(1.5, 5))
    tufts = 0.25 * rng.random() ** 2 * grain(rng, site.xy, rng.uniform(0.5, 1.2))
    tops = site.ground[pulses] + height + (boughs + tufts)[pulses] * np.minimum(height / 3, 1.3)
    np.maximum.at(site.foliage, pulses, tops)


PLANT_CHANCES = {garden_trees: 0.75, wood: 0.2, orchard: 0.25, scrub: 0.3, hedges: 0.4, crops: 0.12}
"""The chance that a scene has each kind."""
