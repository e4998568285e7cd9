"""The real surveys that trials run on. They are found through GPU_ROOF_DATA."""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

import geopandas as gpd
import pandas as pd

from gpu_roof.journal import Journal
from gpu_roof.workflows.scenes import RealScene

SITES = ("delft", "dutch-roofs", "indiana", "new-zealand", "sao-paulo", "vietnam")
"""Intact towns with footprints. The shipped triage model is fitted on these, in this order."""


def data_folder(kind: str) -> Path:
    folder = Path(os.environ.get("GPU_ROOF_DATA", ""), kind)
    if not folder.is_dir():
        sys.exit("Set GPU_ROOF_DATA to the folder of real data. docs/development.md says what it holds.")
    return folder


def real_scene(name: str) -> RealScene:
    kind = "lidar" if (data_folder("lidar") / name).is_dir() else "world"
    return RealScene.from_folder(data_folder(kind) / name, Journal(quiet=True))


def drone_sites() -> Iterator[tuple[str, Path, gpd.GeoDataFrame]]:
    """Each real drone cloud, and its model-labelled outlines, whose ``state`` is roofed or ruin."""
    table = pd.read_csv(Path(__file__).with_name("drone_outlines.csv"))
    for name, cloud, crs in (("portugal", "village.laz", 32629), ("alpe-selle", "alpe_selle.laz", 32632)):
        own = table[table["site"] == name].reset_index()
        outlines = gpd.GeoDataFrame(own[["state"]], geometry=gpd.GeoSeries.from_wkt(own["outline"], crs=crs))
        yield name, data_folder("uav") / name / cloud, outlines
