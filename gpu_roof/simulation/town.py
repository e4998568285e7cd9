"""A labelled town and its survey."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely

from gpu_roof.cloud.index import GridIndex
from gpu_roof.cloud.points import GROUND, Cloud
from gpu_roof.simulation.damage import Quake, damage_building, field_damage
from gpu_roof.simulation.debris import FARTHEST_DEBRIS, waves
from gpu_roof.simulation.layout import Lot, lay_out, lay_out_packed, turn
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.roofs import Surface, add_clutter
from gpu_roof.simulation.scanner import ALTITUDE, SWATH, Pulses, fly, strike, through_crown

CRS = "EPSG:32618"
ORIGIN = np.array([780_000.0, 2_051_000.0, 30.0])
"""Port-au-Prince, where the paper's town lies."""
TREES_PER_BUILDING = 0.35
"""Lone trees, each beside a wall."""
ORCHARD_SPACING = 4.0
"""Metres between fruit trees."""
TOWN_MARGIN = 12
"""Metres that the survey reaches past the last house."""
STRAY_SHARE = 2e-4
"""Of returns that are birds or multipath, and not classed as noise."""


@dataclass(frozen=True)
class Town:
    """What an analyst would be given, and the truth."""

    cloud: Cloud
    buildings: gpd.GeoDataFrame
    """Imperfect footprints with ``id``, and the labels ``damaged``, ``roof``, ``damage`` and ``terraced``."""
    labels: np.ndarray | None = None
    """For each point of a drone survey: 1 damaged, 0 intact, -1 not a building."""
    holes: gpd.GeoDataFrame | None = None
    """The holes in its roofs, with the ``id`` of the building."""
    trees: np.ndarray | None = None
    """(T, 4) x, y, radius and height of each tree of a simulated LiDAR survey."""


def simulate_town(plan: TownPlan, damage: Quake | None = None) -> Town:
    """Build, damage and survey a town. The same plan always gives the same town.

    ``damage`` takes the place of the plan's own families.
    """
    # Separate streams keep the layout and the damage the same at any density, noise or clutter.
    layout, clutter, quake, survey = np.random.default_rng(plan.seed).spawn(4)
    lots = lay_out_packed(layout, plan.buildings) if plan.informal_share == 1 else lay_out(layout, plan)
    damaged = quake.permutation(len(lots)) < round(plan.damage_share * len(lots))
    damage = damage or (field_damage if plan.field_damage else damage_building)
    families, surfaces = [], []
    for lot, hit in zip(lots, damaged, strict=True):
        building = add_clutter(clutter, lot.building) if plan.clutter else lot.building
        family, surface = damage(quake, building) if hit else ("none", building.surface)
        families.append(family)
        surfaces.append(surface)
    buildings = label_lots(layout, lots, families)
    trees = np.vstack([plant_trees(layout, lots), _plant_orchard(layout, lots, plan.canopy_share)])
    cloud = _survey(survey, plan, lots, surfaces, trees)
    return Town(cloud, buildings, trees=trees + np.r_[ORIGIN[:2], 0, 0])


def label_lots(rng: np.random.Generator, lots: list[Lot], families: list[str]) -> gpd.GeoDataFrame:
    """The footprints that a mapper would draw, with the truth."""
    labels = {
        "id": np.arange(len(lots)),
        "damaged": [int(family != "none") for family in families],
        "roof": [lot.kind for lot in lots],
        "damage": families,
        "terraced": [int(lot.terraced) for lot in lots],
    }
    footprints = shapely.transform([_digitise(rng, lot) for lot in lots], lambda xy: xy + ORIGIN[:2])
    return gpd.GeoDataFrame(labels, geometry=footprints, crs=CRS)


def _digitise(rng: np.random.Generator, lot: Lot) -> shapely.Geometry:
    """The outline as a mapper would trace it: a little shifted, turned and out of scale."""
    shift, angle, scale = rng.normal(0, 0.25, 2), rng.normal(0, np.radians(1.2)), rng.normal(0.99, 0.02, 2)
    return lot.place(shapely.transform(lot.building.outline, lambda uv: turn(uv * scale, angle) + shift))


def plant_trees(rng: np.random.Generator, lots: list[Lot]) -> np.ndarray:
    """Rows of x, y, radius and top. Each tree stands by a wall, and many hang over the roof."""
    trees = []
    for lot in (lots[i] for i in rng.integers(len(lots), size=round(TREES_PER_BUILDING * len(lots)))):
        line = lot.place(lot.building.outline.buffer(rng.uniform(1, 4), quad_segs=1)).exterior
        radius, trunk = rng.uniform(2, 5), line.interpolate(rng.random(), normalized=True)
        trees.append((trunk.x, trunk.y, radius, 1.6 * radius + rng.uniform(2, 8)))
    return np.array(trees).reshape(-1, 4)


def _plant_orchard(rng: np.random.Generator, lots: list[Lot], share: float) -> np.ndarray:
    """Low trees whose crowns touch, on ``share`` of a grid. They hem the houses in, and overhang them."""
    houses = shapely.union_all([lot.place(lot.building.outline) for lot in lots])
    west, south, east, north = houses.buffer(TOWN_MARGIN).bounds
    axes = np.arange(west, east, ORCHARD_SPACING), np.arange(south, north, ORCHARD_SPACING)
    xy = np.stack(np.meshgrid(*axes), axis=2).reshape(-1, 2)
    xy = xy + rng.normal(0, 0.6, xy.shape)
    planted = waves(rng, 60, 1)(*xy.T)  # Orchards come in fields, not as lone trees.
    xy = xy[(planted > np.quantile(planted, 1 - share)) & ~shapely.contains_xy(houses.buffer(1.2), *xy.T)]
    radius = rng.uniform(2.2, 3.6, len(xy))
    return np.column_stack([xy, radius, 1.2 * radius + rng.uniform(0, 2) + rng.uniform(0, 1.5, len(xy))])


def _terrain(xy: np.ndarray, slope: float) -> np.ndarray:
    x, y = xy[..., 0], xy[..., 1]
    return slope * (0.8 * x + 0.6 * y) + 0.5 * np.sin(x / 37) * np.cos(y / 29)


def _survey(
    rng: np.random.Generator, plan: TownPlan, lots: list[Lot], surfaces: list[Surface], trees: np.ndarray
) -> Cloud:
    """Scan the town. As in a rushed delivery, only ground is classified, and low rubble passes for it."""
    boxes = shapely.bounds([lot.place(lot.building.outline) for lot in lots])
    outward, widest_lean = np.array([-1, -1, 1, 1]), SWATH / 2 / ALTITUDE
    pulses = fly(
        rng, np.r_[boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)] + TOWN_MARGIN * outward, plan.density
    )
    index, terrain = GridIndex(pulses.xy), _terrain(pulses.xy, plan.slope)

    last, first = np.zeros(len(terrain)), np.zeros(len(terrain))
    for lot, surface, box in zip(lots, surfaces, boxes, strict=True):
        top = lot.building.eave + 10
        _, near = index.query((box + outward * max(FARTHEST_DEBRIS, widest_lean * top))[None])
        floor = _terrain(box.reshape(2, 2), plan.slope).mean() + 0.25 * plan.slope * lot.building.width
        last[near] = np.maximum(last[near], strike(pulses, near, lot, surface, floor - terrain[near], top))
    for tree in trees:
        _, near = index.query((np.tile(tree[:2], 2) + outward * (tree[2] + widest_lean * tree[3]))[None])
        echo, stop = through_crown(rng, pulses, near, tree)
        first[near], last[near] = np.maximum(first[near], echo), np.maximum(last[near], stop)
    return _record(rng, plan, pulses, terrain, first, last)


def _record(
    rng: np.random.Generator,
    plan: TownPlan,
    pulses: Pulses,
    terrain: np.ndarray,
    first: np.ndarray,
    last: np.ndarray,
) -> Cloud:
    """Returns from each pulse's first and last echo; a sensor merges those under 1.5 m apart."""
    double = np.flatnonzero(first > last + 1.5)
    pulse = np.r_[double, np.arange(len(last))]
    height = np.r_[first[double], np.where(first > last + 1.5, last, np.maximum(first, last))]
    xyz = np.column_stack([pulses.at(pulse, height), terrain[pulse] + height])
    xyz += ORIGIN + rng.normal(0, plan.noise, xyz.shape)
    stray = rng.random(len(xyz)) < STRAY_SHARE
    xyz[stray, 2] += rng.choice([-1, 5], stray.sum()) * rng.uniform(1, 10, stray.sum())
    classes = np.where((height < 0.3) & ~stray, GROUND, 1).astype(np.uint8)
    return Cloud(xyz.round(3), classes, np.arange(len(xyz)) < len(double)).take(
        np.argsort(pulse, kind="stable")
    )
