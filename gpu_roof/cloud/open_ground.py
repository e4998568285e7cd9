"""The ground round each building of a survey that has no ground class.

The morphological filter takes the lowest thing about for ground. Where canopy or other houses hem a house in,
that may be the canopy, a neighbour's roof or its own. But real ground is open and hangs together, in streets
and fields. So that network is found first, and whatever else stands well above it is set aside. No building's
answer depends on any other footprint.
"""

import numpy as np
import shapely
from scipy import ndimage
from scipy.spatial import KDTree

from gpu_roof.cloud.ground import SEARCH, lowest_points, probe_points
from gpu_roof.cloud.morphology import find_terrain
from gpu_roof.cloud.points import BUILDING, Cloud
from gpu_roof.cloud.raster import Grid

THINNING = 2.0
"""Metres between the ground points that are kept."""
OWN_EAVES = 1.0
"""Nothing within this many metres of a footprint is its ground."""
OPEN_ROUGHNESS = 0.12
"""Mean metres between a cell and the mean of its neighbours, under which ground is open."""
NOISY_ROUGHNESS = 2.0
"""In a noisy survey it is open under this many times the roughness of its smoothest fifth."""
LEAST_NETWORK = 200
"""Square metres of open ground in one piece. A smaller piece may be a roof."""
FOOT_WINDOW = 7
"""The network runs a little way up each soft wall, so the lowest within this many cells speaks for it."""
RAISED = 1.0
"""Other ground is not believed if it lies this many metres over the span of the network..."""
RAISED_SLOPE = 0.02
"""...and this much more for each metre from the network, as that surface grows less sure."""
NEAR_PROBE = 4.0
"""A probe with no ground within this many metres takes the height of the span of all the ground."""
SURROUNDED_SHARE, SURROUNDED_WITHIN = 0.3, 4.0
"""This share of a ring so many metres from the walls must have points, or the survey holds only roofs."""
_RELAXATIONS = 3  # Rounds of smoothing at each size of cell. Small rasters can afford more.
_CANDIDATES = 6  # Nearest ground points tried for one that is not the building's own.


def heights_by_filter(lowest: Cloud, outlines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The ground's height (B, PROBES) round each outline, or NaN; and the open share (B,) of that ring.

    ``lowest`` has a point a square metre.
    """
    probes = probe_points(outlines)
    heights = np.full(probes.shape[:2], np.nan)
    unbuilt = lowest.take(lowest.classes != BUILDING)
    if len(unbuilt) == 0:
        return heights, np.zeros(len(outlines))
    grid = Grid(lowest.xyz, 1.0)
    surface = _raster(grid, lowest.xyz)
    ground = _believable(unbuilt.xyz[find_terrain(unbuilt.xyz).holds(unbuilt.xyz)], surface, grid)
    if len(ground) == 0:
        return heights, np.zeros(len(outlines))
    ground = lowest_points(Cloud.from_xyz(ground), THINNING).xyz
    tree, (x, y, z) = KDTree(ground[:, :2], balanced_tree=False), np.vstack([ground, np.full(3, np.nan)]).T
    distance, candidates = tree.query(probes, _CANDIDATES, distance_upper_bound=SEARCH)
    eaves = shapely.buffer(outlines, OWN_EAVES, quad_segs=1)[:, None, None]
    clear = (distance < NEAR_PROBE) & ~shapely.contains_xy(eaves, x[candidates], y[candidates])
    nearest = np.take_along_axis(candidates, clear.argmax(axis=2)[..., None], axis=2)[..., 0]
    spanned = _span(_raster(grid, ground))[_clipped_cells(grid, probes)]
    heights = np.where(clear.any(axis=2), z[nearest], spanned)
    heights[np.isinf(distance[..., 0]) | ~_surrounded(lowest.xyz, outlines)[:, None]] = np.nan
    covered = surface[_clipped_cells(grid, probes)] > heights + RAISED
    return heights, 1 - covered.mean(axis=1)


def _believable(ground: np.ndarray, surface: np.ndarray, grid: Grid) -> np.ndarray:
    """The ``ground`` points that are in the network of open ground, or not far above it."""
    heights = _raster(grid, ground)
    if len(ground) == 0:
        return ground
    roughness = _roughness(surface)
    limit = max(OPEN_ROUGHNESS, NOISY_ROUGHNESS * np.quantile(roughness[np.isfinite(heights)], 0.2))
    pieces, _ = ndimage.label(np.isfinite(heights) & (roughness < limit))
    network = (pieces > 0) & (np.bincount(pieces.ravel())[pieces] >= LEAST_NETWORK)
    if not network.any():
        return ground
    cells, away = grid.cells(ground), ndimage.distance_transform_cdt(~network, "chessboard")
    foot = ndimage.minimum_filter(np.where(network, heights, np.inf), FOOT_WINDOW)
    over = ground[:, 2] - _span(np.where(network, foot, np.nan))[cells]
    return ground[(over < RAISED + RAISED_SLOPE * away[cells]) | network[cells] | (away[cells] > SEARCH)]


def _raster(grid: Grid, xyz: np.ndarray) -> np.ndarray:
    """The heights of points that have a cell each, and NaN elsewhere."""
    heights = np.full(grid.shape, np.nan, np.float32)
    heights[_clipped_cells(grid, xyz)] = xyz[:, 2]
    return heights


def _clipped_cells(grid: Grid, xy: np.ndarray) -> tuple[np.ndarray, ...]:
    return tuple(np.clip(cells, 0, side - 1) for cells, side in zip(grid.cells(xy), grid.shape, strict=True))


def _roughness(surface: np.ndarray) -> np.ndarray:
    """How far the cells about each cell lie from the mean of their own neighbours."""
    known = np.isfinite(surface)
    heights = np.where(known, surface - np.nanmin(surface), 0)
    share = np.maximum(ndimage.uniform_filter(known.astype(np.float32), 3), 1e-3)
    off = known * np.abs(heights - ndimage.uniform_filter(heights, 3) / share)
    return ndimage.uniform_filter(off, 3) / share


def _span(heights: np.ndarray) -> np.ndarray:
    """Fill the NaNs of a raster as a soap film would, so that slopes carry across. Coarse cells go first."""
    known = np.isfinite(heights)
    if known.all():
        return heights
    rows, columns = heights.shape
    padded = np.pad(heights, ((0, rows % 2), (0, columns % 2)), constant_values=np.nan)
    quarters = np.stack([padded[row::2, column::2] for row in (0, 1) for column in (0, 1)])
    counts = np.isfinite(quarters).sum(axis=0, dtype=np.float32)
    coarse = _span(np.nansum(quarters, axis=0) / np.where(counts > 0, counts, np.nan))
    filled = coarse.repeat(2, axis=0).repeat(2, axis=1)[:rows, :columns]
    for _ in range(_RELAXATIONS if heights.size > 20_000 else 5 * _RELAXATIONS):
        filled = np.where(known, heights, ndimage.uniform_filter(filled, 3, mode="nearest"))
    return filled


def _surrounded(surface: np.ndarray, outlines: np.ndarray) -> np.ndarray:
    """Mask (B,) of the buildings that have points of any kind round them."""
    grid, probes = Grid(surface, SURROUNDED_WITHIN / 2, rim=1), probe_points(outlines, SURROUNDED_WITHIN)
    occupied = np.zeros(grid.shape, dtype=bool)
    occupied[grid.cells(surface)] = True
    return occupied[_clipped_cells(grid, probes)].mean(axis=1) >= SURROUNDED_SHARE
