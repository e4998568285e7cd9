"""Whether damaged clusters lie on the fallen part of partly collapsed roofs: python -m benchmarks.clusters

The damage is simulated: on a simulated town, and put into real Dutch roofs. All shares are of roof points.
"""

import time
from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import KDTree

import gpu_roof
from benchmarks.sites import real_scene
from benchmarks.timing import print_table
from gpu_roof.cloud.points import Cloud
from gpu_roof.simulation import damage
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.town import Town, simulate_town

SEED, DAMAGE_SHARE = 11, 0.5
FALLEN = 0.6
"""Metres by which a point must lie under the three nearest of the whole town, to have fallen."""
INSET = 0.6
"""Metres inside a footprint from which points count, so that no wall is among them."""


def partly(rng, building):
    """An end, a corner or the middle of the roof falls."""
    family = (damage.partial, damage.corner, damage.caved_roof)[rng.integers(3)]
    return family.__name__, family(rng, building)


def trial(town: Town, whole: Cloud, method: str) -> list[str]:
    buildings, started = town.buildings, time.process_time()
    result = gpu_roof.assess(town.cloud, buildings[["geometry"]], crs=buildings.crs, method=method, workers=1)
    assessed = time.process_time()
    clusters = result.clusters()
    cost = (time.process_time() - assessed) / (assessed - started)
    xyz, before = town.cloud.xyz[~town.cloud.early], whole.xyz[~whole.early]
    hit = buildings.damaged == 1
    on_hit, on_intact, marked = (
        shapely.contains_xy(shapes.union_all(), *xyz[:, :2].T)
        for shapes in (buildings[hit].buffer(-INSET), buildings[~hit].buffer(-INSET), clusters.geometry)
    )
    nearest = KDTree(before[:, :2]).query(xyz[on_hit, :2], 3)[1]
    fallen, found = before[nearest, 2].min(axis=1) - xyz[on_hit, 2] > FALLEN, marked[on_hit]
    shares = fallen.mean(), fallen[found].mean(), found[fallen].mean(), marked[on_intact].mean()
    outlined = np.isin(np.flatnonzero(hit), clusters.building).sum()
    return [*(f"{share:.0%}" for share in shares), f"{outlined} of {hit.sum()}", f"{cost:.1f}×"]


def main() -> None:
    plan, scene = TownPlan(buildings=300, damage_share=DAMAGE_SHARE, seed=SEED), real_scene("dutch-roofs")
    towns = {
        "Simulated town": (simulate_town(plan, partly), simulate_town(replace(plan, damage_share=0)).cloud),
        "Dutch roofs": (scene.damaged(DAMAGE_SHARE, SEED, quake=partly), scene.cloud),
    }
    rows = [
        [name, method, *trial(*pair, method)]
        for name, pair in towns.items()
        for method in ("pairwise", "contour")
    ]
    headings = "Fallen, of the roofs", "Fallen, of the polygons", "Fallen part covered", "Intact roof covered"
    print_table(("Scene", "Method", *headings, "Roofs with a polygon", "Time, against assess"), rows)


if __name__ == "__main__":
    main()
