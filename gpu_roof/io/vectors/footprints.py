"""Footprints: their rows, their ids, and outlines that are fit to measure."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.crs import is_map_crs
from gpu_roof.io.vectors.formats import need_column, read_vector
from gpu_roof.journal import Journal

MOST_VERTICES = 5000
SMALLEST_AREA = 0.01
_POLYGONS = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)


@dataclass(frozen=True)
class Footprints:
    """The user's rows, untouched."""

    name: str
    table: gpd.GeoDataFrame
    ids: pd.Series


def read_footprints(
    source: Any,
    id_field: str | None,
    layer: str | None,
    encoding: str | None,
    journal: Journal,
    name: str = "the footprint table",
) -> Footprints:
    """Footprints from a path, a GeoDataFrame or a GeoSeries."""
    if isinstance(source, Footprints):
        return source
    if isinstance(source, str | os.PathLike):
        name, table = str(source), read_vector(Path(source), layer, encoding, journal)
    elif isinstance(source, gpd.GeoDataFrame | gpd.GeoSeries):
        table = gpd.GeoDataFrame(geometry=source) if isinstance(source, gpd.GeoSeries) else source
        table = table.reset_index(drop=True)
    else:
        raise GpuRoofError(f"Footprints must be a path or a GeoDataFrame, not {type(source).__name__}.")
    if not (shapely.get_dimensions(table.geometry.to_numpy()) == 2).any():
        raise GpuRoofError(f"{name}: it holds no polygons. Give the outlines of the buildings.")
    xy, owner = shapely.get_coordinates(table.geometry.to_numpy(), return_index=True)
    if not np.isfinite(xy).all():  # No format could write these back.
        table = table.copy()
        table.loc[owner[~np.isfinite(xy).all(axis=1)], table.geometry.name] = None
    if table.crs is not None and not is_map_crs(table.crs):
        table = table.set_crs(None, allow_override=True)
    if id_field is None:
        return Footprints(name, table, pd.Series(np.arange(len(table))))
    ids = table[need_column(table, id_field, name, "--id-field")]
    if ids.duplicated().any() or ids.isna().any():
        journal.warn(f"{name}: some values of {id_field} are repeated or blank. Every row is kept.")
    return Footprints(name, table, ids)


def repair_outlines(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Valid polygons from geometries in metres, and the reason for each that cannot be made one."""
    shapes, reasons = shapes.copy(), np.full(len(shapes), "", dtype=object)
    intricate = shapely.get_num_coordinates(shapes) > MOST_VERTICES // 10
    shapes[intricate] = shapely.simplify(shapes[intricate], 0.01, preserve_topology=False)
    too_many = shapely.get_num_coordinates(shapes) > MOST_VERTICES
    shapes[too_many] = None
    sound = np.isin(shapely.get_type_id(shapes), _POLYGONS) & shapely.is_valid(shapes)
    for row in np.flatnonzero(~sound & shapely.is_geometry(shapes)):
        parts = shapely.get_parts(shapely.make_valid(shapes[row], method="structure", keep_collapsed=False))
        shapes[row] = shapely.union_all(parts[shapely.get_dimensions(parts) == 2])
    reasons[~(shapely.area(shapes) >= SMALLEST_AREA)] = "the footprint is not a usable polygon"
    reasons[too_many] = f"the footprint has more than the limit of {MOST_VERTICES:,} vertices"
    shapes[reasons != ""] = None
    return shapes, reasons
