"""A labelled town or village, and its drone survey."""

import geopandas as gpd
import numpy as np
import shapely

from gpu_roof.cloud.index import grown
from gpu_roof.cloud.points import Cloud
from gpu_roof.errors import GpuRoofError
from gpu_roof.simulation.drone import camera
from gpu_roof.simulation.drone.houses import (
    CONDITION_OF,
    TOWN_DAMAGE,
    VILLAGE_DAMAGE,
    House,
    shake,
    village_house,
)
from gpu_roof.simulation.drone.paint import paint_crown, paint_relief
from gpu_roof.simulation.drone.relief import build_relief
from gpu_roof.simulation.layout import lay_out
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.roofs import add_clutter
from gpu_roof.simulation.town import CRS, ORIGIN, Town, label_lots, plant_trees

MOST_BUILDINGS = 400
"""A scene is made in memory."""


def simulate_flight(plan: TownPlan, village: bool = False, shares: dict[str, float] | None = None) -> Town:
    """The town of ``plan``, or a ``village`` of one-storey houses. The same plan always gives the same.

    ``shares`` takes the place of the usual mix of families among the damaged houses.
    """
    if plan.buildings * max(plan.density / 200, 1) > MOST_BUILDINGS:
        raise GpuRoofError(
            f"A drone scene has at most {MOST_BUILDINGS} buildings at 200 points/m². "
            "Lower --buildings or --density."
        )
    layout, clutter, quake, survey = np.random.default_rng(plan.seed).spawn(4)
    lots = lay_out(layout, plan, village_house if village else None)
    houses, shares = [], shares or (VILLAGE_DAMAGE if village else TOWN_DAMAGE)
    for lot, hit in zip(
        lots, quake.permutation(len(lots)) < round(plan.damage_share * len(lots)), strict=True
    ):
        whole = add_clutter(clutter, lot.building) if plan.clutter else lot.building
        houses.append(shake(quake, lot, whole, shares) if hit else House(lot, whole, "none", whole.surface))
    buildings = label_lots(layout, lots, [house.family for house in houses])
    buildings["condition"] = buildings["damage"].map(CONDITION_OF)
    gaps = [(number, house.lot.place(hole)) for number, house in enumerate(houses) for hole in house.holes]
    holes = gpd.GeoDataFrame(gaps, columns=["id", "geometry"], crs=CRS)
    cloud, labels = _fly(survey, plan, houses, plant_trees(layout, lots))
    return Town(cloud, buildings, labels, holes.set_geometry(holes.translate(*ORIGIN[:2])))


def _fly(
    rng: np.random.Generator, plan: TownPlan, houses: list[House], trees: np.ndarray
) -> tuple[Cloud, np.ndarray]:
    box = grown(shapely.total_bounds([house.lot.place(house.whole.outline) for house in houses]), 8)
    relief = build_relief(rng, houses, box, plan.slope)
    seen = camera.sample_relief(rng, relief, plan.density)
    paint_relief(rng, seen, relief, houses)
    radius = rng.uniform(0.5, 1.5, len(houses))
    bushes = np.column_stack([rng.uniform(box[:2], box[2:], (len(houses), 2)), radius, 1.1 * radius])
    trees = np.vstack([trees, bushes])
    trees[:, 3] += relief.ground[relief.cells(trees)]
    crowns = camera.Seen.join(
        [paint_crown(rng, camera.sample_crown(rng, tree, plan.density)) for tree in trees]
    )
    crowns = crowns.take(crowns.xyz[:, 2] > relief.height[relief.cells(crowns.xyz)])
    # Oblique views reach a little way under a crown.
    covered = np.full(relief.height.shape, -np.inf, np.float32)
    for tree in trees:
        window, xy = relief.window(grown(np.tile(tree[:2], 2), tree[2]))
        under = np.linalg.norm(xy - tree[:2], axis=-1) < 0.8 * tree[2]
        covered[window] = np.maximum(covered[window], np.where(under, tree[3] - 0.3 * tree[2], -np.inf))
    seen = camera.Seen.join([seen.take(seen.xyz[:, 2] > covered[relief.cells(seen.xyz)]), crowns])
    seen, colour = camera.record(rng, seen, camera.sunlight(rng, relief, seen, crowns), plan.noise)
    plain = Cloud.from_xyz((seen.xyz + ORIGIN).round(3))
    return Cloud(plain.xyz, plain.classes, plain.early, colour), seen.label
