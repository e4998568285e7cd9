"""He et al. 2016 as one would first write it: one process, a building at a time, on SciPy and contourpy.

It is meant to be fair. Points are found through an index, thinned and inset as ours are; the spline is
evaluated only inside the footprint; and every inner loop is a library call.
"""

import contourpy
import numpy as np
import shapely
from scipy.interpolate import RBFInterpolator
from scipy.spatial.distance import pdist, squareform

from benchmarks.timing import Stopwatch
from gpu_roof.cloud.index import GridIndex
from gpu_roof.cloud.points import GROUND, Cloud
from gpu_roof.settings import Settings

SETTINGS = Settings()


def score_town(cloud: Cloud, footprints: np.ndarray, watch: Stopwatch) -> np.ndarray:
    """The shape descriptor of each building; NaN where it has too few points."""
    with watch("points"):
        index = GridIndex(cloud.xyz)
    return np.array([_score(cloud, index, footprint, watch) for footprint in footprints])


def _score(cloud: Cloud, index: GridIndex, footprint: shapely.Geometry, watch: Stopwatch) -> float:
    with watch("points"):
        near = cloud.take(index.query(np.array([footprint.buffer(4).bounds]))[1])
        ground = near.xyz[near.classes == GROUND, 2]
        roof = near.xyz[shapely.contains_xy(footprint.buffer(-SETTINGS.inset), *near.xyz.T[:2]) & ~near.early]
        roof = roof[np.unique(np.floor(roof[:, 0] * 2) + 1j * np.floor(roof[:, 1] * 2), return_index=True)[1]]
    if len(roof) < SETTINGS.min_points or len(ground) == 0:
        return np.nan
    with watch("surface"):
        dsm = _surface(roof - (0, 0, np.median(ground)), footprint)
    with watch("contours"):
        rings, areas = _contours(dsm)
    if not rings:
        return 1.0
    with watch("tree"):
        clusters, weights = _clusters(rings, areas)
    with watch("descriptors"):
        descriptors = _descriptors(rings)
    with watch("chaos"):
        return float(np.average([_chaos(descriptors[members]) for members in clusters], weights=weights))


def _surface(roof: np.ndarray, footprint: shapely.Geometry) -> np.ndarray:
    (west, south, east, north), cell = footprint.bounds, SETTINGS.cell_size
    x, y = np.meshgrid(np.arange(west - cell, east + cell, cell), np.arange(south - cell, north + cell, cell))
    inside, dsm = shapely.contains_xy(footprint, x, y), np.zeros(x.shape)
    spline = RBFInterpolator(roof[:, :2] - (west, south), roof[:, 2], smoothing=SETTINGS.smoothing)
    heights = spline(np.column_stack([x[inside] - west, y[inside] - south]))
    dsm[inside] = np.clip(heights, *np.quantile(roof[:, 2], [0.01, 0.99]))
    return np.pad(dsm, 1)


def _contours(dsm: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
    """Counter-clockwise rings as complex numbers, largest first, and their areas."""
    levels = np.arange(SETTINGS.interval / 2, dsm.max(), SETTINGS.interval)
    lines = contourpy.contour_generator(z=dsm).multi_lines(levels)
    rings = [line.view(complex)[:, 0] * SETTINGS.cell_size for level in lines for line in level]
    areas = np.array([np.vdot(ring[:-1], ring[1:]).imag / 2 for ring in rings])
    kept = [i for i in np.argsort(-np.abs(areas)) if abs(areas[i]) > SETTINGS.min_contour_area]
    return [rings[i] if areas[i] > 0 else rings[i][::-1] for i in kept], np.abs(areas[kept])


def _clusters(rings: list[np.ndarray], areas: np.ndarray) -> tuple[list[list[int]], list[float]]:
    """A ring's parent is the smallest larger ring round its first vertex."""
    polygons = [shapely.polygons(np.column_stack([ring.real, ring.imag])) for ring in rings]
    parents = [
        next((j for j in range(i)[::-1] if shapely.contains_xy(polygons[j], ring[0].real, ring[0].imag)), -1)
        for i, ring in enumerate(rings)
    ]
    clusters, weights, label = [], [], {}
    for i, parent in enumerate(parents):
        if parent >= 0 and parents.count(parent) == 1:
            label[i] = label[parent]
            clusters[label[i]].append(i)
            continue
        label[i] = len(clusters)
        clusters.append([i])
        weights.append(areas[i])
        if parent >= 0:
            weights[label[parent]] -= areas[i]
    return clusters, weights


def _descriptors(rings: list[np.ndarray]) -> np.ndarray:
    resampled, steps = [], np.arange(SETTINGS.samples) / SETTINGS.samples
    for ring in rings:
        along = np.concatenate([[0], np.cumsum(np.abs(np.diff(ring)))])
        resampled.append(np.interp(steps * along[-1], along, ring))
    spectrum = np.abs(np.fft.fft(resampled))
    return spectrum[:, 2:] / spectrum[:, 1:2]


def _chaos(descriptors: np.ndarray) -> float:
    count = len(descriptors)
    if count == 1:
        return 0.0
    unlike, group = squareform(pdist(descriptors)) >= SETTINGS.similarity, np.zeros(count, dtype=int)
    for i in range(1, count):
        group[i] = np.bincount(group[:i][unlike[i, :i]], minlength=count).argmin()
    shares = np.bincount(group) / count
    return float(-(shares * np.log(shares)).sum() / np.log(count))
