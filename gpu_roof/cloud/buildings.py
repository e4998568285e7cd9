"""Finding buildings, standing or fallen, with no footprints or classes (after Axel and van Aardt 2017)."""

import numpy as np
import scipy

from gpu_roof.backends.protocol import Backend
from gpu_roof.cloud.colour import GREEN, vegetation_index
from gpu_roof.cloud.morphology import Terrain
from gpu_roof.cloud.neighbourhoods import gather, grow_regions, local_shapes
from gpu_roof.cloud.outliers import find_outliers, nearest_neighbours
from gpu_roof.cloud.points import Cloud
from gpu_roof.cloud.raster import CELL, Grid
from gpu_roof.cloud.vegetation import find_vegetation

NEIGHBOURS, SEVERITY = 11, 3.0
"""Of outlier removal."""
ANGLE, CURVATURE, FEWEST_POINTS = 25.0, 0.05, 15
"""Of a smooth region. The first two are the paper's."""
LOWEST, STANDING = 0.6, 2.0
"""Heights, in metres, of the lowest rubble and of the lowest building."""
SMALLEST = 20.0
"""Square metres. The paper's 100 points are about 24."""
WALL = 0.8
"""A greater step between neighbours, in metres, parts two objects."""
HEAP_WIDTH = 4.5
"""Rubble is wider than a car or a hedge."""
MOST_POROUS = 0.15
"""Share of a heap's cells, or twice that of a roof's, where a pulse may go on."""
MOUND_ROUGHNESS = 0.06
"""Metres about the local plane. A smoother mound is a hillock."""
_LEAF_ROUGHNESS = 0.05


def label_buildings(cloud: Cloud, grid: Grid, terrain: Terrain, backend: Backend) -> np.ndarray:
    """A raster that numbers the buildings from 1. ``cloud`` is ``lowest_points`` in cells of ``CELL``."""
    above = cloud.xyz[:, 2] - terrain.under(cloud.xyz)
    height = above + terrain.under(cloud.xyz, terrain.mounds)
    raised = np.flatnonzero(height > LOWEST)
    if len(raised) <= NEIGHBOURS:
        return np.zeros(grid.shape, dtype=np.int64)
    objects, smooth = np.zeros(len(cloud), dtype=np.int64), np.zeros(len(cloud), dtype=bool)
    objects[raised], smooth[raised] = _solid_objects(cloud.take(raised), above[raised] <= LOWEST, backend)
    # Each cell speaks through its nearest point. Point 0 stands for none.
    nearest = grid.spread(cloud.xyz, np.arange(1, len(cloud) + 1), 1.2)
    return _select(*(np.r_[0, values][nearest] for values in (objects, above, smooth, cloud.early)))


def _solid_objects(cloud: Cloud, mound: np.ndarray, backend: Backend) -> tuple[np.ndarray, np.ndarray]:
    """Each point's object, 0 for outliers, vegetation and hillocks; and whether it is in a smooth region."""
    xyz = cloud.xyz - cloud.xyz[0]
    distance, index = nearest_neighbours(xyz, NEIGHBOURS)
    outlier, spacing = find_outliers(distance, SEVERITY)
    near = np.where((distance <= 2 * spacing) & ~outlier[index], index, -1)
    neighbours = backend.to_device(near)
    shapes = local_shapes(backend.to_device(xyz), neighbours, backend)
    variation = backend.to_host(backend.local_shapes(shapes.normal, neighbours)[1])[:, 1]
    region = backend.to_host(grow_regions(shapes, neighbours, ANGLE, CURVATURE, backend))

    def nearby(values: np.ndarray) -> np.ndarray:
        return gather(values, near, 0, np).sum(axis=0) / np.maximum((near >= 0).sum(axis=0), 1)

    curvature, roughness = backend.to_host(shapes.curvature), nearby(backend.to_host(shapes.residual))
    smooth, leafy = np.bincount(region)[region] >= FEWEST_POINTS, cloud.early
    if cloud.colour is not None and not leafy.any():  # From a drone. A green roof is not rough.
        leafy = (vegetation_index(cloud.colour, np) > GREEN) & (roughness > _LEAF_ROUGHNESS)
        outlier = outlier | leafy
    solid = ~outlier & ~find_vegetation(curvature, variation, nearby(leafy), distance, index)
    solid &= ~mound | (roughness > max(MOUND_ROUGHNESS, 1.3 * np.quantile(roughness, 0.15)))
    # Regions are faces. The faces of one roof, and the pieces of one heap, meet without a wall between them.
    rise = np.abs(xyz[near, 2] - xyz[:, 2])
    meet = (rise < WALL) | (region[near] == region) & (rise < 1.5 * WALL)
    links = backend.to_device(np.where(meet & solid & solid[near], near, -1))
    objects = (backend.to_host(backend.label_components(links)) + 1) * solid
    return objects, smooth


def _select(objects: np.ndarray, height: np.ndarray, smooth: np.ndarray, porous: np.ndarray) -> np.ndarray:
    """Keep the objects that are buildings or heaps, and let each take in its dormers and small annexes."""
    depth = scipy.ndimage.distance_transform_edt(scipy.ndimage.binary_closing(objects > 0)) * CELL
    count = objects.max() + 1

    def mean(values: np.ndarray, where: np.ndarray) -> np.ndarray:
        return np.bincount(objects[where], values[where], count) / np.bincount(
            objects[where], None, count
        ).clip(1)

    # Pulses split on the edge of any roof, so porosity is read a metre in.
    solid, inner = objects > 0, depth > 1.0
    standing = (
        (mean(smooth, inner) > 0.5)
        & (mean(height, solid) > STANDING)
        & (mean(porous, inner) < 2 * MOST_POROUS)
    )
    heap = (mean(porous, solid) < MOST_POROUS) & (mean(solid, depth > HEAP_WIDTH / 2) > 0)
    kept = (standing | heap) & (np.bincount(objects[solid], None, count) * CELL**2 >= 0.75 * SMALLEST)
    labels = objects * kept[objects]
    lesser = solid & (height > STANDING) | scipy.ndimage.binary_closing(labels > 0, np.ones((3, 3)))
    for _ in range(4):
        labels = np.where((labels == 0) & lesser, scipy.ndimage.grey_dilation(labels, 3), labels)
    return labels * scipy.ndimage.binary_opening(labels > 0, np.ones((3, 3)))
