"""Areas to count by: the user's districts, or the cells of a grid."""

from dataclasses import dataclass
from typing import Self

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gpu_roof.cloud.index import cell_key, cell_of
from gpu_roof.grades import GRADES
from gpu_roof.io.crs import WorkingCrs
from gpu_roof.io.vectors.formats import find_column
from gpu_roof.io.vectors.labels import as_text

ELSEWHERE = "Outside the areas"
GRADE_COLUMNS = dict(
    zip(GRADES, ("destroyed", "damaged", "possibly", "no_damage", "unanalysed"), strict=True)
)
"""The summary's column for each grade. The names fit a shapefile."""
CELL_SIZES = (100, 200, 500, 1000)
"""Metres. A grid takes the finest of these that keeps to ``MOST_CELLS``."""
MOST_CELLS = 200
"""With buildings in them: about as many rows as a person will read."""
_NAME_UNIT = 100  # A cell is named by its south-west corner, in hundreds of metres.
_NAME_FIELDS = ("name", "sector", "district", "area", "ward", "zone")


@dataclass(frozen=True)
class Areas:
    """Named polygons, and which of them each building is in."""

    names: list[str]
    shapes: np.ndarray
    """In the working CRS. That of ``ELSEWHERE`` is None."""
    owner: np.ndarray
    """(B,) the area of each building."""

    @classmethod
    def of_districts(cls, districts: gpd.GeoDataFrame, xy: np.ndarray, working_crs: WorkingCrs) -> Self:
        """The polygons of ``districts``. Where they overlap, a building counts in the smallest alone."""
        shapes = working_crs.shapes_to_metres(districts.geometry.to_numpy(), districts.crs or working_crs.crs)
        shapes = shapely.make_valid(shapes, method="structure", keep_collapsed=False)
        order = np.argsort(np.nan_to_num(shapely.area(shapes)), kind="stable")
        area, building = shapely.STRtree(shapely.points(xy)).query(shapes[order], "intersects")
        smallest = np.full(len(xy), len(shapes))
        np.minimum.at(smallest, building, area)
        return cls._with_rest(_names(districts), shapes, np.append(order, -1)[smallest])

    @classmethod
    def of_grid(cls, xy: np.ndarray, cell_size: int | None = None) -> Self:
        """The cells that hold buildings. They count from the CRS's origin, so a new tile moves none."""
        placed, size = np.isfinite(xy[:, 0]), cell_size or grid_size(xy)
        corners, cell = np.unique(xy[placed] // size * size, axis=0, return_inverse=True)
        owner = np.full(len(xy), -1)
        owner[placed] = cell.ravel()
        names = [f"E{east:.0f} N{north:.0f}" for east, north in corners / _NAME_UNIT]
        return cls._with_rest(names, shapely.box(*corners.T, *(corners + size).T), owner)

    @classmethod
    def _with_rest(cls, names: list[str], shapes: np.ndarray, owner: np.ndarray) -> Self:
        """With one more area for the buildings whose ``owner`` is -1, so that the totals add up."""
        if (owner < 0).any():
            owner = np.where(owner < 0, len(names), owner)
            names, shapes = [*names, ELSEWHERE], np.array([*shapes, None], dtype=object)
        return cls(names, shapes, owner)

    def total(self, values: np.ndarray) -> np.ndarray:
        """The sum in each area of ``values``, which has one for each building."""
        return np.bincount(self.owner, np.asarray(values, dtype=float), len(self.names))

    def count(self, mask: np.ndarray | pd.Series) -> np.ndarray:
        """How many of the buildings in ``mask`` each area has."""
        return self.total(np.asarray(mask)).astype(int)


def grid_size(xy: np.ndarray) -> int:
    """The side of a grid cell, in metres, for buildings at ``xy``."""
    east, north = xy[np.isfinite(xy[:, 0])].T
    for size in CELL_SIZES:
        if len(np.unique(cell_key(cell_of(east, size), cell_of(north, size)))) <= MOST_CELLS:
            break
    return size


def _names(districts: gpd.GeoDataFrame) -> list[str]:
    """From a column with a likely name, else the first text that tells them apart, else an id or a number."""
    columns = pd.DataFrame(districts.drop(columns=districts.geometry.name))
    texts = [name for name in columns if columns[name].dtype.kind == "O"]
    choices = [
        *(column for name in _NAME_FIELDS if (column := find_column(columns, name)) in texts),
        *(name for name in texts if "name" in str(name).lower() and as_text(columns[name]).is_unique),
        *(name for name in texts if as_text(columns[name]).is_unique),
        *filter(None, (find_column(columns, name) for name in ("sector", "district", "id"))),
    ]
    names = as_text(columns[choices[0]]).tolist() if choices else [""] * len(districts)
    return [name or f"Area {number}" for number, name in enumerate(names, 1)]
