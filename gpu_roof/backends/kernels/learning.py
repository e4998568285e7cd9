"""The kernels of the learnt models, and of finding buildings."""

from typing import Protocol

from gpu_roof.backends.kernels.array import Array


class LearningKernels(Protocol):
    def sum_trees(self, examples: Array, feature: Array, cut: Array, leaf: Array) -> Array:
        """The sum (N,) of the leaves that each of ``examples`` (N, F) reaches, as in ``BoostedTrees``.

        ``feature`` (T, splits) is int32; ``examples``, ``cut`` (T, splits) and ``leaf`` are float32.
        """

    def apply_layer(
        self, source: Array, starts: Array, offsets: Array, matrix: Array, rectify: bool
    ) -> Array:
        """Float32 (M + 1, G): a layer of a network for each of M items, and then a row of zeros.

        An item reads the flattened float32 ``source`` at each of its ``starts`` (M, S) plus each of
        ``offsets`` (K,). That is multiplied by ``matrix`` (S × K + 1, G), whose last row holds the biases.
        With ``rectify``, what is under 0 becomes 0.
        """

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
        """Add the arrays of a ``Cloud`` to float32 rasters. ``colour`` has no rows if there is none.

        ``frame`` is the side of a cell, the row and the column of the first cell from the CRS's origin, and
        the cells along a side of a coarse cell. ``highest`` (3, rows, columns) keeps the greatest height,
        the greatest of a last return, and the greatest depth. ``sums`` (6, rows, columns) adds up the
        points, the early returns, twice green less red and blue, twice green plus those, and the points
        whose class has 4 or 5 in ``tally_of`` (256,). A class with -1 there is left out altogether.
        ``lowest`` keeps the least height in coarse cells, and reaches equally far past each side.
        """

    def over_window(self, raster: Array, side: int, how: str) -> Array:
        """Float32: the "min", "max" or "sum" of the ``side`` × ``side`` cells round each, or NaN if one is.

        ``side`` is odd, the edge cells repeat outward, and ``raster`` may be of any type.
        """

    def fill_gaps(self, raster: Array) -> Array:
        """A float32 raster, with each NaN replaced by the mean of its known neighbours if it has any."""

    def squeeze(self, values: Array, scale: float, result: Array) -> None:
        """Write ``values / (abs(values) + scale)`` to ``result``, with 0 for NaN. Both are float32."""

    def sum_spans(self, raster: Array, start: Array, stop: Array) -> Array:
        """The sum of a float32 ``raster`` from each flat index in ``start`` up to that in ``stop``."""

    def easiest_labels(self, labels: Array, cost: Array, cells: Array) -> Array:
        """For each of ``cells``, the label of the cheapest of its four neighbours that has one; else 0.

        ``labels`` is an int32 raster, and ``cost`` a float32 one. No cell is on the raster's edge.
        """
