"""Vector files and tables of any format: footprints, labels and results."""

from pathlib import Path

import geopandas as gpd
import pandas as pd

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.vectors import ogr, parquet, text
from gpu_roof.io.vectors.layer import Layer, explained
from gpu_roof.journal import Journal, listing

FORMATS = (parquet.layers_of, text.layers_of, ogr.layers_of)
"""Each gives the layers of a file, or None if the file is not of its format."""


def list_layers(path: Path) -> list[Layer]:
    """The layers of a file, or of everything in a zip, however deep its folders."""
    if not path.exists():
        raise GpuRoofError(f"{path}: no such file. Check the path.")
    with explained(path):
        return next(layers for layers_of in FORMATS if (layers := layers_of(path)) is not None)


def pick_layer(path: Path, layer: str | None = None) -> Layer:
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
    return choices[0]


def read_vector(
    path: Path, layer: str | None = None, encoding: str | None = None, journal: Journal | None = None
) -> gpd.GeoDataFrame:
    """Every row of the layer that ``pick_layer`` gives."""
    return pick_layer(path, layer).read(encoding, journal)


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
