"""Launching the kernels that ``backends.kernels.learning`` documents."""

import cupy

from gpu_roof.backends.cuda.kernels import Launcher
from gpu_roof.backends.protocol import Array


class LearningKernels(Launcher):
    def sum_trees(self, examples: Array, feature: Array, cut: Array, leaf: Array) -> Array:
        sums = cupy.empty(len(examples))
        self._launch(
            "sum_trees", len(sums), examples, examples.shape[1], feature, cut, leaf, *feature.shape, sums
        )
        return sums

    def apply_layer(
        self, source: Array, starts: Array, offsets: Array, matrix: Array, rectify: bool
    ) -> Array:
        result = cupy.zeros((len(starts) + 1, matrix.shape[1]), dtype=cupy.float32)
        reads = source, starts, starts.shape[1], offsets, len(offsets)
        self._launch(
            "apply_layer", len(starts) * matrix.shape[1], *reads, matrix, matrix.shape[1], rectify, result
        )
        return result

    def rasterise_points(
        self,
        xyz: Array,
        classes: Array,
        early: Array,
        colour: Array,
        tally_of: Array,
        frame: tuple[float, int, int, int],
        highest: Array,
        sums: Array,
        lowest: Array,
    ) -> None:
        # The kernel says where each point goes, and CuPy's own atomics put it there.
        tally = tally_of[classes.astype(cupy.int64)]
        cell, square = (cupy.empty(len(xyz), dtype=cupy.int64) for _ in range(2))
        self._launch(
            "locate_points", len(xyz), xyz, tally, *frame, *highest.shape[1:], len(lowest), cell, square
        )
        z = xyz[:, 2].astype(cupy.float32)
        near, inside = cupy.flatnonzero(square >= 0), cupy.flatnonzero(cell >= 0)
        cupy.minimum.at(lowest.reshape(-1), square[near], z[near])
        cell, z, early, tally = cell[inside], z[inside], early[inside], tally[inside]
        for number, heights in enumerate([z, cupy.where(early, -cupy.inf, z), -z]):
            cupy.maximum.at(highest[number].reshape(-1), cell, heights)
        added = {0: tally >= 0, 1: early, 4: tally == 4, 5: tally == 5}
        if len(colour):
            rgb = colour[inside].astype(cupy.float32)
            green, others = 2 * rgb[:, 1], rgb[:, 0] + rgb[:, 2]
            added |= {2: green - others, 3: green + others}
        for number, values in added.items():  # Whole numbers, so their order makes no difference.
            cupy.add.at(sums[number].reshape(-1), cell, values.astype(cupy.float32))

    def over_window(self, raster: Array, side: int, how: str) -> Array:
        result, (rows, columns) = raster.astype(cupy.float32, copy=False), raster.shape
        for stride, length in ((columns, rows), (1, columns)):
            source, result = result, cupy.empty(raster.shape, dtype=cupy.float32)
            combination = ("min", "max", "sum").index(how)
            self._launch("along_line", raster.size, source, stride, length, side // 2, combination, result)
        return result

    def fill_gaps(self, raster: Array) -> Array:
        result = cupy.empty(raster.shape, dtype=cupy.float32)
        self._launch("fill_gaps", raster.size, raster, raster.shape[1], result)
        return result

    def squeeze(self, values: Array, scale: float, result: Array) -> None:
        self._launch("squeeze", values.size, values, scale, result)

    def sum_spans(self, raster: Array, start: Array, stop: Array) -> Array:
        sums = cupy.empty(len(start))
        self._launch("sum_spans", len(sums), raster, start, stop, sums)
        return sums

    def easiest_labels(self, labels: Array, cost: Array, cells: Array) -> Array:
        found = cupy.empty(len(cells), dtype=cupy.int32)
        self._launch("easiest_labels", len(cells), labels, cost, labels.shape[1], cells, found)
        return found
