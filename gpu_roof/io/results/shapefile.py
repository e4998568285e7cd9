"""ESRI Shapefile, whose limits must never cut a user's data silently."""

from pathlib import Path

import geopandas as gpd
import pandas as pd
import pyogrio

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.results.columns import flatten, free_names
from gpu_roof.io.results.record import Record, write_sidecar

PARTS = (".shx", ".dbf", ".prj", ".cpg", ".qix", ".sbn", ".sbx")
"""The suffixes of the files that belong with a .shp."""
# The limits of the dBASE table that holds the attributes.
_NAME_BYTES = 10
_TEXT_BYTES = 254
_MOST_COLUMNS = 255


def write_result(table: gpd.GeoDataFrame, record: Record, path: Path) -> None:
    """Write the buildings, and beside them the record, which gains the full names of shortened columns."""
    renames = short_names(table, path)
    table = table.rename(columns=renames)
    table.loc[~table.geom_type.isin(["Polygon", "MultiPolygon"]), table.geometry.name] = None
    pyogrio.write_dataframe(table, path, driver="ESRI Shapefile", encoding="UTF-8")
    write_sidecar(record | {"shortened_columns": renames}, path)


def write_layer(table: gpd.GeoDataFrame, layer: str, path: Path, geometry_type: str | None = None) -> None:
    """Write a plain layer, with no record."""
    table = table.rename(columns=short_names(table, path))
    pyogrio.write_dataframe(table, path, layer=layer, geometry_type=geometry_type, encoding="UTF-8")


def short_names(table: pd.DataFrame, path: Path) -> dict[object, str]:
    """Short names for the long columns of ``table``. An error if a shapefile would lose anything else."""
    remedy = "Write a .gpkg instead."
    if len(table.columns) > _MOST_COLUMNS:
        raise GpuRoofError(f"{path}: a shapefile holds at most {_MOST_COLUMNS} columns. {remedy}")
    for name, cells in flatten(table).items():
        texts = (cell for cell in cells if isinstance(cell, str))
        if cells.dtype.kind == "O" and any(len(text.encode()) > _TEXT_BYTES for text in texts):
            raise GpuRoofError(
                f"{path}: a shapefile would cut the column {name} at {_TEXT_BYTES} bytes. {remedy}"
            )
    return free_names(table.columns, (), _NAME_BYTES)
