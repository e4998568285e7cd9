"""Coordinates stored with the northing first, as is the custom in Japan's plane systems and in degrees."""

from dataclasses import replace

import numpy as np
import shapely
from pyproj import CRS

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.crs import can_lie_in, is_map_crs, middle_of, reproject
from gpu_roof.io.surveys.survey import has_sound_bounds
from gpu_roof.io.surveys.tile import Tile
from gpu_roof.io.vectors.footprints import Footprints
from gpu_roof.journal import Journal, listing
from gpu_roof.pipeline.audit.patch import middles

_MOST_FOOTPRINTS = 100_000
"""That are tried against the survey's bounds."""


def settle_axes(tiles: list[Tile], footprints: Footprints | None, journal: Journal) -> list[Tile]:
    """``tiles``, marked as swapped if only that puts them under the footprints or within their CRS's area.

    Swapped footprints are refused, as the result would carry them to the wrong place on every map.
    """
    crs = tiles[0].crs
    alike = [tile for tile in tiles if (tile.crs is crs or tile.crs == crs) and has_sound_bounds(tile)]
    if crs is None or not is_map_crs(crs) or not alike:
        return tiles
    box = shapely.total_bounds(shapely.box(*np.transpose([tile.bounds for tile in alike])))
    swapped = _swapped_under(footprints, box, crs) if footprints else _out_of_area(box, crs)
    if not swapped:
        return tiles
    names = listing([tile.name for tile in tiles if tile.crs == crs])
    journal.warn(
        f"{names}: x and y are swapped, with the northing first. They were read the other way round."
    )
    return [replace(tile, swapped=tile.crs == crs) for tile in tiles]


def _out_of_area(box: np.ndarray, crs: CRS) -> bool:
    northing_first = crs.axis_info[0].direction == "north"
    return northing_first and not can_lie_in(crs, middle_of(box)) and can_lie_in(crs, middle_of(box)[::-1])


def _swapped_under(footprints: Footprints, box: np.ndarray, crs: CRS) -> bool:
    shapes, own_crs = footprints.table.geometry.to_numpy(), footprints.table.crs or crs
    stored = middles(shapes[:: max(len(shapes) // _MOST_FOOTPRINTS, 1)])
    if not is_map_crs(own_crs):
        return False

    def within(xy: np.ndarray) -> np.ndarray:
        return xy[((xy >= box[:2]) & (xy <= box[2:])).all(axis=1)]

    placed = reproject(stored, own_crs, crs)
    if len(within(placed)):
        return False
    cloud_turned = len(within(placed[:, ::-1])) > 0 and can_lie_in(crs, middle_of(box)[::-1])
    rows_turned = len(within(reproject(stored[:, ::-1], own_crs, crs))) > 0 and can_lie_in(
        crs, middle_of(box)
    )
    if rows_turned:
        culprit = "in it or in the cloud" if cloud_turned else "in it"
        raise GpuRoofError(
            f"{footprints.name}: x and y are swapped {culprit}, with the northing or the latitude first. "
            "Export it again with the easting first, as with QGIS's Swap X and Y coordinates."
        )
    return cloud_turned
