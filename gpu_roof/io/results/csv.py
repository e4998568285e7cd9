"""CSV, with a position in place of the outline, and no text that a spreadsheet would run."""

from pathlib import Path

import geopandas as gpd
import pandas as pd

from gpu_roof.io.results.positions import positions
from gpu_roof.io.results.record import Record, write_sidecar
from gpu_roof.io.text import guard


def write_result(table: gpd.GeoDataFrame, record: Record, path: Path) -> None:
    """Write the buildings, and the record beside them."""
    write_layer(table, "", path)
    write_sidecar(record, path)


def write_layer(table: gpd.GeoDataFrame, layer: str, path: Path, geometry_type: str | None = None) -> None:
    """Write the rows of ``table``. It gains ``longitude`` and ``latitude`` unless it has them."""
    rows = pd.DataFrame(table.drop(columns=table.geometry.name))
    if "longitude" not in rows:
        rows[["longitude", "latitude"]] = positions(table)
    for name in rows.columns:
        if rows[name].dtype.kind == "O":
            rows[name] = rows[name].map(guard)
    rows.rename(columns=guard).to_csv(path, index=False)
