"""Roof heights from a triangulation (He et al. 2015, section 3.2)."""

from contextlib import suppress

import numpy as np

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.knots import Knots
from gpu_roof.surface.spline import LATTICE, MARGIN, lattice_nodes


def tin_lattice(batch: RoofBatch, knots: Knots, backend: Backend) -> Array:
    """As ``spline_lattice``, but linear on Delaunay triangles, and the nearest knot's height beyond them.

    CuPy has no batched triangulation, so this one step runs on the host, a roof at a time.
    """
    from scipy.interpolate import LinearNDInterpolator
    from scipy.spatial import KDTree, QhullError

    points, size = backend.to_host(knots.points(backend.xp)), backend.to_host(batch.size)
    offsets = np.searchsorted(backend.to_host(knots.roof), np.arange(len(batch) + 1))
    lattice = np.zeros((len(batch), *map(lattice_nodes, batch.extent[::-1])), dtype=np.float32)
    for roof in np.flatnonzero(np.diff(offsets)):
        own, (columns, rows) = points[offsets[roof] : offsets[roof + 1]], map(lattice_nodes, size[roof])
        nodes = (np.indices((rows, columns))[::-1].reshape(2, -1).T - MARGIN) * LATTICE
        heights = np.full(len(nodes), np.nan)
        with suppress(QhullError):  # Too few knots, or all in a line.
            heights = LinearNDInterpolator(own[:, :2], own[:, 2])(nodes)
        beyond = np.isnan(heights)
        heights[beyond] = own[KDTree(own[:, :2]).query(nodes[beyond])[1], 2]
        lattice[roof, :rows, :columns] = heights.reshape(rows, columns)
    return backend.to_device(lattice)
