"""Footprints as they are drawn in a hurry: from imagery, by machine, or round a whole compound."""

from collections.abc import Callable

import geopandas as gpd
import numpy as np
import shapely
from shapely import affinity

COMPOUND_GAP = 8.0
"""Houses within this many metres may be drawn as one."""
MOST_IN_COMPOUND = 3
"""Houses that one outline may be drawn round."""

Drawing = Callable[[np.random.Generator, shapely.Geometry], shapely.Geometry]


def redraw(buildings: gpd.GeoDataFrame, style: str, rng: np.random.Generator) -> gpd.GeoDataFrame:
    """The buildings with outlines in one of the styles of ``conditions.OUTLINES``, and the truth to match."""
    if style == "exact":
        return buildings
    if style == "merged":
        return _compounds(buildings, rng)
    drawn = [_DRAWINGS[style](rng, outline) for outline in buildings.geometry]
    return buildings.set_geometry(drawn, crs=buildings.crs)


def _traced(rng: np.random.Generator, outline: shapely.Geometry) -> shapely.Geometry:
    """From an image of half-metre pixels: shifted, a little turned and large, and with each corner astray."""
    outline = shapely.simplify(outline.buffer(rng.uniform(0, 0.6), join_style="mitre"), 0.5)
    outline = affinity.translate(affinity.rotate(outline, rng.normal(0, 5)), *rng.normal(0, 0.5, 2))
    rings = [shapely.get_coordinates(part.exterior)[:-1] for part in shapely.get_parts(outline)]
    parts = [shapely.Polygon(ring + rng.normal(0, 0.35, ring.shape)).buffer(0) for ring in rings]
    traced = shapely.union_all(parts)
    return traced if traced.area > outline.area / 2 else outline


def _turned(rng: np.random.Generator, outline: shapely.Geometry) -> shapely.Geometry:
    return affinity.rotate(outline, rng.choice([-1, 1]) * rng.uniform(5, 20))


def _large(rng: np.random.Generator, outline: shapely.Geometry) -> shapely.Geometry:
    return outline.buffer(rng.uniform(0.8, 2.0), join_style="mitre", mitre_limit=2)


def _stepped(rng: np.random.Generator, outline: shapely.Geometry) -> shapely.Geometry:
    """The pixels of a mask, unsmoothed: its edges run north and east, whichever way the house faces."""
    pixel, (west, south, east, north) = rng.uniform(0.5, 1.2), outline.bounds
    columns = np.arange(np.floor(west / pixel), east / pixel)
    rows = np.arange(np.floor(south / pixel), north / pixel)
    x, y = np.meshgrid(columns, rows)
    inside = shapely.contains_xy(outline, (x + 0.5) * pixel, (y + 0.5) * pixel)
    if not inside.any():
        return outline
    mask = shapely.coverage_union_all(shapely.box(x[inside], y[inside], x[inside] + 1, y[inside] + 1))
    return shapely.transform(shapely.simplify(mask.buffer(0), 0), lambda xy: xy * pixel)


_DRAWINGS: dict[str, Drawing] = {"traced": _traced, "turned": _turned, "large": _large, "stepped": _stepped}


def _compounds(buildings: gpd.GeoDataFrame, rng: np.random.Generator) -> gpd.GeoDataFrame:
    """One outline round up to three neighbours and their yard. It is damaged if any of them is."""
    outlines, damaged = buildings.geometry.to_numpy(), buildings["damaged"].to_numpy()
    tree, free = shapely.STRtree(outlines), np.ones(len(outlines), dtype=bool)
    rows, compounds = [], []
    for first in range(len(outlines)):
        if not free[first]:
            continue
        near = tree.query(outlines[first], "dwithin", COMPOUND_GAP)
        near = near[free[near] & (near != first)]
        nearest = near[np.argsort(shapely.distance(outlines[first], outlines[near]), kind="stable")]
        members = np.r_[first, nearest[: rng.integers(1, MOST_IN_COMPOUND)]]
        free[members] = False
        houses = shapely.union_all(outlines[members])
        with_yard = shapely.union(houses, affinity.translate(houses, *rng.normal(0, 2.5, 2))).convex_hull
        # A mapper stops at the next house.
        others = np.setdiff1d(tree.query(with_yard), members)
        compounds.append((with_yard - shapely.union_all(outlines[others]) | houses).buffer(0))
        rows.append(members[damaged[members].argmax()])
    return buildings.iloc[rows].set_geometry(compounds, crs=buildings.crs).reset_index(drop=True)
