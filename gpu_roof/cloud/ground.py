"""The height of the ground at each building."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import shapely

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.cloud.extremes import nearest_cells
from gpu_roof.cloud.filters import quarters
from gpu_roof.cloud.index import GridIndex
from gpu_roof.cloud.points import Cloud
from gpu_roof.cloud.raster import Grid
from gpu_roof.cloud.rings import round_outlines

PROBES = 8
"""Places round each outline where the ground is read."""
CLEARANCE = 1.5
"""Metres from the walls to the probes: beyond the eaves and most debris."""
STEEPEST = 0.6
"""The gradient of the ground round a building is held under this."""
SEARCH = 50.0
"""How far from a probe the ground may lie, in metres."""
_STAGGER = 0.37
"""Share of their spacing by which the probes are moved along, so that none falls on a square's corner."""


@dataclass(frozen=True)
class Probes:
    """Places round B footprints."""

    walls: np.ndarray
    """(B, PROBES, 2) on each one's convex hull."""
    outward: np.ndarray

    @classmethod
    def round(cls, footprints: np.ndarray) -> Self:
        """Of valid polygons."""
        return cls(*round_outlines(shapely.convex_hull(footprints), PROBES, _STAGGER))

    def take(self, rows: np.ndarray) -> Self:
        """Those of some of the footprints."""
        return type(self)(self.walls[rows], self.outward[rows])

    def at(self, clearance: float = CLEARANCE) -> np.ndarray:
        """The places (B, PROBES, 2) that lie ``clearance`` metres outside."""
        return self.walls + clearance * self.outward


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


def thinned(ground: Array, xp: Any) -> Array:
    """Only the lowest of each square of four cells, which passes over grass and litter. Infinity is empty."""
    a, b, c, d = quarters(ground)
    lowest, kept = xp.minimum(xp.minimum(a, b), xp.minimum(c, d)), xp.empty(ground.shape)
    for quarter, own in zip(quarters(kept), quarters(ground), strict=True):
        quarter[:] = xp.where(own == lowest, own, xp.inf)
    return kept


def heights_near(ground: Array, grid: Grid, probes: np.ndarray, backend: Backend) -> np.ndarray:
    """Height of the cell of ``ground`` nearest to each of ``probes`` (..., 2); NaN if none is near."""
    xp = backend.xp
    if not xp.isfinite(ground).any():
        return np.full(probes.shape[:-1], np.nan)
    ground = thinned(ground, xp)
    cells = nearest_cells(xp.isfinite(ground), grid, probes, SEARCH, 1, backend)
    heights = xp.where(cells >= 0, ground.ravel()[xp.maximum(cells, 0)], xp.nan)
    return backend.to_host(heights).reshape(probes.shape[:-1])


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
