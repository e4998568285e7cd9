"""GeoJSON, always in WGS 84."""

import json
from pathlib import Path

import geopandas as gpd
import pyogrio

from gpu_roof.io.crs import WGS84
from gpu_roof.io.results.record import KEY, LAYER, Record

_OPTIONS = {"RFC7946": "YES", "COORDINATE_PRECISION": "9"}  # Nine decimals keep a tenth of a millimetre.


def write_result(table: gpd.GeoDataFrame, record: Record, path: Path) -> None:
    """Write the buildings, with the record as a member of the feature collection."""
    options = _OPTIONS | {"FOREIGN_MEMBERS_COLLECTION": json.dumps({KEY: record})}
    pyogrio.write_dataframe(table.to_crs(WGS84), path, layer=LAYER, driver="GeoJSON", layer_options=options)


def write_layer(table: gpd.GeoDataFrame, layer: str, path: Path, geometry_type: str | None = None) -> None:
    """Write a plain layer, with no record."""
    pyogrio.write_dataframe(table.to_crs(WGS84), path, layer=layer, geometry_type=geometry_type)


def read_record(path: Path) -> Record:
    """The record among the members of the feature collection."""
    return json.loads(path.read_bytes())[KEY]
