"""The shape chaos index of a cluster, and its mean over a roof (He et al. 2016, eq. 1 to 5 and 9)."""

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import count_by, offsets_of, sum_by
from gpu_roof.contours.clusters import Clusters


def cluster_distances(descriptors: Array, clusters: Clusters, backend: Backend) -> tuple[Array, Array]:
    """Distances between every two contours of a cluster (eq. 9), and their offsets by cluster."""
    sizes = backend.xp.diff(clusters.offsets)
    pair_offsets = offsets_of(sizes * (sizes - 1) // 2, backend.xp)
    return backend.pair_distances(descriptors[clusters.members], clusters.offsets, pair_offsets), pair_offsets


def shape_chaos(descriptors: Array, clusters: Clusters, similarity: float, backend: Backend) -> Array:
    """Entropy of the sizes of each cluster's groups of like contours, over its maximum (eq. 3). Shape (K,).

    0 where all contours are alike, or there is only one; 1 where no two are alike.
    """
    xp = backend.xp
    leaders = backend.group_contours(descriptors, clusters.members, clusters.offsets, similarity)
    sizes, label = xp.diff(clusters.offsets), clusters.label[clusters.members]
    # -Σ P ln P over the groups is the mean of -ln P over the contours.
    surprise = xp.log(sizes[label] / count_by(leaders, len(leaders), xp)[leaders])
    surprise += 0 * descriptors[:, 0][clusters.members]  # A NaN must not pass for an unlike contour.
    return sum_by(label, surprise, len(sizes), xp) / (sizes * xp.log(xp.maximum(sizes, 2)))


def area_weighted_mean(values: Array, clusters: Clusters, backend: Backend) -> Array:
    """Mean of ``values`` (K,) over each roof, by cluster area (eq. 4 and 5); 0 with no contours.

    It is NaN for a roof whose DSM failed.
    """
    xp = backend.xp
    area = sum_by(clusters.roof, clusters.area, clusters.n_roofs, xp)
    total = sum_by(clusters.roof, clusters.area * values, clusters.n_roofs, xp)
    mean = xp.clip(total / xp.maximum(area, 1e-12), 0.0, 1.0)
    return mean if clusters.failed is False else xp.where(clusters.failed, xp.nan, mean)
