"""Launching the kernels that ``backends.kernels.knots`` documents."""

from typing import Any

import cupy

from gpu_roof.backends.cuda.kernels import Launcher
from gpu_roof.backends.protocol import Array
from gpu_roof.backends.tables import Table

_DIRECTIONS, _MOMENTS = 30, 10


class KnotKernels(Launcher):
    def thin_points(self, batch: Any, thinning: Any) -> tuple[Array, ...]:
        points, cells = len(batch.z), len(batch) * thinning.rows * thinning.columns
        keys, signs = cupy.empty(points, dtype=cupy.int64), cupy.zeros(cells, dtype=cupy.int32)
        self._launch("pack_points", points, batch, thinning, keys, signs)
        filled, n_points = cupy.zeros(cells + 1, dtype=cupy.int32), cupy.zeros(len(batch), dtype=cupy.int64)
        self._launch("pick_knots", points, cupy.sort(keys), points, signs, thinning, keys, filled, n_points)
        keys = keys[keys >= 0]
        knots = (
            cupy.empty_like(keys),
            cupy.empty_like(keys),
            cupy.empty((len(keys), 2)),
            cupy.empty(len(keys)),
        )
        self._launch("unpack_knots", len(keys), keys, thinning, *knots)
        return *knots, cupy.cumsum(filled, dtype=cupy.int32), signs, n_points

    def clean_knots(self, knots: Any, signs: Array, coarse: Array, rules: Any) -> Array:
        count, green = len(knots.z), cupy.zeros(knots.roofs, dtype=cupy.int64)
        level, kept = cupy.empty(count, dtype=bool), cupy.empty(count, dtype=bool)
        trusted, climbed = cupy.empty(count), cupy.empty(count)
        self._launch("count_green", count, knots, signs, green)
        self._launch("mark_foliage", count, knots, green, coarse, rules, signs, level)
        self._launch("doubt_knots", count, knots, signs, level, rules, trusted)
        for _ in range(rules.climb_steps):
            self._launch("climb_roof", count, knots, rules, trusted, climbed)
            trusted, climbed = climbed, trusted
        self._launch("drop_strays", count, knots, trusted, coarse, rules, kept)
        return kept

    def count_cover(
        self, knots: Any, uncleaned: Any, batch: Any, insets: Array, coarse: Array, spacing: float
    ) -> Array:
        counts, cells = cupy.zeros((knots.roofs, 3), dtype=cupy.int64), len(knots.first) - 1
        self._launch("count_cover", cells, knots, uncleaned.first, batch, insets, coarse, spacing, counts)
        return counts

    def shift_layers(self, knots: Any, planes: Table, gaps: Array, rules: Any) -> Array:
        over, heights = cupy.empty(len(knots.z)), cupy.empty(len(knots.z))
        self._launch("measure_over_planes", len(over), knots, planes, rules, over)
        self._launch("shift_layers", len(over), knots, over, gaps, rules, heights)
        return heights

    def mean_by_roof(self, knots: Any, values: Array, weights: Array) -> Array:
        means = cupy.empty(knots.roofs)
        floats = (array if array.dtype == float else array.astype(float) for array in (values, weights))
        self._launch("mean_by_roof", knots.roofs, knots, *floats, means)
        return means

    def summarise_heights(self, knots: Any) -> Array:
        heights = cupy.empty((3, knots.roofs))
        self._launch("summarise_heights", knots.roofs, knots, heights)
        return heights

    def roof_quantiles(self, knots: Any, table: Array, picks: Array) -> Array:
        found, work = (
            cupy.empty((len(picks), knots.roofs)),
            cupy.empty((len(picks), len(table)), dtype=cupy.int32),
        )
        self._launch("roof_quantile", found.size, knots, table, table.shape[1], picks, work, found)
        return found

    def wall_directions(self, edges: Array, offsets: Array, main_share: float) -> tuple[Array, Array]:
        roofs = len(offsets) - 1
        skews, axes = cupy.empty((roofs, _DIRECTIONS)), cupy.empty((2, roofs))
        self._launch("wall_directions", roofs, edges, offsets, main_share, roofs, skews, axes)
        return skews, axes

    def fit_local_planes(self, knots: Any, squared_radii: Array, fewest: int, planes: Table) -> None:
        self._launch("fit_local_plane", len(knots.z), knots, squared_radii, fewest, planes)

    def find_faces(
        self,
        knots: Any,
        planes: Table,
        squared_radii: Array,
        tolerances: Array,
        least_cosine: float,
        faces: Table,
    ) -> Array:
        count, parents = len(knots.z), cupy.arange(len(knots.z), dtype=cupy.int64)
        self._launch("pick_plane", count, knots, planes, squared_radii, faces)
        self._launch("link_faces", count, knots, faces, squared_radii, tolerances, least_cosine, parents)
        return parents

    def find_sections(self, knots: Any, step: float) -> Array:
        parents = cupy.arange(len(knots.z), dtype=cupy.int64)
        self._launch("link_sections", len(parents), knots, step, parents)
        return parents

    def fit_groups(self, knots: Any, parents: Array, ridge: float, faces: Table) -> None:
        sums = cupy.zeros((len(parents), _MOMENTS), dtype=cupy.int64)
        self._launch("sum_groups", len(parents), knots, parents, sums, faces)
        self._launch("fit_group", len(parents), sums, ridge, faces)
