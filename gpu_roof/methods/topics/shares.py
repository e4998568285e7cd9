"""The damaged share of each building's roof and facade, from the regions that lie on it."""

from functools import partial

import numpy as np
import shapely

from gpu_roof.cloud.buildings import STANDING
from gpu_roof.cloud.cover import dense_terrain
from gpu_roof.cloud.index import grown
from gpu_roof.cloud.morphology import Terrain
from gpu_roof.grades import DAMAGED, DESTROYED, POSSIBLY_DAMAGED
from gpu_roof.methods.base import Columns, Criteria, Findings, Method, Site, Verdicts
from gpu_roof.methods.topics.model import WALL
from gpu_roof.methods.topics.patch import LEAST_DENSITY, describe_patch, patch_boxes
from gpu_roof.settings import all_but

EAVES = 0.7
"""Metres outside its footprint, and inside, within which a building's wall may stand."""
LEAST_FACADE = 300
"""Samples, or about 3 m². With fewer, the drone did not see the facade."""
CUT = 0.12
"""A larger damaged share of the roof flags a building."""
FACADE_WEIGHT = 0.4
"""Of the facade's share against the roof's. Walls are seen worse, and matter less."""
_GRADES = ((0.8, DESTROYED), (0.3, DAMAGED))


def examine(site: Site) -> Findings:
    """Judge every patch that a building reaches into, and count what lies on each building."""
    terrain = dense_terrain(site.clouds(site.window)) if site.coloured else None
    boxes = patch_boxes(grown(shapely.bounds(site.outlines), EAVES))
    tallies = site.map(partial(_tally, site, terrain), boxes) if terrain else []
    roof, broken, facade, spalled = sum(tallies, np.zeros((len(site.outlines), 4))).T
    enough = roof >= LEAST_DENSITY * site.criteria.settings.min_coverage * shapely.area(site.outlines)
    return Findings(
        {
            "roof_dmg": np.where(enough, broken / roof.clip(1), np.nan).round(4),
            "facade_dmg": np.where(facade >= LEAST_FACADE, spalled / facade.clip(1), np.nan).round(4),
        }
    )


def _tally(site: Site, terrain: Terrain, box: np.ndarray) -> np.ndarray:
    """(B, 4) samples of roof, of damaged roof, of facade and of damaged facade, in one patch."""
    tally, patch = np.zeros((len(site.outlines), 4)), describe_patch(site.clouds, box, terrain, site.backend)
    if patch is None:
        return tally
    built, wall, damaged = np.zeros((3, len(patch.samples)), dtype=bool)
    built[patch.rows], damaged[patch.rows] = True, site.criteria.model.damaged(patch, site.backend)
    wall[patch.rows] = site.backend.to_host(patch.normal)[:, 2] < WALL
    bare, (x, y, _) = ~built & (patch.height < STANDING), patch.samples.xyz.T
    for row in np.flatnonzero(shapely.dwithin(site.outlines, shapely.box(*box), EAVES)):
        outline = site.outlines[row]
        west, south, east, north = grown(shapely.bounds(outline), EAVES)
        near = np.flatnonzero(patch.own & (x > west) & (x < east) & (y > south) & (y < north))
        about, inside, core = (
            near[shapely.contains_xy(shapely.buffer(outline, by), x[near], y[near])]
            for by in (EAVES, 0, -EAVES)
        )
        # Ground that shows well inside the footprint is roof that has gone.
        roof, facade, gone = inside[built[inside] & ~wall[inside]], about[wall[about]], bare[core].sum()
        tally[row] = len(roof) + gone, damaged[roof].sum() + gone, len(facade), damaged[facade].sum()
    return tally


def judge(measures: Columns, criteria: Criteria) -> Verdicts:
    """The score is the roof's share, or the facade's if that weighs more."""
    roof, facade = measures["roof_dmg"], np.nan_to_num(measures["facade_dmg"])
    reason = [
        f"{r:.0%} of the roof is damaged" if r >= FACADE_WEIGHT * f else f"{f:.0%} of the facade is damaged"
        for r, f in zip(roof, facade, strict=True)
    ]
    grade = np.select([roof > share for share, _ in _GRADES], [g for _, g in _GRADES], POSSIBLY_DAMAGED)
    return Verdicts(
        np.maximum(roof, FACADE_WEIGHT * facade),
        criteria.cut(CUT, "the method's fixed share"),
        np.array(reason, dtype=object),
        grade,
        superficial=True,
        warnings=criteria.model.warnings(),
    )


TOPICS = Method(
    "topics",
    None,
    judge,
    {"roof_dmg": "float64", "facade_dmg": "float64"},
    unused=all_but("inset", "min_points", "min_coverage"),
    examine=examine,
    optional=("facade_dmg",),
    needs_colour=True,
)
