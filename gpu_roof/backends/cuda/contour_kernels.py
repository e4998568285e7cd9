"""Launching the kernels that ``backends.kernels.contours`` documents."""

from typing import Any, NamedTuple

import cupy
import numpy as np
from cupyx.scipy.linalg import solve_triangular

from gpu_roof.backends.cuda.buckets import size_buckets
from gpu_roof.backends.cuda.kernels import Launcher
from gpu_roof.backends.protocol import Array
from gpu_roof.backends.ragged import offsets_of


class _Bucket(NamedTuple):
    members: Array
    offsets: Array
    width: int


class _Grids(NamedTuple):
    values: Array
    before: Array
    nodes: int
    rows: int
    width: int


class ContourKernels(Launcher):
    def add_splines(
        self, knots: Any, patches: Any, means: Array, size: Array, rules: Any, lattice: Array
    ) -> None:
        counts = cupy.empty_like(patches.roof)
        self._launch("count_patch_knots", len(counts), knots, patches, counts)
        offsets, largest_first = offsets_of(counts, cupy), cupy.argsort(-counts)
        sizes = np.sort(cupy.asnumpy(counts))[::-1]
        sides, solutions = (cupy.empty((int(sizes.sum()), 4)) for _ in range(2))
        self._launch(
            "gather_patch_knots", len(counts) * rules.window, knots, patches, means, offsets, rules, sides
        )
        for run in size_buckets(sizes):
            self._solve(
                _Bucket(largest_first[run], offsets, int(sizes[run.start])), sides, rules.ridge, solutions
            )
        planes, terms = cupy.empty((len(counts), 3)), cupy.empty((len(sides), 3), dtype=cupy.float32)
        self._launch("eliminate_plane", len(counts), offsets, sides, solutions, rules, planes, terms)
        splines = patches, offsets, terms, planes, means
        self._launch("evaluate_splines", lattice.size, *splines, size, rules, *lattice.shape[1:], lattice)

    def _solve(self, bucket: _Bucket, sides: Array, ridge: float, solutions: Array) -> None:
        # CuPy's stacked `solve` falls back to a Python loop above 256 rows. Cholesky stays batched.
        count, width = len(bucket.members), bucket.width
        matrices, padded = cupy.empty((count, width, width)), cupy.empty((count, width, 4))
        self._launch("fill_covariance", count * width * (width + 1) // 2, bucket, sides, ridge, matrices)
        self._launch("pad_sides", padded.size, bucket, sides, padded)
        factors = cupy.linalg.cholesky(matrices)
        del matrices
        padded = solve_triangular(
            factors, solve_triangular(factors, padded, lower=True), trans="T", lower=True
        )
        self._launch("unpad_solutions", padded.size, bucket, padded, solutions)

    def refine_surfaces(self, lattice: Array, limits: Array, batch: Any, grid: Any, surfaces: Array) -> None:
        nodes = lattice, *lattice.shape[1:]
        self._launch("refine_surfaces", surfaces.size, *nodes, limits, batch, grid, *surfaces.shape, surfaces)

    def trace_contours(self, surfaces: Array, scale: float, shift: float) -> tuple[Array, ...]:
        roofs, rows, width = surfaces.shape
        levels, failed = cupy.empty(surfaces.shape, dtype=cupy.float32), cupy.zeros(roofs, dtype=cupy.int32)
        crossings = cupy.empty(levels.size, dtype=cupy.int32)
        self._launch(
            "scale_to_levels", levels.size, surfaces, scale, shift, rows * width, levels, crossings, failed
        )
        grids = _Grids(levels, cupy.cumsum(crossings, dtype=cupy.int64), levels.size, rows, width)
        lengths = cupy.empty(int(grids.before[-1]), dtype=cupy.int32)
        self._launch("measure_contours", len(lengths), grids, lengths)
        heads = cupy.flatnonzero(lengths)
        count, offsets = len(heads), offsets_of(lengths[heads], cupy)
        steps, marks = cupy.empty((int(offsets[-1]), 2), dtype=cupy.int32), cupy.empty_like(lengths)
        roof, level, firsts, parent = (cupy.empty_like(heads) for _ in range(4))
        area, pit = cupy.empty(count), cupy.empty(count, dtype=bool)
        self._launch(
            "write_contours", count, grids, heads, offsets, steps, marks, firsts, roof, level, area, pit
        )
        self._launch("nest_contours", count, grids, heads, firsts, marks, parent)
        return levels, steps, roof, level, offsets[:-1], offsets[1:], parent, area, pit, failed > 0

    def resample_contours(self, traced: Any, chosen: Array, samples: int) -> Array:
        points = cupy.empty((len(chosen), samples, 2))
        self._launch(
            "resample_contours", len(chosen), traced, *traced.grids.shape[1:], chosen, samples, points
        )
        return points

    def spectrum_ratios(self, spectra: Array) -> Array:
        samples = spectra.shape[1] // 2
        ratios = cupy.empty((len(spectra), samples - 2))
        self._launch("spectrum_ratios", ratios.size, spectra, samples, ratios)
        return ratios

    def pair_distances(self, descriptors: Array, offsets: Array, pair_offsets: Array) -> Array:
        distances, terms = cupy.empty(int(pair_offsets[-1])), descriptors.shape[1]
        clusters = (offsets, pair_offsets, len(offsets) - 1)
        self._launch("pair_distances", len(distances), descriptors, terms, *clusters, distances)
        return distances

    def group_contours(self, descriptors: Array, members: Array, offsets: Array, limit: float) -> Array:
        count, leaders = len(offsets) - 1, cupy.empty_like(members)
        if count:
            words = -(-int(cupy.diff(offsets).max()) // 64)
            alike = cupy.empty((len(members), 8 * words), dtype=cupy.uint8)
            clusters = descriptors, descriptors.shape[1], members, offsets, count
            self._launch("mark_alike", alike.size, *clusters, limit, words, alike)
            work = cupy.empty((count, 2, words), dtype=cupy.int64)
            self._launch("group_contours", count, offsets, alike.view(cupy.int64), words, work, leaders)
        return leaders
