"""Launching the kernels that ``backends.kernels.survey`` documents."""

import cupy

from gpu_roof.backends.cuda.kernels import Launcher
from gpu_roof.backends.kernels.survey import Layout
from gpu_roof.backends.protocol import Array

_INFINITY = 0x7FF0_0000_0000_0000  # The bits of that double.


class SurveyKernels(Launcher):
    def label_components(self, links: Array) -> Array:
        nodes = links.shape[1]
        parents, labels = cupy.arange(nodes, dtype=cupy.int64), cupy.empty(nodes, dtype=cupy.int64)
        self._launch("join_links", links.size, links, nodes, parents)
        self._launch("label_roots", nodes, parents, labels)
        return labels

    def cell_numbers(self, xyz: Array, layout: Layout) -> Array:
        numbers = cupy.empty(len(xyz), dtype=cupy.int64)
        self._launch("number_cells", len(xyz), xyz, *layout, numbers)
        return numbers

    def group_by(self, keys: Array, size: int) -> tuple[Array, Array]:
        order = cupy.argsort(keys, kind="stable")
        return order, cupy.searchsorted(keys[order], cupy.arange(size + 1))

    def cell_extremes(self, xyz: Array, classes: Array, early: Array, layout: Layout) -> Array:
        shape = 4, layout.rows, layout.columns
        least, values = cupy.full(shape, _INFINITY, dtype=cupy.int64), cupy.empty(shape)
        self._launch("keep_extremes", len(xyz), xyz, classes, early, *layout, least)
        self._launch("restore_extremes", least.size, least, values)
        return values

    def gather_points(
        self, xyz: Array, order: Array, runs: Array, offsets: Array, frames: Array
    ) -> tuple[Array, Array, Array, Array]:
        count = int(offsets[-1])
        index, owner = (cupy.empty(count, dtype=cupy.int64) for _ in range(2))
        gathered = index, owner, cupy.empty((count, 2)), cupy.empty(count)
        self._launch("gather_points", count, xyz, order, runs, offsets, len(runs), frames, *gathered)
        return gathered

    def window_minimum(self, raster: Array, side: int, rim: int = 0) -> Array:
        rows, columns = raster.shape
        along = cupy.empty((rows, columns + 2 * rim), dtype=cupy.float32)
        least = cupy.empty((rows + 2 * rim, columns + 2 * rim), dtype=cupy.float32)
        self._launch("slide_window", along.size, raster, columns, 1, side, rim, cupy.inf, along)
        self._launch("slide_window", least.size, along, *along.shape, side, rim, cupy.inf, least)
        return least

    def mean_of_nine(self, raster: Array) -> Array:
        means = cupy.empty(raster.shape, dtype=cupy.float32)
        self._launch("mean_of_nine", raster.size, raster, raster.shape[1], means)
        return means

    def stray_cells(self, lowest: Array, reach: int, company: int, depth: float) -> Array:
        stray = cupy.empty(lowest.shape, dtype=cupy.bool_)
        self._launch("mark_strays", lowest.size, lowest, lowest.shape[1], reach, company, depth, stray)
        return stray

    def first_known(self, known: Array, cells: Array, steps: Array, count: int) -> Array:
        found = cupy.full((len(cells), count), -1, dtype=cupy.int64)
        self._launch("first_known", len(cells), known, *known.shape, cells, steps, len(steps), count, found)
        return found

    def wall_fits(self, tops: Array, probes: Array, shifts: Array, wall: float) -> Array:
        fits = cupy.empty((len(probes), len(shifts)))
        outlines = probes, probes.shape[1]
        self._launch("wall_fits", fits.size, tops, *tops.shape, *outlines, shifts, len(shifts), wall, fits)
        return fits

    def pack_samples(self, xyz: Array, early: Array, squares: Array, layout: Layout) -> Array:
        samples = cupy.empty(len(xyz), dtype=cupy.int64)
        self._launch("pack_samples", len(xyz), xyz, early, squares, *layout, samples)
        return samples[samples >= 0]

    def square_relief(self, samples: Array, offsets: Array, cuts: Array, side: int) -> Array:
        relief = cupy.empty((4, len(cuts)))
        self._launch("square_relief", len(cuts), samples, offsets, cuts, side, relief)
        return relief

    def cell_planes(self, samples: Array, offsets: Array, cuts: Array, cells: Array, side: int) -> Array:
        shapes = cupy.empty((4, int(cells[-1])))
        self._launch("cell_planes", shapes.shape[1], samples, offsets, cuts, cells, len(cuts), side, shapes)
        return shapes
