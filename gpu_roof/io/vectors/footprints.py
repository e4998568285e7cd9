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
from gpu_roof.io.crs import is_local_grid, is_map_crs
from gpu_roof.io.vectors.formats import need_column, pick_layer
from gpu_roof.io.vectors.layer import Clip, touching
from gpu_roof.journal import Journal

MOST_VERTICES = 5000
"""In one outline, once it is simplified. Testing points against it takes time in proportion."""
SMALLEST_AREA = 0.01
"""Square metres. A smaller polygon is a sliver left by editing."""
_INTRICATE, _TOLERANCE = 500, 0.01
"""An outline with more vertices is simplified, by this many metres, which no survey can tell."""
_CLOSING_GAP = 0.01
"""Share of a line's length within which its ends must meet for it to be an outline."""
_POLYGONS = (shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON)


@dataclass(frozen=True)
class Footprints:
    """The user's rows, untouched."""

    name: str
    table: gpd.GeoDataFrame
    ids: pd.Series
    clipped: bool = False
    """The file may hold more rows, away from the survey."""


def read_footprints(
    source: Any,
    id_field: str | None,
    layer: str | None,
    encoding: str | None,
    journal: Journal,
    name: str = "the footprint table",
    clip: Clip | None = None,
) -> Footprints:
    """Footprints from a path, a GeoDataFrame or a GeoSeries.

    With no ``id_field``, a row's id is its number in the whole source, whether or not ``clip`` drops others.
    """
    if isinstance(source, Footprints):
        return source
    if isinstance(source, str | os.PathLike):
        name, table = str(source), pick_layer(Path(source), layer).read(encoding, journal, clip)
    elif isinstance(source, gpd.GeoDataFrame | gpd.GeoSeries):
        table = gpd.GeoDataFrame(geometry=source) if isinstance(source, gpd.GeoSeries) else source
        table = touching(table.reset_index(drop=True), clip)
    else:
        raise GpuRoofError(f"Footprints must be a path or a GeoDataFrame, not {type(source).__name__}.")
    if clip and len(table) == 0:
        raise GpuRoofError(
            f"{name}: no footprint in it touches the survey. Check that both are of one place, or give the "
            "cloud's true CRS with --crs. gpu-roof check prints the survey's bounds."
        )
    if clip:
        journal.tell(f"{len(table):,} footprints of {name} touch the survey. --clip leaves out any others.")
    numbers, table = (
        pd.Series(table.index.to_numpy(np.int64)),
        _mended(table.reset_index(drop=True), name, journal),
    )
    if id_field is None:
        return Footprints(name, table, numbers, bool(clip))
    ids = table[need_column(table, id_field, name, "--id-field")]
    if ids.duplicated().any() or ids.isna().any():
        journal.warn(f"{name}: some values of {id_field} are repeated or blank. Every row is kept.")
    return Footprints(name, table, ids, bool(clip))


def outlines_among(shapes: np.ndarray) -> np.ndarray:
    """``shapes``, with closed lines made polygons if they outnumber the polygons, as in a CAD drawing."""
    dimensions = shapely.get_dimensions(shapes)
    lines, polygons = np.flatnonzero(dimensions == 1), (dimensions == 2).sum()
    if len(lines) <= polygons:
        return shapes
    enclosed = np.array([_enclosed(line) for line in shapes[lines]], dtype=object)
    closed = shapely.is_geometry(enclosed)
    shapes = shapes.copy()
    if closed.sum() > polygons:
        shapes[lines[closed]] = enclosed[closed]
    return shapes


def _enclosed(lines: shapely.Geometry) -> shapely.Geometry | None:
    """What the closed parts of a line enclose. A ring within another is a courtyard."""
    area = None
    for part in shapely.get_parts(shapely.line_merge(lines)):
        xy = shapely.get_coordinates(part)
        if len(xy) >= 4 and np.hypot(*(xy[0] - xy[-1])) <= _CLOSING_GAP * part.length < np.inf:
            ring = shapely.make_valid(shapely.Polygon(xy), method="structure", keep_collapsed=False)
            area = ring if area is None else area ^ ring
    return area


def _mended(table: gpd.GeoDataFrame, name: str, journal: Journal) -> gpd.GeoDataFrame:
    """With outlines as polygons, and with no geometry or CRS that could not be written back."""
    stored = table.geometry.to_numpy()
    xy, owner = shapely.get_coordinates(stored, return_index=True)
    shapes = stored.copy()
    shapes[owner[~np.isfinite(xy).all(axis=1)]] = None
    shapes = outlines_among(shapes)
    polygons = shapely.get_dimensions(shapes) == 2
    if not polygons.any():
        raise GpuRoofError(
            f"{name}: it holds no polygons or closed lines. Give the outlines of the buildings."
        )
    if drawn := int((polygons & (shapely.get_dimensions(stored) == 1)).sum()):
        journal.tell(f"{drawn:,} closed lines in {name} were taken as outlines.")
    crs = table.crs if is_map_crs(table.crs) or is_local_grid(table.crs) else None
    table = table.set_crs(crs, allow_override=True)
    return table.set_geometry(gpd.GeoSeries(shapes, crs=crs, name=table.geometry.name))


def repair_outlines(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Valid polygons from geometries in metres, and the reason for each that cannot be made one."""
    shapes, reasons = shapes.copy(), np.full(len(shapes), "", dtype=object)
    intricate = shapely.get_num_coordinates(shapes) > _INTRICATE
    shapes[intricate] = shapely.simplify(shapes[intricate], _TOLERANCE, preserve_topology=False)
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
