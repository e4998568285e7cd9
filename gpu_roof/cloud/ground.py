"""The height of the ground at each building."""

from dataclasses import replace

import numpy as np
import shapely
from scipy.spatial import KDTree

from gpu_roof.cloud.index import GridIndex
from gpu_roof.cloud.points import Cloud

PROBES = 8
"""Places round each outline where the ground is read."""
CLEARANCE = 1.5
"""Metres from the walls to the probes: beyond the eaves and most debris."""
STEEPEST = 0.6
"""The gradient of the ground round a building is held under this."""
SEARCH = 50.0
"""How far from a probe the ground may lie, in metres."""


def probe_points(footprints: np.ndarray, clearance: float = CLEARANCE) -> np.ndarray:
    """Points (B, PROBES, 2) on a ring ``clearance`` metres outside each footprint."""
    hulls = shapely.buffer(shapely.convex_hull(footprints), clearance, quad_segs=1)
    rings = shapely.get_exterior_ring(shapely.normalize(hulls))
    probes = shapely.line_interpolate_point(rings[:, None], np.arange(PROBES) / PROBES, normalized=True)
    return shapely.get_coordinates(probes).reshape(-1, PROBES, 2)


def lowest_points(cloud: Cloud, size: float) -> Cloud:
    """The lowest point in each cell of ``size`` metres, marked early if any point in the cell is.

    Ties go by position, never by file order, and thinning parts and then their union gives the same.
    """
    if len(cloud) == 0:
        return cloud
    index, z = GridIndex(cloud.xyz, size), cloud.xyz[:, 2]
    porous = np.logical_or.reduceat(cloud.early[index.order], index.starts())
    lowest = np.flatnonzero(z[index.order] == index.lowest(z))
    points, keys = index.order[lowest], index.keys[lowest]
    tied = np.flatnonzero(
        (np.diff(keys, prepend=keys[0] - 1) == 0) | (np.diff(keys, append=keys[-1] + 1) == 0)
    )
    x, y, _ = cloud.xyz[points[tied]].T
    points[tied] = points[tied][np.lexsort((cloud.classes[points[tied]], y, x, keys[tied]))]
    return replace(cloud.take(points[np.diff(keys, prepend=keys[0] - 1) != 0]), early=porous)


def heights_near(ground: np.ndarray, probes: np.ndarray) -> np.ndarray:
    """Height of the ``ground`` point (M, 3) nearest to each of ``probes`` (..., 2); NaN if there is none."""
    tree = KDTree(ground[:, :2], balanced_tree=False, compact_nodes=False)
    return np.append(ground[:, 2], np.nan)[tree.query(probes, distance_upper_bound=SEARCH)[1]]


def median_height(heights: np.ndarray) -> np.ndarray:
    """Median of the known heights in each row, or NaN. It shrugs off a probe in a canal or on rubble."""
    ordered, known = np.sort(heights, axis=1), np.isfinite(heights).sum(axis=1, keepdims=True)
    middle = np.hstack([np.maximum(known - 1, 0) // 2, known // 2])
    return np.take_along_axis(ordered, middle, axis=1).mean(axis=1)


def ground_slope(probes: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """The gradient (B, 2) of the ground, from its ``heights`` (B, PROBES) at each building's ``probes``."""
    spokes = probes - probes.mean(axis=1, keepdims=True)
    rise = np.nan_to_num(heights - median_height(heights)[:, None])
    say = 1.0 * np.isfinite(heights)
    for _ in range(2):  # The second round gives less say to a probe in a canal or on a wall.
        weighted = spokes.transpose(0, 2, 1) * say[:, None]
        slope = np.linalg.solve(weighted @ spokes + np.eye(2), weighted @ rise[..., None])
        say = say / (1 + 4 * (rise - (spokes @ slope)[..., 0]) ** 2)
    return slope[..., 0].clip(-STEEPEST, STEEPEST)
