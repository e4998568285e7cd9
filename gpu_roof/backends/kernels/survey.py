"""The kernels that prepare a block of a survey."""

from typing import NamedTuple, Protocol

from gpu_roof.backends.kernels.array import Array


class Layout(NamedTuple):
    """Where the cells of a raster lie. They are numbered row by row, from the south-west."""

    size: float
    """Side of a cell, in metres."""
    south: int
    """Its first row, counted from the CRS's origin."""
    west: int
    rows: int
    columns: int


class SurveyKernels(Protocol):
    def label_components(self, links: Array) -> Array:
        """The least node (N,) connected to each node. ``links`` (D, N) holds its neighbours, or -1."""

    def cell_numbers(self, xyz: Array, layout: Layout) -> Array:
        """The cell (N,) of each point (N, 3). One that is off the raster gets the number after the last."""

    def group_by(self, keys: Array, size: int) -> tuple[Array, Array]:
        """The stable order (N,) that sorts ``keys`` (N,), all below ``size``; and the offsets of each key."""

    def cell_extremes(self, xyz: Array, classes: Array, early: Array, layout: Layout) -> Array:
        """(4, rows, columns): the least in each cell of four things, or infinity.

        They are the height of any point, of one not classed as building, and of one classed as ground; and
        minus the height of a last return. ``classes`` (N,) is uint8, and ``early`` (N,) is boolean.
        """

    def gather_points(
        self, xyz: Array, order: Array, runs: Array, offsets: Array, frames: Array
    ) -> tuple[Array, Array, Array, Array]:
        """The index, the frame, the local position (M, 2) and the height of the points of some runs.

        ``runs`` (R, 2) holds where each starts in ``order``, and its frame; ``offsets`` delimit them.
        ``frames`` (B, 5) holds the x, y and z of an origin, and the unit vector of an x axis.
        """

    def window_minimum(self, raster: Array, side: int, rim: int = 0) -> Array:
        """The least of a float32 ``raster`` with no NaN, in a window of an odd ``side`` about each cell.

        The result has ``rim`` more cells all round, or fewer, down to half a side. Outside is infinity.
        """

    def mean_of_nine(self, raster: Array) -> Array:
        """The mean of the cells that are not NaN, among each cell and its neighbours. All float32."""

    def stray_cells(self, lowest: Array, reach: int, company: int, depth: float) -> Array:
        """Mask of the cells of a float32 raster that lie alone in a pit. An empty cell is infinite.

        Such a cell has at least ``company`` others within ``reach`` cells, but not so many under ``depth``
        above it.
        """

    def first_known(self, known: Array, cells: Array, steps: Array, count: int) -> Array:
        """The numbers (N, count) of the first cells of the mask ``known`` that ``steps`` lead to, or -1.

        ``cells`` (N, 2), which may lie off the raster, and ``steps`` (S, 2) are in rows and columns.
        """

    def wall_fits(self, tops: Array, probes: Array, shifts: Array, wall: float) -> Array:
        """The mean drop (B, S) across each outline at each of ``shifts`` (S, 2), as a share of ``wall``.

        ``probes`` (B, P, 4) are pairs of places in the raster ``tops``, inside and outside. They and the
        shifts are in columns and rows. A share is held within -1 and 1, and is 0 where a height is NaN.
        """

    def pack_samples(self, xyz: Array, early: Array, squares: Array, layout: Layout) -> Array:
        """One integer for each point of a sample square, in any order.

        ``squares`` is a raster of their numbers, which are under 8192, with -1 elsewhere. From the top, an
        integer has 1 bit for ``early``, 13 for the square, 23 for z and 13 each for x and y within the
        square. Those are in millimetres, and z starts again every 8.4 km.
        """

    def square_relief(self, samples: Array, offsets: Array, cuts: Array, side: int) -> Array:
        """(4, S) for each square: its distinct heights and distinct x, its rise, and its cells' greatest.

        ``offsets`` delimit the sorted ``samples`` by square. Each is ``side`` millimetres wide, and is cut
        into ``cuts`` (S,) cells a side, at most 8. A rise is in metres, from the lowest to the highest point.
        """

    def cell_planes(self, samples: Array, offsets: Array, cuts: Array, cells: Array, side: int) -> Array:
        """(4, C) for each cell: its points, and the deviation, skewness and kurtosis about their plane.

        ``cells`` are the offsets of the cells by square. The rest is as in ``square_relief``.
        """
