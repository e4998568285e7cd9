"""A landscape and its survey, with the true class of every point."""

from collections.abc import Callable, Sequence
from typing import TypeVar

import geopandas as gpd
import numpy as np
import shapely

from gpu_roof.cloud.points import GROUND, HIGH_VEGETATION, Cloud
from gpu_roof.simulation.debris import waves
from gpu_roof.simulation.landscape.districts import DISTRICT_SHARES, District
from gpu_roof.simulation.landscape.houses import settle
from gpu_roof.simulation.landscape.plants import PLANT_CHANCES
from gpu_roof.simulation.landscape.site import Site
from gpu_roof.simulation.landscape.terrain import LAND_SHARES, Land, unevenness
from gpu_roof.simulation.landscape.things import THING_CHANCES
from gpu_roof.simulation.scanner import fly
from gpu_roof.simulation.town import CRS, ORIGIN, STRAY_SHARE, Town

RETURN_GAP = 1.5
"""A scanner merges echoes that are nearer than this, in metres."""
WATER_CHANCE = 0.15
"""That a scene has water or deep shade, where the ground gives no points and the trees over it do."""

Kind = TypeVar("Kind")
Furnishing = Callable[[np.random.Generator, Site], None]


def simulate_landscape(
    seed: int,
    side: float,
    density: float,
    *,
    land: Land | None = None,
    district: District | None = None,
    furnishings: Sequence[Furnishing] | None = None,
    damage_share: float = 0.3,
    laser: bool = True,
) -> Town:
    """A square of ``side`` metres, with ``density`` pulses a square metre. What is not given is drawn by lot.

    Its footprints are exact. Without a ``laser`` it is seen as by a camera, which stops at the leaves.
    """
    rng = np.random.default_rng(seed)
    site = Site(fly(rng, np.array([0, 0, side, side]), density).xy, side)
    site.ground += (land or _draw(rng, LAND_SHARES))(rng, site.xy) + unevenness(rng, site.xy)
    outlines, families = settle(rng, site, district or _draw(rng, DISTRICT_SHARES), damage_share)
    if furnishings is None:
        furnishings = [
            kind for kind, chance in (THING_CHANCES | PLANT_CHANCES).items() if rng.random() < chance
        ]
    for furnish in furnishings:
        furnish(rng, site)
    labels = {"damage": families, "damaged": [int(family != "none") for family in families]}
    footprints = shapely.transform(outlines, lambda xy: xy + ORIGIN[:2])
    return Town(_survey(rng, site, laser), gpd.GeoDataFrame(labels, geometry=footprints, crs=CRS))


def _draw(rng: np.random.Generator, shares: dict[Kind, float]) -> Kind:
    return list(shares)[rng.choice(len(shares), p=list(shares.values()))]


def _survey(rng: np.random.Generator, site: Site, laser: bool) -> Cloud:
    """A pulse sinks some way into foliage before its first echo. Then it stops, or goes on to a second."""
    count, solid = len(site.xy), np.maximum(site.solid, site.ground)
    sinking, openness = (
        (rng.uniform(0.1, 1.0), rng.uniform(0.05, 0.9)) if laser else (rng.uniform(0, 0.15), 0)
    )
    stature = np.clip((site.foliage - site.ground) / 5, 0.1, 1)
    first = site.foliage - stature * rng.exponential(sinking, count)
    leafy = (first > solid) & (rng.random(count) > 0.2 * openness)
    first = np.where(leafy, first, solid)
    deeper = np.where(
        rng.random(count) < openness, solid, np.maximum(first - rng.exponential(1.5, count), solid)
    )
    double = np.flatnonzero((first - deeper > RETURN_GAP) & laser)
    pulse, z = np.r_[np.arange(count), double], np.r_[first, deeper[double]]
    classes = np.where(z > solid[pulse], HIGH_VEGETATION, site.classes[pulse]).astype(np.uint8)
    early = np.zeros(len(pulse), dtype=bool)
    early[double] = True
    xyz = np.column_stack([site.xy[pulse], z]) + ORIGIN + rng.normal(0, 0.08 * rng.random() ** 2, (len(z), 3))
    stray = np.flatnonzero(rng.random(len(z)) < STRAY_SHARE * rng.integers(2))
    xyz[stray, 2] += rng.choice([-1, 3], len(stray)) * rng.uniform(1, 10, len(stray))
    water = waves(rng, rng.uniform(30, 120), 1)(*site.xy.T) > (
        rng.uniform(0.3, 1.3) if rng.random() < WATER_CHANCE else np.inf
    )
    return Cloud(xyz, classes, early).take(~(water[pulse] & (classes == GROUND)))
