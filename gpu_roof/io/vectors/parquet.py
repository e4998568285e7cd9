"""GeoParquet, as Overture and others publish footprints."""

import io
import json
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq
import shapely

from gpu_roof.io.vectors.layer import Clip, Layer, check_size, touching
from gpu_roof.journal import Journal

_BATCH = 100_000
"""Rows that are held at a time while a file is clipped."""


def layers_of(path: Path) -> list[Layer] | None:
    """The one layer of a GeoParquet file."""
    if path.suffix.lower() not in (".parquet", ".geoparquet"):
        return None
    return [Layer(path, path.stem, partial(_read, path))]


def _read(path: Path, encoding: str | None, journal: Journal, clip: Clip | None) -> pd.DataFrame:
    if clip is None:
        check_size(path, pq.read_metadata(path).num_rows if path.is_file() else 0)
        return _with_index_as_column(gpd.read_parquet(path))
    parts = list(_clipped(path, clip))
    return pd.concat([part for part in parts if len(part)] or parts[:1])


def _clipped(path: Path, clip: Clip) -> Iterator[gpd.GeoDataFrame]:
    """An empty table of the file's columns, then the wanted rows of each batch."""
    with pq.ParquetFile(path) as file:
        empty, start = _as_frame(file.schema_arrow.empty_table()), 0
        yield empty
        bounds = shapely.total_bounds(clip(empty.crs))
        for group in range(file.num_row_groups):
            near = _near(file, group, bounds)
            done = 0
            for batch in file.iter_batches(_BATCH, [group]) if near.any() else ():
                rows = np.flatnonzero(near[done : done + len(batch)])
                if len(rows):
                    table = _as_frame(pa.Table.from_batches([batch], file.schema_arrow).take(rows))
                    yield touching(table.set_axis(start + done + rows), clip)
                done += len(batch)
            start += len(near)


def _near(file: pq.ParquetFile, group: int, bounds: np.ndarray) -> np.ndarray:
    """Mask of the rows of a group that may touch ``bounds``: all, unless each row carries its own bounds."""
    geo = json.loads(file.schema_arrow.metadata[b"geo"])
    covering = geo["columns"][geo["primary_column"]].get("covering", {}).get("bbox")
    if not covering:
        return np.ones(file.metadata.row_group(group).num_rows, bool)
    table = file.read_row_group(group, sorted({column for column, _ in covering.values()}))
    side = {
        name: pc.struct_field(table[column], field).to_numpy() for name, (column, field) in covering.items()
    }
    west, south, east, north = bounds
    return (side["xmax"] >= west) & (side["xmin"] <= east) & (side["ymax"] >= south) & (side["ymin"] <= north)


def _as_frame(table: pa.Table) -> gpd.GeoDataFrame:
    """GeoPandas makes out GeoParquet's metadata only in a file, so one is made in memory."""
    memory = io.BytesIO()
    pq.write_table(table, memory, compression="none")
    return _with_index_as_column(gpd.read_parquet(memory))


def _with_index_as_column(table: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    return table.reset_index(drop=table.index.name is None)
