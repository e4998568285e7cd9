"""Vegetation by a graph cut (Axel and van Aardt 2017, eq. 3 to 7), with return counts added."""

import numpy as np
import scipy

# The paper divides each term by its deviation over the scene, which makes the roughest roofs of a treeless
# town into trees. These scales are fixed instead: any one term at its scale leaves a point undecided.
CURVATURE, VARIATION, POROSITY = 0.09, 0.09, 0.55
SMOOTHNESS = 0.25
LINKS = 4
_UNIT = 100  # The flow works in whole numbers.


def find_vegetation(
    curvature: np.ndarray,
    variation: np.ndarray,
    porosity: np.ndarray,
    distance: np.ndarray,
    index: np.ndarray,
) -> np.ndarray:
    """Mask (N,) of least energy. ``distance`` and ``index`` are as from ``nearest_neighbours``."""
    evidence = (curvature / CURVATURE + variation / VARIATION) / 2 + porosity / POROSITY
    rank, point = np.nonzero(index[1 : LINKS + 1] >= 0)
    weight = SMOOTHNESS / np.maximum(distance[rank + 1, point], 0.25)
    return minimum_cut(np.clip(evidence - 1, -1, 1), point, index[rank + 1, point], weight)


def minimum_cut(gain: np.ndarray, a: np.ndarray, b: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The set with the most ``gain`` (N,), less the ``weight`` of each link a–b that leaves it."""
    count, nodes = len(gain), np.arange(len(gain))
    source, sink = count, count + 1
    tails, heads = (
        np.r_[a, b, np.where(gain > 0, source, nodes)],
        np.r_[b, a, np.where(gain > 0, nodes, sink)],
    )
    capacity = np.rint(_UNIT * np.r_[weight, weight, np.abs(gain)]).astype(np.int32)
    graph = scipy.sparse.csr_array(
        (capacity, (tails.astype(np.int32), heads.astype(np.int32))), shape=(count + 2,) * 2
    )
    spare = graph - scipy.sparse.csgraph.maximum_flow(graph, source, sink).flow
    chosen = np.zeros(count + 2, dtype=bool)
    chosen[scipy.sparse.csgraph.breadth_first_order(spare > 0, source, return_predecessors=False)] = True
    return chosen[:count]
