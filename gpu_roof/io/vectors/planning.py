"""Reading the layers that a response is planned on: districts or sectors, and roads."""

from pathlib import Path

import geopandas as gpd
import pandas as pd
import shapely

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.vectors.formats import list_layers
from gpu_roof.journal import listing

_POLYGONS, _LINES = 2, 1  # Their dimensions.
_OSM_ROADS = "lines"  # Of the layers in an OpenStreetMap file, this has the roads, among rivers and fences.


def read_districts(source: Path | gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The polygons of a file or a table."""
    return _read(source, _POLYGONS, "Polygon", "--areas")


def read_roads(source: Path | gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The lines of a file or a table. Of OpenStreetMap's, only the highways."""
    roads = _read(source, _LINES, "LineString", "--roads")
    return roads[roads["highway"].notna()].reset_index(drop=True) if "highway" in roads else roads


def _read(source: Path | gpd.GeoDataFrame, dimension: int, kind: str, flag: str) -> gpd.GeoDataFrame:
    if isinstance(source, gpd.GeoDataFrame):
        name, table = f"The table for {flag}", source
    elif isinstance(source, pd.DataFrame):
        raise GpuRoofError(f"The table for {flag} has no geometry. Give a GeoDataFrame.")
    else:
        layers = list_layers(source)
        fitting = [layer for layer in layers if kind in layer.geometry] or layers
        fitting = [layer for layer in fitting if layer.name == _OSM_ROADS] or fitting
        if len(fitting) != 1:
            names = listing([layer.name for layer in fitting], 20)
            raise GpuRoofError(f"{source}: it has the layers {names}. Save the one for {flag} by itself.")
        name, table = str(source), fitting[0].read()
    table = table[shapely.get_dimensions(table.geometry.to_numpy()) == dimension]
    if table.empty:
        raise GpuRoofError(f"{name}: it holds no {kind}, which {flag} needs. Give another layer.")
    return table.reset_index(drop=True)
