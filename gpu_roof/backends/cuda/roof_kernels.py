"""Launching the kernels that ``backends.kernels.roof`` documents."""

import cupy
from cupyx.scipy.linalg import solve_triangular

from gpu_roof.backends.cuda.kernels import Launcher
from gpu_roof.backends.protocol import Array
from gpu_roof.backends.ragged import offsets_of


class RoofKernels(Launcher):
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
        self._launch("mean_around", len(values), values, neighbours, len(neighbours), means)
        return means

    def sum_runs(self, values: Array, weights: Array, offsets: Array) -> Array:
        sums = cupy.empty((2, len(offsets) - 1))
        self._launch("sum_runs", len(offsets) - 1, values, weights, offsets, sums)
        return sums

    def best_planes(self, points: Array, neighbours: Array, planes: Array) -> tuple[Array, Array]:
        misfits, best = cupy.full(len(points), cupy.inf), cupy.arange(len(points), dtype=cupy.int64)
        self._launch("best_planes", len(points), points, neighbours, len(neighbours), planes, misfits, best)
        return misfits, best

    def link_faces(
        self, points: Array, normals: Array, reach: Array, neighbours: Array, least_cosine: float
    ) -> Array:
        links = cupy.empty(neighbours.shape, dtype=cupy.int64)
        self._launch(
            "link_faces", links.size, points, normals, reach, neighbours, len(points), least_cosine, links
        )
        return links

    def solve_splines(self, xy: Array, rhs: Array, counts: Array, ridge: float) -> Array:
        # CuPy's stacked `solve` falls back to a Python loop above 256 rows. Cholesky stays batched.
        patches, width, _ = xy.shape
        matrices = cupy.empty((patches, width, width))
        self._launch("fill_covariance", matrices.size, xy, counts, width, ridge, matrices)
        factors = cupy.linalg.cholesky(matrices)
        del matrices
        rhs = rhs * (cupy.arange(width) < counts[:, None])[..., None]
        return solve_triangular(factors, solve_triangular(factors, rhs, lower=True), trans="T", lower=True)

    def evaluate_splines(
        self, nodes: Array, offsets: Array, xy: Array, weights: Array, counts: Array
    ) -> Array:
        sums = cupy.empty(len(nodes), dtype=cupy.float32)
        self._launch(
            "evaluate_splines", len(nodes), nodes, offsets, xy, weights, counts, *weights.shape, sums
        )
        return sums

    def trace_contours(self, grids: Array) -> tuple[Array, Array, Array, Array, Array]:
        before = offsets_of(cupy.abs(cupy.diff(cupy.ceil(grids).astype(cupy.int32).ravel())), cupy)
        layout = (grids, before, grids.size, *grids.shape[1:])
        lengths = cupy.empty(int(before[-1]), dtype=cupy.int32)
        self._launch("measure_contours", len(lengths), *layout, lengths)
        heads = cupy.flatnonzero(lengths)
        offsets = offsets_of(lengths[heads], cupy)
        vertices, marks = cupy.empty((int(offsets[-1]), 2), dtype=cupy.float32), cupy.empty_like(lengths)
        levels, firsts, parents = (cupy.empty_like(heads) for _ in range(3))
        self._launch("write_contours", len(heads), *layout, heads, offsets, vertices, marks, levels, firsts)
        self._launch("nest_contours", len(heads), before, grids.shape[2], heads, firsts, marks, parents)
        return vertices, offsets, levels, firsts, parents

    def resample_contours(self, vertices: Array, offsets: Array, samples: int) -> tuple[Array, Array]:
        count = len(offsets) - 1
        points, areas = cupy.empty((count, samples, 2)), cupy.empty(count)
        self._launch("resample_contours", count, vertices, offsets, samples, points, areas)
        return points, areas

    def pair_distances(self, descriptors: Array, offsets: Array, pair_offsets: Array) -> Array:
        distances, terms = cupy.empty(int(pair_offsets[-1])), descriptors.shape[1]
        clusters = (offsets, pair_offsets, len(offsets) - 1)
        self._launch("pair_distances", len(distances), descriptors, terms, *clusters, distances)
        return distances

    def group_contours(self, distances: Array, offsets: Array, pair_offsets: Array, limit: float) -> Array:
        leaders = cupy.empty(int(offsets[-1]), dtype=cupy.int64)
        vetoes, count = cupy.empty_like(leaders), len(offsets) - 1
        self._launch("group_contours", count, distances, offsets, pair_offsets, limit, vetoes, leaders)
        return leaders
