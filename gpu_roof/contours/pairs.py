"""Refined clusters, and the entropy of their pairwise distances (He et al. 2015, sections 3.3 and 3.5)."""

from typing import Any

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import count_by, expand, mean_by, sum_by
from gpu_roof.contours.chaos import cluster_distances
from gpu_roof.contours.clusters import Clusters, find_clusters
from gpu_roof.contours.tracing import Contours

OUTLIER = 3.0
"""Standard deviations over a cluster's mean step. The paper gives no rule."""
LEAST_STEP = 0.3
"""Share of a contour. Beside walls, whose contours are all equal, the first of any slope is an outlier."""
_BIN_BITS = 24
"""A cluster and a bin of distance pack into one integer, with this many bits for the bin."""


def refine_clusters(contours: Contours, clusters: Clusters, backend: Backend) -> Clusters:
    """Split each cluster where the steps in length and in area from one contour to the next are outliers."""
    xp = backend.xp
    sides = contours.points - xp.concatenate([contours.points[:, 1:], contours.points[:, :1]], axis=1)
    length, parent = xp.hypot(sides[..., 0], sides[..., 1]).sum(axis=1), xp.maximum(contours.parent, 0)
    chained = (contours.parent >= 0) & (clusters.label[parent] == clusters.label)
    by_length, by_area = (_outliers(size, parent, chained, clusters, xp) for size in (length, contours.area))
    return find_clusters(contours, backend, by_length & by_area)


def _outliers(size: Array, parent: Array, chained: Array, clusters: Clusters, xp: Any) -> Array:
    label, count, step = clusters.label, len(clusters.area), xp.abs(size - size[parent])
    excess = step - mean_by(label, step, chained, count, xp)[label]
    deviation = xp.sqrt(mean_by(label, excess**2, chained, count, xp))[label]
    return chained & (excess > OUTLIER * deviation) & (step > LEAST_STEP * size[parent])


def pair_entropy(descriptors: Array, clusters: Clusters, bin_width: float, backend: Backend) -> Array:
    """Entropy (K,) of each cluster's binned distances, over its maximum (eq. 5); 0 under three contours."""
    xp = backend.xp
    distances, pair_offsets = cluster_distances(descriptors, clusters, backend)
    pairs, (cluster, _) = xp.diff(pair_offsets), expand(pair_offsets, xp)
    keys = xp.sort(
        (cluster << _BIN_BITS) | xp.minimum(distances / bin_width, 2**_BIN_BITS - 1).astype(xp.int64)
    )
    first = xp.searchsorted(keys, keys)  # Of the pairs in the same bin.
    surprise = xp.log(pairs[cluster] / count_by(first, len(keys), xp)[first])
    return sum_by(cluster, surprise, len(pairs), xp) / (xp.maximum(pairs, 1) * xp.log(xp.maximum(pairs, 2)))
