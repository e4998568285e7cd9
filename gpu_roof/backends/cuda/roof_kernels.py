"""Launching the kernels that ``backends.kernels.roof`` documents."""

import cupy

from gpu_roof.backends.cuda.contour_kernels import ContourKernels
from gpu_roof.backends.cuda.knot_kernels import KnotKernels
from gpu_roof.backends.cuda.triage_kernels import TriageKernels
from gpu_roof.backends.protocol import Array


class RoofKernels(KnotKernels, TriageKernels, ContourKernels):
    def signed_distance(self, xy: Array, polygon: Array, edges: Array, offsets: Array) -> Array:
        distances = cupy.empty(len(xy))
        self._launch("signed_distance", len(xy), xy, polygon, edges, offsets, distances)
        return distances

    def local_shapes(self, points: Array, neighbours: Array) -> tuple[Array, Array, Array]:
        centres, spreads, normals = (cupy.empty(points.shape) for _ in range(3))
        self._launch(
            "local_shapes", len(points), points, neighbours, len(neighbours), centres, spreads, normals
        )
        return centres, spreads, normals

    def mean_around(self, values: Array, neighbours: Array) -> Array:
        means = cupy.empty(len(values))
        self._launch("mean_around", len(values), values, neighbours, *neighbours.shape, means)
        return means
