"""All that GDAL reads: GeoPackages, shapefiles, GeoJSON, DXF and the rest, loose or in a zip."""

from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyproj import CRS

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.files import File, gdal_name, read_start, zip_members
from gpu_roof.io.vectors import text
from gpu_roof.io.vectors.layer import MOST_ROWS, Clip, Layer, check_size
from gpu_roof.io.vrt import is_vrt, vrt_sources
from gpu_roof.journal import Journal

_IN_ZIPS = ((".shp", ".gpkg"), (".gdb/gdb",), (".geojson", ".json"), (".kml", ".gml", ".dxf", ".fgb", ".tab"))
"""A zip gives its files of the first of these that it has."""
_SERVICES = (b"<ogrwfsdatasource", b"wfs_capabilities", b"gdal_streamed_alg")
"""What marks a file that describes data elsewhere."""


def layers_of(path: Path) -> list[Layer]:
    """The layers of a file or a folder, or of the files in a zip."""
    files: list[File] = [path]
    if path.suffix.lower() == ".zip":
        members = zip_members(path)
        found = ([file for file in members if str(file).lower().endswith(kinds)] for kinds in _IN_ZIPS)
        files = [*next(filter(None, found), [])]
        if not files:
            raise ValueError("it holds no shapefile, GeoPackage or GeoJSON; a zip within it is not read")
    for file in files:
        _refuse_services(file)
    return [
        Layer(path, str(name), partial(_read, path, source, str(name)), str(geometry or ""))
        for source in (gdal_name(file).removesuffix("/gdb") for file in files)
        for name, geometry in pyogrio.list_layers(source)
    ]


def _refuse_services(file: File) -> None:
    head = read_start(file).lower() if file.is_file() else b""
    if any(mark in head for mark in _SERVICES):
        raise GpuRoofError(
            f"{file}: it points off this machine, and nothing is fetched. Download the data itself."
        )
    for source in vrt_sources(file) if is_vrt(head) else []:
        _refuse_services(source)


def _read(
    path: Path, source: str, name: str, encoding: str | None, journal: Journal, clip: Clip | None
) -> pd.DataFrame:
    if encoding and path.suffix.lower() in text.JSON_SUFFIXES:  # GDAL reads JSON in UTF-8 alone.
        return text.read_text(path, encoding, journal, clip)
    info = pyogrio.read_info(source, layer=name, encoding=encoding)
    options: dict[str, Any] = {"layer": name, "encoding": encoding, "on_invalid": "fix", "fid_as_index": True}
    if clip and info["geometry_type"]:
        bounds = shapely.total_bounds(clip(CRS(info["crs"]) if info["crs"] else None))
        table = pyogrio.read_dataframe(source, bbox=tuple(np.nan_to_num(bounds)), **options).sort_index()
        # A GeoPackage counts its features from 1, and most other formats from 0.
        first = pyogrio.read_dataframe(source, max_features=1, **options).index
        numbers = table.index - int(1 in first)
    else:
        check_size(path, info["features"])
        limit = MOST_ROWS + 1 if info["features"] < 0 and info["driver"] != "OSM" else None
        table = pyogrio.read_dataframe(source, max_features=limit, **options)
        numbers = pd.RangeIndex(len(table))
    check_size(path, len(table))
    if encoding is None and info["driver"] == "ESRI Shapefile":
        table = _mend_encoding(table, path, journal)
    for column, kind in zip(info["fields"], info["dtypes"], strict=True):
        if column in table and str(kind).startswith(("int", "bool")) and table[column].dtype.kind == "f":
            table[column] = table[column].astype(
                "boolean" if kind == "bool" else "Int64"
            )  # Nulls made it float.
    key = info["fid_column"]
    if key and key not in table and (key != "fid" or (table.index != numbers + 1).any()):
        table.insert(0, key, table.index)  # A primary key that says more than the row number.
    table.index = numbers.rename(None)
    if info["driver"] == "OSM" and "building" in table:
        table = table[table["building"].notna() & (table["building"] != "no")]
        table = table if clip else table.reset_index(drop=True)
        journal.note(f"{path}: only the areas tagged as buildings were taken.")
    return table


def _mend_encoding(table: pd.DataFrame, path: Path, journal: Journal) -> pd.DataFrame:
    """With no .cpg, a shapefile's text is taken for Latin-1. Today it is more often UTF-8."""
    texts = [name for name in table.columns if table[name].dtype.kind == "O" and name != "geometry"]
    if path.with_suffix(".cpg").exists() or all(
        str(cell).isascii() for name in texts for cell in table[name]
    ):
        return table
    try:
        return table.assign(**{name: table[name].str.encode("latin-1").str.decode("utf-8") for name in texts})
    except (UnicodeError, AttributeError):
        if path.suffix.lower() == ".shp":
            journal.warn(f"{path}: it has no .cpg file. If names look wrong, give --encoding, as in cp1254.")
        return table
