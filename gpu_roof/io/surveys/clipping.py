"""The area of a survey, for reading only the footprints that touch it."""

from functools import lru_cache

import numpy as np
import shapely
from pyproj import CRS

from gpu_roof.cloud.points import Cloud
from gpu_roof.io.crs import Bounds, is_map_crs, outline_of, reproject
from gpu_roof.io.surveys.survey import has_sound_bounds
from gpu_roof.io.surveys.tile import Tile
from gpu_roof.io.vectors.layer import Clip


def clip_to(tiles: list[Tile], given: CRS | None) -> Clip:
    """The outline of each tile, in whatever CRS the footprints have. ``given`` overrides the tiles'."""
    bounds = [tile.bounds if has_sound_bounds(tile) else _true_bounds(tile) for tile in tiles]
    declared = next((tile.crs for tile in tiles if is_map_crs(tile.crs)), None)

    @lru_cache(maxsize=2)
    def outlines(target: CRS | None) -> np.ndarray:
        hulls = []
        for tile, box in zip(tiles, bounds, strict=True):
            source, xy = given or (tile.crs if is_map_crs(tile.crs) else declared), outline_of(box)
            if source and target and is_map_crs(source) and is_map_crs(target):
                xy = reproject(xy, source, target)
            hulls.append(shapely.convex_hull(shapely.multipoints(xy[np.isfinite(xy).all(axis=1)])))
        return np.array(hulls)

    return outlines


def _true_bounds(tile: Tile) -> Bounds:
    boxes = [cloud.bounds() for cloud in map(Cloud.finite, tile.read()) if len(cloud)] or [tile.bounds]
    west, south, east, north = zip(*boxes, strict=True)
    return min(west), min(south), max(east), max(north)
