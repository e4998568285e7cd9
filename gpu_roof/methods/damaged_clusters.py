"""The damaged contour clusters of some roofs, as polygons (He et al. 2015, section 3.6).

A cluster's ground is what its outermost contour holds, less the clusters within. The contours of a half
fallen house run round its standing half too, so one cluster often spans both. Sound roof is therefore cut out
of each polygon, or it would say no more than the footprint does.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import scipy
import shapely

from gpu_roof.backends.host import HOST
from gpu_roof.backends.ragged import mean_rows_by
from gpu_roof.methods.base import ScoredClusters
from gpu_roof.methods.planes.shares import plane_segments
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.knots import SPACING, Knots

FEWEST_CONTOURS = 3
"""A cluster of fewer is too small to be called sound, so it goes with the one round it."""
MOST_SKEW = 0.08
"""Of a sound plane: the part of its normal along the wall direction that it slopes least in."""
SMALLEST, NARROWEST = 1.0, 1.2
"""Square metres of a polygon, and metres across what is left of one beside sound roof."""
_TOLERANCE = 0.05
"""Metres by which an outline is simplified."""


@dataclass(frozen=True)
class ClusterPart:
    """One polygon of a damaged cluster, in its building's frame."""

    roof: int
    cluster: int
    """Counts the building's damaged clusters, from 1."""
    score: float
    n_contours: int
    whole_area: float
    """Square metres of the cluster, with its sound roof."""
    polygon: shapely.Geometry


def cluster_parts(
    found: ScoredClusters, batch: RoofBatch, knots: Knots, cell_size: float, cut: float, flagged: np.ndarray
) -> Iterator[ClusterPart]:
    """The parts of the clusters that score over ``cut``. All arrays are on the host.

    A roof that is ``flagged`` (B,) but all looks sound keeps its clusters whole, to show what flagged it.
    """
    clusters, damaged = found.clusters, found.score > cut
    if not damaged.any():
        return
    sound, sizes = _sound_knots(knots, batch), np.diff(clusters.offsets)
    owner = _owners(found, damaged | (sizes >= FEWEST_CONTOURS))
    for roof in np.unique(clusters.roof[damaged]).tolist():
        own = np.flatnonzero(damaged & (clusters.roof == roof))
        whole = np.array([_ground_of(found, owner, cluster, cell_size) for cluster in own.tolist()])
        spacing = max(batch.situation.spacing[roof], SPACING)
        parts, index = _large_parts(_without_sound(whole, knots.xy[sound & (knots.roof == roof)], spacing))
        if len(parts) == 0 and flagged[roof]:
            parts, index = _large_parts(whole)
        numbers = np.unique(index, return_inverse=True)[1] + 1
        for polygon, number, place in zip(parts, numbers.tolist(), index, strict=True):
            score, size = float(found.score[own[place]]), int(sizes[own[place]])
            yield ClusterPart(roof, number, score, size, whole[place].area, polygon)


def _sound_knots(knots: Knots, batch: RoofBatch) -> np.ndarray:
    """Mask of the knots in planes that are level, or that slope square to the walls."""
    shapes, segment, planar = plane_segments(knots, batch.situation, HOST)
    normal = mean_rows_by(segment, shapes.normal, len(segment), np)[segment]
    return planar & (np.abs(normal[:, :2]).min(axis=1) < MOST_SKEW)


def _owners(found: ScoredClusters, judged: np.ndarray) -> np.ndarray:
    """The cluster (C,) that owns the ground just inside each contour: its own if ``judged``, -1 in a yard."""
    contours, owner = found.contours, found.clusters.label.copy()
    for contour in np.flatnonzero(~judged[owner] & (contours.parent >= 0)):  # Parents come first.
        owner[contour] = owner[contours.parent[contour]]
    return np.where(contours.pit & (contours.level == 0), -1, owner)


def _ground_of(found: ScoredClusters, owner: np.ndarray, cluster: int, cell_size: float) -> shapely.Geometry:
    """What the outermost contour of a cluster holds, less what others own."""
    contours, outermost = found.contours, found.clusters.members[found.clusters.offsets[cluster]]
    within = np.flatnonzero((contours.parent >= 0) & (owner[contours.parent] == cluster) & (owner != cluster))
    # Cell i is centred at i - 0.5 cells. A resampled contour may cross itself at a narrow neck.
    rings = (contours.points[np.r_[outermost, within]] - 0.5) * cell_size
    outer, *inner = shapely.buffer(shapely.make_valid(shapely.polygons(rings)), 0)
    return shapely.difference(outer, shapely.union_all(inner)) if inner else outer


def _without_sound(shapes: np.ndarray, sound: np.ndarray, spacing: float) -> np.ndarray:
    """The ``shapes`` less the roof round the ``sound`` knots (N, 2), and the slivers which that leaves."""
    if len(sound) == 0:
        return shapes
    cores = shapely.buffer(
        shapely.difference(shapely.union_all(shapes), _cover(sound, spacing)), -NARROWEST / 2, quad_segs=2
    )
    return shapely.intersection(shapes, shapely.buffer(cores, NARROWEST / 2, quad_segs=2))


def _cover(knots: np.ndarray, spacing: float) -> shapely.Geometry:
    """The cells of some ``knots`` (N, 2), with the gaps that a survey of this ``spacing`` leaves closed."""
    reach = round(spacing / SPACING)
    column, row = (knots // SPACING).astype(int).T + reach
    cells = np.zeros((row.max() + reach + 1, column.max() + reach + 1), dtype=bool)
    cells[row, column] = True
    cells = scipy.ndimage.binary_closing(cells, np.ones((3, 3)), reach)
    rows, ends = np.nonzero(np.diff(cells, axis=1, prepend=False, append=False))
    runs = (np.array([ends[::2], rows[::2], ends[1::2], rows[::2] + 1]) - reach) * SPACING
    return shapely.simplify(shapely.union_all(shapely.box(*runs)), 0.7 * SPACING)  # Takes the stairs off.


def _large_parts(shapes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The polygons in ``shapes`` that are worth drawing, and the index of the shape that each is from."""
    parts, index = shapely.get_parts(shapes, return_index=True)
    large = shapely.area(parts) >= SMALLEST
    return shapely.simplify(parts[large], _TOLERANCE), index[large]
