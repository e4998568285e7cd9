"""A village of plain houses and plain ruins, which any method and any model must get right."""

from dataclasses import dataclass, replace
from functools import cached_property

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gpu_roof.cloud.points import Cloud
from tests.rasters import write_raster
from tests.scenes import ORIGIN, UTM, las_of

PLOT = 24
"""Metres between houses, before each is moved about its plot."""


@dataclass(frozen=True)
class Village:
    """Twelve houses by default, of which every third is a heap."""

    columns: int = 4
    rows: int = 3
    ruins: tuple[int, ...] = (0, 3, 6, 9)
    level: float = 30.0
    slope: float = 0.02
    noise: float = 0.02
    heap: float = 1.5
    """Metres."""
    seed: int = 0
    corner: tuple[float, float] = (ORIGIN[0] + 30, ORIGIN[1] + 30)

    @cached_property
    def boxes(self):
        """Bounds (B, 4) from the corner. No two houses are alike, nor are they in line."""
        rng, count = np.random.default_rng(self.seed), self.columns * self.rows
        plots = PLOT * np.column_stack(np.divmod(np.arange(count), self.columns)[::-1])
        low = plots + rng.uniform(4, 11, (count, 2))
        return np.hstack([low, low + rng.uniform(7, 12, (count, 2))])

    @property
    def size(self):
        return PLOT * np.array([self.columns, self.rows]) + 4

    @property
    def damaged(self):
        return [int(number in self.ruins) for number in range(len(self.boxes))]

    @property
    def footprints(self):
        return gpd.GeoDataFrame(geometry=shapely.box(*(self.boxes + np.tile(self.corner, 2)).T), crs=UTM)

    def ground(self, x, y):
        return self.level + self.slope * (x + y / 2)

    def surface(self, x, y):
        z, waves = self.ground(x, y), np.random.default_rng(0).normal(0, 1.3, (12, 3))
        lumps = sum(np.sin(a * x + b * y + 9 * phase) for a, b, phase in waves)
        for number, (west, south, east, north) in enumerate(self.boxes):
            middle = (west + east) / 2, (south + north) / 2
            roof = self.ground(*middle) + 7.5 - 0.45 * np.abs(y - middle[1])
            top = self.ground(x, y) + self.heap * np.abs(1 + 0.18 * lumps) if number in self.ruins else roof
            z = np.where((x > west) & (x < east) & (y > south) & (y < north), top, z)
        return z

    def cloud(self, density=5.0, seed=0, classified=False):
        rng, step = np.random.default_rng(seed), density**-0.5
        x, y = (axis.ravel() for axis in np.meshgrid(*(np.arange(0, side, step) for side in self.size)))
        x, y = (axis + rng.uniform(0, 0.6 * step, len(axis)) for axis in (x, y))
        z = self.surface(x, y)
        noisy = z + rng.normal(0, self.noise, len(z))
        cloud = Cloud.from_xyz(np.column_stack([x + self.corner[0], y + self.corner[1], noisy]))
        classes = np.where(z == self.ground(x, y), 2, 1).astype(np.uint8)
        return replace(cloud, classes=classes) if classified else cloud

    def heights(self, bare=False, cell=0.5):
        """A surface raster from the north, or with ``bare`` a terrain raster."""
        x, y = np.meshgrid(*(np.arange(cell / 2, side, cell) for side in self.size))
        noise = np.random.default_rng(0).normal(0, self.noise, x.shape)
        return (self.ground(x, y) if bare else self.surface(x, y) + noise)[::-1].astype(np.float32)

    def write_raster(self, path, heights=None, cell=0.5, **profile):
        heights = self.heights() if heights is None else heights
        return write_raster(path, heights[None], cell, np.array(self.corner), **profile)

    def write_las(self, path, cloud=None, **header):
        las_of(self.cloud() if cloud is None else cloud, **header).write(path)
        return path

    def in_house(self, number, cloud, margin=0):
        """Mask of the points in one footprint."""
        return shapely.contains_xy(self.footprints.geometry[number].buffer(margin), *cloud.xyz[:, :2].T)


VILLAGE = Village()


def with_heights(cloud, z):
    return replace(cloud, xyz=np.column_stack([cloud.xyz[:, :2], z]))


def flags(result):
    """1, 0, or None for a building that is Not Analysed."""
    return [None if pd.isna(flag) else int(flag) for flag in result.table.damaged]


def said(result):
    return " ".join(result.metadata["warnings"] + result.metadata["notes"])
