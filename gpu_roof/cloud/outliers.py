"""Nearest neighbours, and statistical outlier removal (Axel and van Aardt 2017, eq. 1)."""

import numpy as np
import scipy


def nearest_neighbours(xyz: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """Distances and indices (count + 1, N), each point's own first. Infinite and -1 for none."""
    distance, index = scipy.spatial.KDTree(xyz, balanced_tree=False, compact_nodes=False).query(
        xyz, count + 1
    )
    return np.ascontiguousarray(distance.T), np.ascontiguousarray(np.where(index < len(xyz), index, -1).T)


def find_outliers(distance: np.ndarray, severity: float) -> tuple[np.ndarray, float]:
    """Mask of points whose mean neighbour distance is ``severity`` deviations over the mean μ; and μ."""
    mean = np.minimum(distance[1:], 10.0).mean(axis=0)  # One bird must not set the scale.
    return mean > mean.mean() + severity * mean.std(), float(mean.mean())
