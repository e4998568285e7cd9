"""Vector files and tables of any format: footprints, labels and results."""

import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.text import read_table
from gpu_roof.journal import listing

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
_WKT_STARTS = ("POLYGON", "MULTIPOLYGON", "POINT")


def read_vector(path: Path, layer: str | None = None, encoding: str | None = None) -> gpd.GeoDataFrame:
    """Every row of a file, with a ``geometry`` column that is null where there is none."""
    if not path.exists():
        raise GpuRoofError(f"{path}: no such file. Check the path.")
    try:
        if path.suffix.lower() in TEXT_SUFFIXES:
            table = _from_text(read_table(path, encoding))
        else:
            table = _from_ogr(path, layer, encoding)
    except UnicodeError:
        raise GpuRoofError(
            f"{path}: its text is in another encoding. Name it, as in --encoding cp1252."
        ) from None
    except (DataSourceError, DataLayerError, OSError, ValueError, LookupError) as error:
        cause = str(error).split(";")[0].rstrip(".")
        raise GpuRoofError(f"{path}: cannot be read ({cause}). Export it again as a GeoPackage.") from None
    if not isinstance(table, gpd.GeoDataFrame):
        table = gpd.GeoDataFrame(table, geometry=gpd.GeoSeries([None] * len(table)))
    return table


def find_column(table: pd.DataFrame, name: str) -> str | None:
    """The column called ``name``, exactly or else in any case."""
    alike = [column for column in table.columns if str(column).strip().lower() == name.lower()]
    return name if name in table.columns else alike[0] if alike else None


def need_column(table: pd.DataFrame, name: str, source: object, flag: str) -> str:
    """As ``find_column``, or an error that lists the columns."""
    column = find_column(table, name)
    if column is None:
        columns = listing([column for column in table.columns if column != "geometry"], 20) or "none"
        raise GpuRoofError(f"{source}: there is no column {name!r}. Pick one with {flag}; it has {columns}.")
    return column


def _from_ogr(path: Path, layer: str | None, encoding: str | None) -> pd.DataFrame:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Open rings and measured geometries, which are mended.
        layer = _choose_layer(path, layer)
        table = pyogrio.read_dataframe(
            path, layer=layer, encoding=encoding, on_invalid="fix", fid_as_index=True
        )
        info = pyogrio.read_info(path, layer=layer, encoding=encoding)
    for name, kind in zip(info["fields"], info["dtypes"], strict=True):
        if name in table and str(kind).startswith(("int", "bool")) and table[name].dtype.kind == "f":
            table[name] = table[name].astype("boolean" if kind == "bool" else "Int64")  # Nulls made it float.
    key = info["fid_column"]
    if key and key not in table and (key != "fid" or (table.index != np.arange(1, len(table) + 1)).any()):
        table.insert(0, key, table.index)  # A primary key that says more than the row number.
    return table.reset_index(drop=True)


def _choose_layer(path: Path, layer: str | None) -> str:
    layers = [(str(name), str(kind or "")) for name, kind in pyogrio.list_layers(path)]
    names = [name for name, _ in layers]
    if layer is not None and layer not in names:
        raise GpuRoofError(f"{path}: there is no layer {layer!r}. --layer can be {listing(names, 20)}.")
    areas = [name for name, kind in layers if "Polygon" in kind or kind.startswith("Unknown")]
    choices = [layer] if layer else areas or [name for name, kind in layers if kind] or names
    if len(choices) != 1:
        raise GpuRoofError(
            f"{path}: it has {len(choices)} layers. Pick one with --layer: {listing(choices, 20)}."
        )
    return choices[0]


def _from_text(table: pd.DataFrame) -> pd.DataFrame:
    """Take a column of WKT as the geometry: in degrees if its numbers allow, else in no known CRS."""
    for name in table.columns:
        if table[name].dropna().head(20).str.upper().str.startswith(_WKT_STARTS).any():
            shapes = gpd.GeoSeries(shapely.from_wkt(table[name].to_numpy(), on_invalid="fix"))
            in_degrees = (abs(shapes.total_bounds) <= (180, 90, 180, 90)).all()
            return gpd.GeoDataFrame(
                table.drop(columns=name), geometry=shapes, crs=4326 if in_degrees else None
            )
    return table
