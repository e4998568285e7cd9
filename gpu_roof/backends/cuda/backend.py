"""The CuPy backend. ``gpu_roof.backends.protocol.Backend`` documents each method."""

from typing import Any

import cupy
import numpy as np
from cupyx.scipy.linalg import solve_triangular

from gpu_roof.backends.cuda.kernels import Kernels
from gpu_roof.backends.protocol import Array, Balls
from gpu_roof.backends.ragged import offsets_of

# A batch is planned by what it needs on the CPU. The device also holds every spline matrix at once, padded,
# in three copies, which takes up to 16 times as much. Half of the free memory is left alone.
_MEMORY_RATIO = 2 * 16
_LARGEST_BATCH = 1 << 30  # It also keeps every array under the 2**31 items that CuPy's scans can take.
_EXHAUSTED = ("ALLOC_FAILED", "MemoryAllocation", "OUT_OF_MEMORY", "bad_alloc")


class CudaBackend:
    """Arrays on CuPy's current device. One batch fills it, so batches take turns."""

    name = "cuda"
    most_workers = 1

    def __init__(self) -> None:
        self.xp: Any = cupy
        self._launch = Kernels(cupy).launch

    def to_device(self, array: Array) -> Array:
        return cupy.asarray(np.ascontiguousarray(array))

    def to_host(self, array: Array) -> Array:
        return cupy.asnumpy(array)

    def batch_bytes(self) -> int:
        free = cupy.cuda.runtime.memGetInfo()[0] + cupy.get_default_memory_pool().free_bytes()
        return min(free // _MEMORY_RATIO, _LARGEST_BATCH)

    def out_of_memory(self, error: Exception) -> bool:
        # cuBLAS, cuFFT, cuSOLVER and Thrust each have an error of their own for it.
        return isinstance(error, MemoryError) or any(word in str(error) for word in _EXHAUSTED)

    def release_memory(self) -> None:
        cupy.fft.config.clear_plan_cache()
        cupy.get_default_memory_pool().free_all_blocks()

    def signed_distance(self, xy: Array, polygon: Array, edges: Array, offsets: Array) -> Array:
        distances = cupy.empty(len(xy))
        self._launch("signed_distance", len(xy), xy, polygon, edges, offsets, distances)
        return distances

    def label_components(self, links: Array) -> Array:
        nodes = links.shape[1]
        parents, labels = cupy.arange(nodes, dtype=cupy.int64), cupy.empty(nodes, dtype=cupy.int64)
        self._launch("join_links", links.size, links, nodes, parents)
        self._launch("label_roots", nodes, parents, labels)
        return labels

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

    def ball_shapes(self, balls: Balls, sizes: int) -> tuple[Array, Array, Array]:
        spreads, normals = cupy.empty_like(balls.points), cupy.empty_like(balls.points)
        depths = cupy.empty(len(spreads), dtype=cupy.float32)
        self._launch("ball_shapes", len(spreads), *balls, sizes, spreads, normals, depths)
        return spreads, normals, depths

    def ball_histograms(self, balls: Balls, normals: Array) -> Array:
        simple, fast = (cupy.empty((len(normals), 33), dtype=cupy.float32) for _ in range(2))
        self._launch("pair_histograms", len(normals), *balls, normals, simple)
        self._launch("blend_histograms", len(normals), *balls, simple, fast)
        return fast

    def ball_textures(self, balls: Balls, normals: Array, greys: Array) -> Array:
        textures = cupy.empty((len(normals), 2), dtype=cupy.float32)
        self._launch("ball_textures", len(normals), *balls, normals, greys, textures)
        return textures

    def flood_supervoxels(self, labels: Array, neighbours: Array, voxels: Array, centres: Array) -> Array:
        flooded = cupy.empty_like(labels)
        self._launch(
            "flood_supervoxels", len(labels), labels, neighbours, len(neighbours), voxels, centres, flooded
        )
        return flooded

    def refine_supervoxels(
        self, labels: Array, neighbours: Array, voxel: Array, points: Array, centres: Array
    ) -> Array:
        refined = cupy.empty_like(voxel)
        self._launch(
            "refine_supervoxels",
            len(voxel),
            labels,
            neighbours,
            *neighbours.shape,
            voxel,
            points,
            centres,
            refined,
        )
        return refined

    def sum_trees(self, examples: Array, feature: Array, cut: Array, leaf: Array) -> Array:
        sums = cupy.empty(len(examples))
        self._launch(
            "sum_trees", len(sums), examples, examples.shape[1], feature, cut, leaf, *feature.shape, sums
        )
        return sums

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
