"""cuSpatial's quadtree join, as an opt-in way to find the points of each footprint.

cuSpatial is discontinued, and we have never run it. This follows the interface of its last release, 25.04,
and so every answer is checked against shapely before it is used.
"""

import geopandas as gpd
import numpy as np
import shapely

from gpu_roof.backends.cuda.devices import first_line
from gpu_roof.errors import GpuRoofError

_DEPTH, _LEAF_SIZE = 12, 256
"""Levels of the quadtree, and the most points in a leaf."""
_SAMPLE = 2000
"""Points whose answer is checked against shapely."""
_EDGE = 1e-6  # Metres from an outline within which either answer is right.
_REMEDY = "Leave out --cuspatial: the built-in kernel does the same job."


def join_points(xy: np.ndarray, polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Polygon and point indices, by polygon, of the points ``xy`` (N, 2) inside each of ``polygons``."""
    try:
        polygon, point = _join(xy, polygons)
    except Exception as error:
        raise GpuRoofError(f"cuSpatial cannot be used ({first_line(error)}). {_REMEDY}") from None
    if not _agrees_with_shapely(xy, polygons, polygon, point):
        raise GpuRoofError(f"cuSpatial put points in other footprints than shapely does. {_REMEDY}")
    order = np.argsort(polygon, kind="stable")
    return polygon[order], point[order]


def _join(xy: np.ndarray, polygons: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    import cuspatial

    parts, owner = shapely.get_parts(polygons, return_index=True)  # It takes no multipolygons.
    origin = np.minimum(xy.min(axis=0), shapely.total_bounds(parts)[:2]) - 1
    side = float((np.maximum(xy.max(axis=0), shapely.total_bounds(parts)[2:]) - origin).max() + 1)
    extent = (0.0, side, 0.0, side, side / (1 << _DEPTH), _DEPTH)
    points = cuspatial.GeoSeries.from_points_xy((xy - origin).ravel())
    shapes = cuspatial.from_geopandas(gpd.GeoSeries(shapely.transform(parts, lambda ring: ring - origin)))
    order, tree = cuspatial.quadtree_on_points(points, *extent, _LEAF_SIZE)
    pairs = cuspatial.join_quadtree_and_bounding_boxes(
        tree, cuspatial.polygon_bounding_boxes(shapes), *extent
    )
    hits = cuspatial.quadtree_point_in_polygon(pairs, tree, order, points, shapes)
    # `point_index` counts along the quadtree's order, not ours.
    point = order.to_numpy()[hits["point_index"].to_numpy()].astype(np.int64)
    return owner[hits["polygon_index"].to_numpy()], point


def _agrees_with_shapely(
    xy: np.ndarray, polygons: np.ndarray, polygon: np.ndarray, point: np.ndarray
) -> bool:
    sample = np.random.default_rng(0).choice(len(xy), min(_SAMPLE, len(xy)), replace=False)
    which, container = shapely.STRtree(polygons).query(shapely.points(xy[sample]), "within")
    sampled = np.isin(point, sample)
    disputed = np.setxor1d(container * len(xy) + sample[which], polygon[sampled] * len(xy) + point[sampled])
    outlines, places = shapely.boundary(polygons[disputed // len(xy)]), shapely.points(xy[disputed % len(xy)])
    return bool((shapely.distance(outlines, places) < _EDGE).all())
