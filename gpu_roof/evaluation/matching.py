"""Pairing the buildings of a result with labels, by id or by place."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.crs import WGS84, WorkingCrs
from gpu_roof.io.text import to_numbers
from gpu_roof.io.vectors.footprints import repair_outlines
from gpu_roof.io.vectors.formats import find_column
from gpu_roof.journal import listing

NEAR = 5.0
"""Metres by which a labelled point may miss its building."""
LEAST_OVERLAP = 0.3
"""The share of the smaller of two polygons that they must have in common to be one building."""
_POINT_FIRST = 1e9  # Square metres that a labelled point counts as, so that it outranks any polygon.


def match_ids(
    ids: pd.Series, keys: pd.Series, classes: np.ndarray, source: str
) -> tuple[np.ndarray, np.ndarray]:
    """The label of each id, or -1; and a mask of the labels that found a building."""
    labels = pd.DataFrame({"key": keys, "label": classes})[
        np.isfinite(classes) & (keys != "")
    ].drop_duplicates()
    if torn := labels["key"][labels["key"].duplicated()].tolist():
        raise GpuRoofError(
            f"{source}: the ids {listing(torn)} are both damaged and intact. Keep one label each."
        )
    match = ids.map(pd.Series(labels.index, index=labels["key"])).fillna(-1).to_numpy(dtype=int)
    return match, keys.isin(set(ids)).to_numpy()


def places_of(table: pd.DataFrame, name: str) -> gpd.GeoSeries:
    """The geometries of a table, or points from its longitude and latitude."""
    if isinstance(table, gpd.GeoDataFrame) and table.crs is not None:
        return table.geometry
    columns = [find_column(table, axis) for axis in ("longitude", "latitude")]
    if None in columns:
        raise GpuRoofError(
            f"{name}: to join by place, it needs geometry with a CRS, or longitude and latitude. "
            "To join by id, name the truth's column with --id-field."
        )
    return gpd.GeoSeries.from_xy(*(to_numbers(table[column]) for column in columns), crs=WGS84)


def in_one_crs(first: gpd.GeoSeries, *others: gpd.GeoSeries) -> list[np.ndarray]:
    """Valid points and polygons in metres, or None."""
    working_crs = WorkingCrs.near(
        first.crs, np.nanmedian(shapely.bounds(first.to_numpy())[:, :2], axis=0), "the result"
    )
    moved = [
        working_crs.shapes_to_metres(series.to_numpy(), series.crs or first.crs)
        for series in (first, *others)
    ]
    return [
        np.where(shapely.get_dimensions(shapes) == 0, shapes, repair_outlines(shapes)[0]) for shapes in moved
    ]


def match_places(
    buildings: np.ndarray, labels: np.ndarray, classes: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The label of each building, or -1; and a mask of the labels that found a building.

    A building takes the point of the highest class among those nearest to it, else the most overlap.
    """
    tree, is_point = shapely.STRtree(buildings), shapely.get_dimensions(labels) == 0
    points, areas = np.flatnonzero(is_point), np.flatnonzero(~is_point)
    point, under = tree.query_nearest(labels[points], max_distance=NEAR, all_matches=False)
    area, within = tree.query(labels[areas], "intersects")
    drawn, built = labels[areas[area]], buildings[within]
    common = shapely.area(shapely.intersection(drawn, built))
    enough = common >= LEAST_OVERLAP * np.minimum(shapely.area(drawn), shapely.area(built))
    label, building = np.r_[points[point], areas[area][enough]], np.r_[under, within[enough]]
    rank = np.r_[_POINT_FIRST + np.nan_to_num(classes[points[point]], nan=-1), common[enough]]
    order = np.lexsort((-rank, building))
    best = order[np.unique(building[order], return_index=True)[1]]
    match = np.full(len(buildings), -1)
    match[building[best]] = label[best]
    return match, np.isin(np.arange(len(labels)), label)
