"""Small scenes with known answers."""

import geopandas as gpd
import laspy
import numpy as np
import shapely
from pyproj import CRS

from gpu_roof.cloud.points import Cloud
from gpu_roof.pipeline.batching import Batcher

UTM = "EPSG:32618"
ORIGIN = np.array([780_000.0, 2_051_000.0])
HOUSE = shapely.box(0, 0, 11, 8)


def flat(x, y):
    return np.full_like(x, 6.0)


def gable(x, y):
    return 8 - 0.4 * np.abs(y - 4)


def rubble(x, y):
    waves = np.random.default_rng(0).normal(0, 0.7, (20, 3))
    return 2 + 0.15 * sum(np.sin(a * x + b * y + 9 * phase) for a, b, phase in waves)


def scan(outline=HOUSE, roof=gable, density=4.0, noise=0.02, margin=6, seed=0):
    """A jittered grid of points on ``roof`` inside ``outline``, and on classified ground at 0 round it."""
    rng, step = np.random.default_rng(seed), density**-0.5
    west, south, east, north = outline.buffer(margin).bounds
    x, y = (axis.ravel() for axis in np.meshgrid(np.arange(west, east, step), np.arange(south, north, step)))
    x, y = (axis + rng.uniform(0, 0.5 * step, len(axis)) for axis in (x, y))
    inside = shapely.contains_xy(outline, x, y)
    z = np.where(inside, roof(x, y), 0) + rng.normal(0, noise, len(x))
    return Cloud(np.column_stack([x, y, z]), np.where(inside, 1, 2).astype(np.uint8), np.zeros(len(x), bool))


def batch_of(cloud, outlines, backend):
    """One batch of ``outlines``, on ground at 0."""
    outlines = np.array(outlines, dtype=object)
    batcher = Batcher(cloud, outlines, np.zeros(len(outlines)), reach=4)
    return batcher.cut(np.arange(len(outlines)), backend)


def placed(cloud, *outlines):
    """The cloud and a footprint table, moved to a real place."""
    shapes = [shapely.transform(outline, lambda xy: xy + ORIGIN) for outline in outlines or [HOUSE]]
    moved = Cloud(cloud.xyz + np.array([*ORIGIN, 30]), cloud.classes, cloud.early, cloud.colour)
    return moved, gpd.GeoDataFrame(geometry=shapes, crs=UTM)


def las_of(cloud, crs=UTM, scale=0.001, version="1.4", point_format=6):
    header = laspy.LasHeader(version=version, point_format=point_format)
    header.scales, header.offsets = np.array([scale, scale, 0.001]), np.floor(cloud.xyz.min(axis=0))
    if crs:
        header.add_crs(CRS(crs))
    las = laspy.LasData(header)
    las.xyz, las.classification = cloud.xyz, cloud.classes
    las.return_number, las.number_of_returns = np.ones(len(cloud), int), 1 + cloud.early
    return las


def call(backend, kernel, *arguments):
    """Run a backend kernel on host arrays, and fetch what it gives."""
    result = getattr(backend, kernel)(
        *(backend.to_device(a) if isinstance(a, np.ndarray) else a for a in arguments)
    )
    return tuple(map(backend.to_host, result)) if isinstance(result, tuple) else backend.to_host(result)
