"""Writing a table in the format that a file's suffix names, and reading the record of a result."""

import sqlite3
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

import geopandas as gpd
from pyogrio.errors import DataLayerError, DataSourceError, FeatureError
from pyproj import CRS

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.atomic import staged
from gpu_roof.io.crs import is_local_grid
from gpu_roof.io.results import csv, geojson, geopackage, gpx, kml, shapefile
from gpu_roof.io.results.columns import flatten
from gpu_roof.io.results.edits import seal, write_ahead_log
from gpu_roof.io.results.record import FORMAT_VERSION, Record, read_sidecar

WRITERS: dict[str, Callable[..., None]] = {
    ".gpkg": geopackage.write_result,
    ".geojson": geojson.write_result,
    ".shp": shapefile.write_result,
    ".csv": csv.write_result,
    ".kml": kml.write_result,
}
"""For a result: one row a building, and the record."""
LAYER_WRITERS = {
    ".gpkg": geopackage.write_layer,
    ".geojson": geojson.write_layer,
    ".shp": shapefile.write_layer,
    ".csv": csv.write_layer,
}
"""For any other table with geometry."""
_PIN_WRITERS = {".gpx": gpx.write_worksites, ".kml": kml.write_worksites}
_RECORD_READERS = {".gpkg": geopackage.read_record, ".geojson": geojson.read_record}
_ALWAYS_IN_DEGREES = (".geojson", ".kml", ".gpx")
SHAPE_FORMATS = (".gpkg", ".geojson", ".shp")
WORKSITE_FORMATS = (*LAYER_WRITERS, *_PIN_WRITERS)


def check_fit(table: gpd.GeoDataFrame, path: Path) -> None:
    """Refuse, before any long work, a format that would lose part of the attributes in ``table``."""
    if path.suffix.lower() == ".shp":
        shapefile.short_names(table, path)


def check_crs(crs: CRS | None, path: Path) -> None:
    """Refuse a format that is always in longitude and latitude, for data that has none."""
    if is_local_grid(crs) and path.suffix.lower() in _ALWAYS_IN_DEGREES:
        raise GpuRoofError(
            f"{path}: this format needs longitude and latitude, and the survey is in a local grid. "
            "Write a .gpkg or a .shp, or give the survey's true CRS with --crs."
        )


def write_result(table: gpd.GeoDataFrame, record: Record, path: Path, **extras: object) -> None:
    """Write a result in one of the formats of ``WRITERS``, whose writer is also given ``extras``."""
    with _drafted(path, table.crs) as draft:
        WRITERS[path.suffix.lower()](flatten(table), record, draft, **extras)


def write_layer(table: gpd.GeoDataFrame, layer: str, path: Path, geometry_type: str | None = None) -> None:
    """Write a table with no record, such as the totals by area, in a format of ``LAYER_WRITERS``."""
    with _drafted(path, table.crs) as draft:
        LAYER_WRITERS[path.suffix.lower()](flatten(table), layer, draft, geometry_type)


def write_shapes(table: gpd.GeoDataFrame, layer: str, path: Path) -> None:
    """Write plain polygons, such as holes or footprints, in one of ``SHAPE_FORMATS``."""
    write_layer(table, layer, path, "Polygon")


def write_worksites(worksites: gpd.GeoDataFrame, path: Path) -> None:
    """Write the ranked list in one of ``WORKSITE_FORMATS``."""
    if path.suffix.lower() in _PIN_WRITERS:
        with _drafted(path, worksites.crs) as draft:
            _PIN_WRITERS[path.suffix.lower()](worksites, draft)
    else:
        write_layer(worksites, "worksites", path, "Point")


def read_record(path: Path) -> Record:
    """The record stored with the result at ``path``; empty for a file that another program wrote."""
    try:
        record = _RECORD_READERS.get(path.suffix.lower(), read_sidecar)(path)
        version = int(record["format"])
    except (OSError, KeyError, TypeError, ValueError, DataSourceError, DataLayerError):
        return {}
    if version > FORMAT_VERSION:
        raise GpuRoofError(f"{path}: written in format {version}, by a newer gpu-roof. Upgrade to read it.")
    return record


@contextmanager
def _drafted(path: Path, crs: CRS | None) -> Iterator[Path]:
    """A draft that takes the place of ``path`` when it is whole, and is then sealed as unedited."""
    check_crs(crs, path)
    parts = shapefile.PARTS if path.suffix.lower() == ".shp" else ()
    with staged(path, parts) as draft, warnings.catch_warnings():
        warnings.simplefilter("ignore")  # GDAL remarks on every odd geometry that it keeps.
        try:
            yield draft
        except (DataSourceError, DataLayerError, FeatureError, sqlite3.Error) as error:
            raise OSError(str(error)) from None
        write_ahead_log(path).unlink(missing_ok=True)  # SQLite would replay the old file's log on the new.
    seal(path)
