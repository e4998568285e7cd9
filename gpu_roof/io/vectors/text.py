"""Tables and GeoJSON as text that GDAL would misread: saved by a spreadsheet, gzipped, or not in UTF-8."""

import gzip
import io
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO

import geopandas as gpd
import pandas as pd
import pyogrio
import shapely

from gpu_roof.io.files import read_start
from gpu_roof.io.text import read_table, sniff_encoding
from gpu_roof.io.vectors.layer import Clip, Layer, touching
from gpu_roof.journal import Journal

TEXT_SUFFIXES = (".csv", ".tsv", ".txt")
JSON_SUFFIXES = (".geojson", ".json", ".geojsonl", ".geojsons", ".ndjson", ".jsonl")
MOST_BYTES = 2 << 30
"""Of text that is held at once."""
_PIECE = 16 << 20
"""Characters that are held at a time while a file is clipped."""
_WKT_STARTS = ("POLYGON", "MULTIPOLYGON", "POINT", "LINESTRING", "MULTILINESTRING")


def layers_of(path: Path) -> list[Layer] | None:
    """The one layer of a text file."""
    suffix = path.suffix.lower()
    wide = suffix in JSON_SUFFIXES and sniff_encoding(read_start(path)).startswith(("utf-16", "utf-32"))
    if suffix not in (*TEXT_SUFFIXES, ".gz") and not wide:
        return None
    return [Layer(path, path.stem, partial(read_text, path))]


def read_text(path: Path, encoding: str | None, journal: Journal, clip: Clip | None) -> pd.DataFrame:
    """A table, with its column of WKT as the geometry, or GeoJSON, whole or a feature a line."""
    with _open(path) as stream:
        data = stream.read(_PIECE)
        if len(data) == _PIECE and not clip:
            data += stream.read(MOST_BYTES)
    if len(data) > MOST_BYTES:
        raise ValueError(f"its text is over the limit of {MOST_BYTES >> 30} GB, which --clip lifts")
    guess = sniff_encoding(data)
    if encoding is None and guess == "cp1252":
        journal.warn(f"{path}: not UTF-8, so it was read as cp1252. If names look wrong, give --encoding.")
    if not clip or len(data) < _PIECE:
        return _parse(data.decode(encoding or guess), path)
    parts, start = [], 0
    with io.TextIOWrapper(_open(path), encoding or guess, newline="") as lines:
        for piece in _pieces(lines):
            table = _parse(piece, path)
            if not isinstance(table, gpd.GeoDataFrame):
                return table
            parts.append(touching(table.set_axis(table.index + start), clip))
            start += len(table)
    return pd.concat([part for part in parts if len(part)] or parts[:1])


def _open(path: Path) -> IO[bytes]:
    return gzip.open(path) if path.suffix.lower() == ".gz" else path.open("rb")  # type: ignore[return-value]


def _pieces(lines: io.TextIOWrapper) -> Iterator[str]:
    """The text in runs of whole rows, each of which can be parsed alone."""
    first = lines.readline(MOST_BYTES).lstrip("\ufeff")
    is_json = first.lstrip().startswith("{")
    if is_json and ("FeatureCollection" in first or not first.rstrip().endswith("}")):
        yield first + lines.read(MOST_BYTES)
        return
    lead = first
    while rows := lines.read(_PIECE) + lines.readline(_PIECE):
        while (
            not is_json
            and rows.count('"') % 2
            and (more := lines.readline(_PIECE))
            and len(rows) < 2 * _PIECE
        ):
            rows += more  # A quoted cell runs over the end of the line.
        yield lead + rows
        lead = "" if is_json else first


def _parse(text: str, path: Path) -> pd.DataFrame:
    text = text.lstrip("\ufeff").rstrip("\x1a")
    if text.lstrip().startswith("{"):  # Microsoft publishes line-delimited GeoJSON as .csv.gz.
        return pyogrio.read_dataframe(io.BytesIO(text.encode()), on_invalid="fix")
    return _with_wkt(read_table(text, path))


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
