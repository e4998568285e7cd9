"""Result files: one row a building, and a record of how they were made."""

import json
import sqlite3
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError, FeatureError

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.atomic import staged
from gpu_roof.io.crs import WGS84, reproject
from gpu_roof.io.results.columns import flatten, shapefile_names
from gpu_roof.io.results.styles import add_qgis_style, write_kml
from gpu_roof.io.text import guard

FORMAT_VERSION = 1
"""Of the columns and the record together. Raise it, and migrate on reading, when either changes meaning."""
KEY = "gpu_roof"
LAYER = "buildings"
SHAPE_FORMATS = (".gpkg", ".geojson", ".shp")
_SHAPEFILE_PARTS = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx")

Record = dict[str, Any]


def check_fit(footprints: gpd.GeoDataFrame, path: Path) -> None:
    """Refuse, before any long work, a format that would lose part of the footprints' attributes."""
    if path.suffix.lower() == ".shp":
        shapefile_names(footprints, path)


def write_result(table: gpd.GeoDataFrame, record: Record, path: Path) -> None:
    """Write ``table`` in the format that the suffix of ``path`` names."""
    with _drafted(path) as draft:
        WRITERS[path.suffix.lower()](flatten(table), record, draft)


def write_shapes(table: gpd.GeoDataFrame, layer: str, path: Path) -> None:
    """Write plain polygons, such as holes or footprints, in one of ``SHAPE_FORMATS``."""
    suffix = path.suffix.lower()
    with _drafted(path) as draft:
        table = table.to_crs(WGS84) if suffix == ".geojson" else table
        options = {"VERSION": "1.2"} if suffix == ".gpkg" else {}
        pyogrio.write_dataframe(table, draft, layer=layer, geometry_type="Polygon", dataset_options=options)


@contextmanager
def _drafted(path: Path) -> Iterator[Path]:
    parts = _SHAPEFILE_PARTS if path.suffix.lower() == ".shp" else ()
    with staged(path, parts) as draft, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # GDAL remarks on every odd geometry that it keeps.
        try:
            yield draft
        except (DataSourceError, DataLayerError, FeatureError, sqlite3.Error) as error:
            raise OSError(str(error)) from None


def read_record(path: Path) -> Record:
    """The record stored with a result; empty for a file that another program wrote."""
    try:
        if path.suffix.lower() == ".gpkg":
            record = json.loads((pyogrio.read_info(path, layer=0)["dataset_metadata"] or {})[KEY])
        elif path.suffix.lower() == ".geojson":
            record = json.loads(path.read_bytes())[KEY]
        else:
            record = json.loads(sidecar(path).read_bytes())
        version = int(record["format"])
    except (OSError, KeyError, TypeError, ValueError, DataSourceError, DataLayerError):
        return {}
    if version > FORMAT_VERSION:
        raise GpuRoofError(f"{path}: written in format {version}, by a newer gpu-roof. Upgrade to read it.")
    return record


def sidecar(path: Path) -> Path:
    """Where the record goes when the format has no room for it."""
    return path.with_name(path.name + ".json")


def centres(table: gpd.GeoDataFrame) -> np.ndarray:
    """Longitude and latitude (B, 2) of a point on each building; NaN where it has no geometry."""
    shapes = table.geometry.to_numpy()
    known = np.isfinite(shapely.bounds(shapes)).all(axis=1) & np.isfinite(shapely.length(shapes))
    xy, owner = shapely.get_coordinates(shapely.point_on_surface(shapes[known]), return_index=True)
    lonlat = np.full((len(table), 2), np.nan)
    lonlat[np.flatnonzero(known)[owner]] = reproject(xy, table.crs, WGS84)
    return np.where(np.isfinite(lonlat), lonlat, np.nan).round(7)


def _geopackage(table: gpd.GeoDataFrame, record: Record, path: Path) -> None:
    pyogrio.write_dataframe(
        table,
        path,
        layer=LAYER,
        driver="GPKG",
        promote_to_multi=False,
        dataset_metadata={KEY: json.dumps(record)},
        dataset_options={"VERSION": "1.2"},  # Older desktop GIS warns about anything later.
    )
    add_qgis_style(path, LAYER)


def _geojson(table: gpd.GeoDataFrame, record: Record, path: Path) -> None:
    options = {
        "RFC7946": "YES",
        "COORDINATE_PRECISION": "9",
        "FOREIGN_MEMBERS_COLLECTION": json.dumps({KEY: record}),
    }
    pyogrio.write_dataframe(table.to_crs(WGS84), path, layer=LAYER, driver="GeoJSON", layer_options=options)


def _shapefile(table: gpd.GeoDataFrame, record: Record, path: Path) -> None:
    renames = shapefile_names(table, path)
    table = table.rename(columns=renames)
    table.loc[~table.geom_type.isin(["Polygon", "MultiPolygon"]), table.geometry.name] = None
    pyogrio.write_dataframe(table, path, driver="ESRI Shapefile", encoding="UTF-8")
    sidecar(path).write_text(json.dumps(record | {"shortened_columns": renames}, indent=2))


def _csv(table: gpd.GeoDataFrame, record: Record, path: Path) -> None:
    rows = pd.DataFrame(table.drop(columns=table.geometry.name))
    rows[["longitude", "latitude"]] = centres(table)
    for name in rows.columns:
        if rows[name].dtype.kind == "O":
            rows[name] = rows[name].map(guard)
    rows.rename(columns=guard).to_csv(path, index=False)
    sidecar(path).write_text(json.dumps(record, indent=2))


WRITERS = {".gpkg": _geopackage, ".geojson": _geojson, ".shp": _shapefile, ".csv": _csv, ".kml": write_kml}
