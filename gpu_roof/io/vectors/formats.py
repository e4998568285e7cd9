"""Vector files and tables of any format: footprints, labels and results."""

import gzip
import io
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj.exceptions import CRSError

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.text import read_table, sniff_encoding
from gpu_roof.journal import Journal, listing

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
JSON_SUFFIXES = (".geojson", ".json", ".geojsonl", ".geojsons", ".ndjson", ".jsonl")
PARQUET_SUFFIXES = (".parquet", ".geoparquet")
MOST_ROWS = 5_000_000
_WKT_STARTS = ("POLYGON", "MULTIPOLYGON", "POINT")
_MOST_UNZIPPED = 2 << 30


@dataclass(frozen=True)
class Layer:
    """One table in a file."""

    path: Path
    source: str
    """What GDAL opens; blank for the formats that are read here."""
    name: str
    geometry: str = "Unknown"

    def read(self, encoding: str | None = None, journal: Journal | None = None) -> gpd.GeoDataFrame:
        """Every row, with a geometry that is null where there is none."""
        journal = journal or Journal(quiet=True)
        recoded = encoding and self.path.suffix.lower() in JSON_SUFFIXES
        with _explained(self.path):
            table = (
                _from_ogr(self, encoding, journal)
                if self.source and not recoded
                else _read_directly(self.path, encoding, journal)
            )
        if not isinstance(table, gpd.GeoDataFrame):
            table = gpd.GeoDataFrame(table, geometry=gpd.GeoSeries([None] * len(table)))
        return table


def list_layers(path: Path) -> list[Layer]:
    """The layers of a file, or of everything in a zip, however deep."""
    if not path.exists():
        raise GpuRoofError(f"{path}: no such file. Check the path.")
    suffix = path.suffix.lower()
    with _explained(path):
        if suffix in (*TEXT_SUFFIXES, *PARQUET_SUFFIXES, ".gz") or (
            suffix in JSON_SUFFIXES and _is_wide(path)
        ):
            return [Layer(path, "", path.stem)]
        sources = [str(path)]
        if suffix == ".zip":
            with zipfile.ZipFile(path) as archive:
                names = [name for name in sorted(archive.namelist()) if not name.startswith("__MACOSX")]
            for kinds in ((".shp", ".gpkg"), (".gdb/gdb",), (".geojson", ".json")):
                if inner := [name.removesuffix("/gdb") for name in names if name.lower().endswith(kinds)]:
                    sources = [f"/vsizip/{path.absolute()}/{name}" for name in inner]
                    break
        return [
            Layer(path, s, str(name), str(kind or ""))
            for s in sources
            for name, kind in pyogrio.list_layers(s)
        ]


def read_vector(
    path: Path, layer: str | None = None, encoding: str | None = None, journal: Journal | None = None
) -> gpd.GeoDataFrame:
    """The layer called ``layer``, or the only one that can hold polygons."""
    layers = list_layers(path)
    if layer is not None:
        choices = [found for found in layers if found.name == layer][:1]
    else:
        areas = [
            found for found in layers if "Polygon" in found.geometry or found.geometry.startswith("Unknown")
        ]
        choices = areas or [found for found in layers if found.geometry] or layers
    if len(choices) != 1:
        cause = f"there is no layer {layer!r}" if layer else f"it has {len(choices)} layers"
        names = listing([found.name for found in choices or layers], 20)
        raise GpuRoofError(f"{path}: {cause}. Pick one with --layer: {names}.")
    return choices[0].read(encoding, journal)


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


@contextmanager
def _explained(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Open rings and measured geometries, which are mended.
            yield
    except UnicodeError:
        raise GpuRoofError(
            f"{path}: its text is in another encoding. Name it, as in --encoding cp1252."
        ) from None
    except (
        DataSourceError,
        DataLayerError,
        CRSError,
        OSError,
        EOFError,
        ValueError,
        LookupError,
        zipfile.BadZipFile,
    ) as error:
        cause = str(error).split(";")[0].split("\n")[0].rstrip(".")
        raise GpuRoofError(f"{path}: cannot be read ({cause}). Export it again as a GeoPackage.") from None


def _is_wide(path: Path) -> bool:
    """GDAL reads JSON in UTF-8 alone."""
    with path.open("rb") as file:
        return sniff_encoding(file.read(400)).startswith(("utf-16", "utf-32"))


def _read_directly(path: Path, encoding: str | None, journal: Journal) -> pd.DataFrame:
    if path.suffix.lower() in PARQUET_SUFFIXES:
        table = gpd.read_parquet(path)
        return table.reset_index(drop=table.index.name is None)
    with (gzip.open if path.suffix.lower() == ".gz" else open)(path, "rb") as file:
        data = file.read(_MOST_UNZIPPED + 1)
    if len(data) > _MOST_UNZIPPED:
        raise ValueError(f"its text is over the limit of {_MOST_UNZIPPED >> 30} GB")
    guess = sniff_encoding(data)
    if encoding is None and guess == "cp1252":
        journal.warn(f"{path}: not UTF-8, so it was read as cp1252. If names look wrong, give --encoding.")
    text = data.decode(encoding or guess).lstrip("\ufeff").rstrip("\x1a")
    if text.lstrip().startswith("{"):  # Microsoft publishes line-delimited GeoJSON as .csv.gz.
        return pyogrio.read_dataframe(io.BytesIO(text.encode()), on_invalid="fix")
    return _with_wkt(read_table(text, path))


def _from_ogr(layer: Layer, encoding: str | None, journal: Journal) -> pd.DataFrame:
    info = pyogrio.read_info(layer.source, layer=layer.name, encoding=encoding)
    if info["features"] > MOST_ROWS:
        raise GpuRoofError(
            f"{layer.path}: it has more than the limit of {MOST_ROWS:,} rows. Clip it to the survey."
        )
    options = {"layer": layer.name, "on_invalid": "fix", "fid_as_index": True}
    table = pyogrio.read_dataframe(layer.source, encoding=encoding, **options)
    if encoding is None and info["driver"] == "ESRI Shapefile":
        table = _mend_encoding(table, layer, journal)
    for name, kind in zip(info["fields"], info["dtypes"], strict=True):
        if name in table and str(kind).startswith(("int", "bool")) and table[name].dtype.kind == "f":
            table[name] = table[name].astype("boolean" if kind == "bool" else "Int64")  # Nulls made it float.
    key = info["fid_column"]
    if key and key not in table and (key != "fid" or (table.index != np.arange(1, len(table) + 1)).any()):
        table.insert(0, key, table.index)  # A primary key that says more than the row number.
    if info["driver"] == "OSM" and "building" in table:
        table = table[table["building"].notna() & (table["building"] != "no")]
        journal.note(f"{layer.path}: only the areas tagged as buildings were taken.")
    return table.reset_index(drop=True)


def _mend_encoding(table: pd.DataFrame, layer: Layer, journal: Journal) -> pd.DataFrame:
    """With no .cpg, a shapefile's text is taken for Latin-1. Today it is more often UTF-8."""
    texts = [name for name in table.columns if table[name].dtype.kind == "O" and name != "geometry"]
    if layer.path.with_suffix(".cpg").exists() or all(
        str(cell).isascii() for name in texts for cell in table[name]
    ):
        return table
    try:
        return table.assign(**{name: table[name].str.encode("latin-1").str.decode("utf-8") for name in texts})
    except (UnicodeError, AttributeError):
        if layer.path.suffix.lower() == ".shp":
            journal.warn(
                f"{layer.path}: it has no .cpg file. If names look wrong, give --encoding, as in cp1254."
            )
        return table


def _with_wkt(table: pd.DataFrame) -> pd.DataFrame:
    """Take a column of WKT as the geometry: in degrees if its numbers allow, else in no known CRS."""
    for name in table.columns:
        if table[name].dropna().head(20).str.upper().str.startswith(_WKT_STARTS).any():
            shapes = gpd.GeoSeries(shapely.from_wkt(table[name].to_numpy(), on_invalid="fix"))
            in_degrees = (abs(shapes.total_bounds) <= (180, 90, 180, 90)).all()
            return gpd.GeoDataFrame(
                table.drop(columns=name), geometry=shapes, crs=4326 if in_degrees else None
            )
    return table
