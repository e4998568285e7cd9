"""The simulated surveys that the default command is timed on. GPU_ROOF_CACHE may name a folder for them."""

import atexit
import math
import os
import shutil
import tempfile
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd
import rasterio
from scipy import ndimage

from gpu_roof.cloud.raster import Grid
from gpu_roof.io.surveys.las import write_las
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.town import Town, simulate_town

TOWN, DENSE_TOWN = TownPlan(seed=1), TownPlan(buildings=200, density=100, seed=1)

town_of = cache(simulate_town)


@cache
def _home() -> Path:
    if kept := os.environ.get("GPU_ROOF_CACHE"):
        return Path(kept)
    folder = Path(tempfile.mkdtemp(prefix="gpu-roof-surveys-"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return folder


def _folder(name: str, write: Callable[[Path], pd.DataFrame]) -> Path:
    """A folder of tiles, with footprints.gpkg. ``write`` fills it, and gives the footprints."""
    folder = _home() / f"survey-{name}"
    if not (folder / "footprints.gpkg").exists():
        folder.mkdir(exist_ok=True)
        write(folder).to_file(folder / "footprints.gpkg")
    return folder


def _town(plan: TownPlan, classified: bool) -> Town:
    town = town_of(plan)
    return town if classified else Town(replace(town.cloud, classes=0 * town.cloud.classes), town.buildings)


def one_file(plan: TownPlan = TOWN, classified: bool = False) -> Path:
    """A town as one LAZ file."""

    def write(folder: Path) -> pd.DataFrame:
        town = _town(plan, classified)
        write_las(town.cloud, town.buildings.crs, folder / "town.laz")
        return town.buildings.geometry

    return _folder(f"{plan.density:g}-{'classified' if classified else 'plain'}", write)


def raster() -> Path:
    """The town as a DSM of 0.5 m. An empty cell takes the height of the nearest that has a point."""

    def write(folder: Path) -> pd.DataFrame:
        town = town_of(TOWN)
        grid = Grid(town.cloud.xyz, 0.5, rim=0)
        tops = grid.tops([replace(town.cloud, early=np.zeros(len(town.cloud), bool))])
        nearest = ndimage.distance_transform_edt(np.isnan(tops), return_distances=False, return_indices=True)
        (rows, columns), (south, west) = tops.shape, grid.origin * grid.size
        place = rasterio.Affine(grid.size, 0, west, 0, -grid.size, south + rows * grid.size)
        shape = {"width": columns, "height": rows, "count": 1, "dtype": "float32", "compress": "deflate"}
        with rasterio.open(folder / "dsm.tif", "w", crs=town.buildings.crs, transform=place, **shape) as file:
            file.write(tops[tuple(nearest)][::-1].astype(np.float32), 1)
        return town.buildings.geometry

    return _folder("raster", write)


def city(copies: int, plan: TownPlan = TOWN) -> Path:
    """An unclassified town, repeated. A copy is four LAZ tiles of about 400 m, cut through buildings."""

    def write(folder: Path) -> pd.DataFrame:
        town, tables = _town(plan, classified=False), []
        bounds = np.reshape(town.cloud.bounds(), (2, 2))
        quarter = (town.cloud.xyz[:, :2] > bounds.mean(axis=0)) @ np.array([1, 2])
        parts = [town.cloud.take(quarter == number) for number in range(4)]
        for copy in range(copies):
            row, column = divmod(copy, math.ceil(copies**0.5))
            move = np.append((column, row) * (bounds[1] - bounds[0]).round(), 0)
            for number, part in enumerate(parts):
                write_las(
                    replace(part, xyz=part.xyz + move), town.buildings.crs, folder / f"{copy}-{number}.laz"
                )
            tables.append(town.buildings.translate(*move[:2]))
        return pd.concat(tables, ignore_index=True)

    return _folder(f"city-{copies}-{plan.buildings}", write)


def assess(folder: Path, footprints: bool = True) -> list[object]:
    """The words of the default command on the survey in ``folder``."""
    given = ["--footprints", folder / "footprints.gpkg"] if footprints else []
    return ["assess", folder, *given, "--out", _home() / "result.gpkg", "--overwrite", "--backend=numpy"]
