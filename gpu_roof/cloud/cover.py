"""The building points of a dense coloured cloud (Liu et al. 2020, doi:10.3390/s20226499, section 3.1)."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy

from gpu_roof.cloud.buildings import LOWEST, STANDING
from gpu_roof.cloud.colour import green_threshold, vegetation_index
from gpu_roof.cloud.morphology import Terrain, find_terrain
from gpu_roof.cloud.outliers import find_outliers, nearest_neighbours
from gpu_roof.cloud.points import Cloud
from gpu_roof.cloud.raster import CELL, Grid
from gpu_roof.cloud.voxels import take_samples

RISE = 0.14
"""The paper's D_h, in metres. It is low, so that debris does not pass for ground."""
MAJORITY = 0.75
"""A point takes the class of this share of its neighbours, which clears speckle but keeps edges."""
NEIGHBOURS, SEVERITY = 6, 3.0
"""Of outlier removal. The paper's severity of 0.4 takes walls for outliers, as they have fewer points."""
SMALLEST = 12.0
"""Square metres. A lone low object that is smaller is a car or a bush."""
SMOOTH = 1.4
"""Times the scatter of the smoother quarter of the scene. What is smooth, high and green is a roof."""
BANK = 1.0
"""Metres by which smooth, even ground may stand over the terrain."""
_UNEVEN = 0.05  # Deviation of a supervoxel's heights past which it may be thin rubble.
_QUIET = 0.02  # Noise that RISE allows for.


@dataclass(frozen=True)
class Surface:
    """What is known of each of N samples, on the host."""

    xyz: np.ndarray
    colour: np.ndarray
    height: np.ndarray
    """Over the terrain."""
    scatter: np.ndarray
    supervoxel: np.ndarray
    noise: float

    def mean(self, values: np.ndarray) -> np.ndarray:
        """Over each sample's supervoxel."""
        return (np.bincount(self.supervoxel, values) / np.bincount(self.supervoxel).clip(1))[self.supervoxel]

    @cached_property
    def smooth(self) -> np.ndarray:
        """Mask (N,) of what is about as smooth as the roofs and roads of the scene."""
        scatter = self.mean(self.scatter)
        return scatter < SMOOTH * np.quantile(scatter, 0.25)

    @cached_property
    def green(self) -> np.ndarray:
        """Mask (N,) of what has the colour of a plant."""
        return vegetation_index(self.colour, np) > green_threshold(self.colour)


def dense_terrain(clouds: Iterable[Cloud]) -> Terrain | None:
    """From the means of half-metre cubes, as the lowest of hundreds of points is always an error."""
    cubes = take_samples(clouds, CELL)
    if len(cubes) == 0:
        return None
    return find_terrain(cubes.xyz[cubes.count >= min(np.median(cubes.count) / 2, 4)], RISE)


def find_building_points(surface: Surface, terrain: Terrain) -> np.ndarray:
    """Mask (N,) of what is neither ground, a plant nor an outlier."""
    # The terrain follows the low side of each cell, and the low side of the noise.
    slope = np.hypot(*np.gradient(scipy.ndimage.uniform_filter(terrain.heights, 9, mode="nearest")))
    above = surface.height - terrain.under(surface.xyz, slope) / 2 - 3 * max(surface.noise - _QUIET, 0)
    level, smooth, green = surface.mean(above), surface.smooth, surface.green
    uneven = surface.mean(above**2) - level**2 > _UNEVEN**2 + surface.noise**2
    # The filter cuts off embankments, which are even, and climbs the skirts of a heap, which are not.
    raised = above > np.select([uneven, smooth], [RISE / 2, BANK], RISE)
    solid = raised & (~green | smooth & (level > STANDING))
    rows = np.flatnonzero(solid)
    if len(rows) <= NEIGHBOURS:
        return np.zeros_like(solid)
    solid[rows] = ~find_outliers(nearest_neighbours(surface.xyz[rows], NEIGHBOURS)[0], SEVERITY)[0]
    share = surface.mean(solid)
    solid = (share >= MAJORITY) | solid & (share > 1 - MAJORITY)
    return _whole_objects(surface.xyz, above, solid, green) if solid.any() else solid


def _whole_objects(xyz: np.ndarray, above: np.ndarray, solid: np.ndarray, green: np.ndarray) -> np.ndarray:
    """Drop the small and the very low objects, and give each heap the hollows between its pieces."""
    grid = Grid(xyz)
    cells, tops = grid.cells(xyz), np.full(grid.shape, -np.inf)
    np.maximum.at(tops, (cells[0][solid], cells[1][solid]), above[solid])
    objects, count = scipy.ndimage.label(np.isfinite(tops), np.ones((3, 3)))
    top, area = np.full(count + 1, -np.inf), np.bincount(objects.ravel()) * CELL**2
    np.maximum.at(top, objects, tops)
    kept = (top > LOWEST) & (area > np.where(top > STANDING, SMALLEST / 3, SMALLEST * 1.25))
    rubble = kept[objects] & (tops < STANDING)
    hollow = scipy.ndimage.binary_opening(scipy.ndimage.binary_closing(rubble, iterations=2), iterations=2)
    return solid & kept[objects][cells] | hollow[cells] & ~green & (above > 0) & (above < STANDING)
