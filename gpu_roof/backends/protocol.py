"""The Backend protocol: what NumPy and CuPy must each provide.

Stages are written once on ``backend.xp``. The methods below are the few steps that array code does
badly. Ragged data is a flat array plus ``offsets``: item i owns ``offsets[i]:offsets[i + 1]``.
Arrays are C-contiguous, indices are int64, and floats are float64 unless a docstring says otherwise.
"""

from typing import Any, NamedTuple, Protocol, TypeAlias

Array: TypeAlias = Any
"""A NumPy or CuPy array, living wherever the backend computes."""


class Balls(NamedTuple):
    """Points sorted into cubes, so that the 27 about a point hold all that are within ``radius`` of it."""

    points: Array
    """(N, 3) float32 multiples of 1/1024 m, so that a squared distance is exact on any device."""
    cube: Array
    """(N,) the cube of each point."""
    runs: Array
    """(C, 9, 2) for each cube, where each row of three cubes about it starts and stops among the points."""
    radius: float


class Backend(Protocol):
    """An array namespace, transfers to and from it, and the kernels."""

    name: str
    xp: Any
    most_workers: int
    """Batches that may run at once."""

    def to_device(self, array: Array) -> Array:
        """Hand a NumPy array to the backend."""

    def to_host(self, array: Array) -> Array:
        """Fetch a backend array as a NumPy array."""

    def batch_bytes(self) -> int:
        """Working memory that one batch should aim for."""

    def out_of_memory(self, error: Exception) -> bool:
        """Whether a smaller batch might escape ``error``."""

    def release_memory(self) -> None:
        """Give back whatever is cached."""

    def signed_distance(self, xy: Array, polygon: Array, edges: Array, offsets: Array) -> Array:
        """Point in polygon: distance (N,) from each point (N, 2) to its polygon's outline, positive inside.

        ``polygon`` (N,) indexes ``offsets``, which delimit ``edges`` (E, 4) as x0, y0, x1, y1.
        """

    def label_components(self, links: Array) -> Array:
        """The least node (N,) connected to each node. ``links`` (D, N) holds its neighbours, or -1."""

    def local_shapes(self, points: Array, neighbours: Array) -> tuple[Array, Array, Array]:
        """Centre, ascending covariance eigenvalues and upward normal, each (N, 3), of each neighbourhood.

        ``neighbours`` (D, N) indexes ``points`` (N, 3), with -1 for none. Where they span no plane, the
        normal is straight up.
        """

    def mean_around(self, values: Array, neighbours: Array) -> Array:
        """The mean (N,) of ``values`` (N,) over each point's ``neighbours`` (D, N); 0 if it has none."""

    def sum_runs(self, values: Array, weights: Array, offsets: Array) -> Array:
        """(2, R): the sum of ``values`` times ``weights``, and that of ``weights``, in each run."""

    def best_planes(self, points: Array, neighbours: Array, planes: Array) -> tuple[Array, Array]:
        """The least misfit (N,) of each point to its neighbours' planes, and whose plane that is.

        ``planes`` (N, 5) holds a unit normal, its product with a point of the plane, and the variance about
        the plane. The misfit is the root of that variance plus a quarter of the point's squared distance.
        Where every variance is infinite, so is the misfit, and the plane is the point's own.
        """

    def link_faces(
        self, points: Array, normals: Array, reach: Array, neighbours: Array, least_cosine: float
    ) -> Array:
        """``neighbours`` (D, N), with -1 for each that is not on its point's plane.

        The normals must agree by over ``least_cosine``, and the neighbour lie within the point's ``reach``
        (N,) of the plane. A point whose reach is 0 has no links, to it or from it.
        """

    def ball_shapes(self, balls: Balls, sizes: int) -> tuple[Array, Array, Array]:
        """Ascending covariance eigenvalues (N, 3), upward normal (N, 3) and depth under the plane (N,).

        All are float32. Of ``sizes`` nested balls, evenly spaced in area, the one of least eigenentropy is
        taken. One with under 10 points is passed over, unless it is the largest.
        """

    def ball_histograms(self, balls: Balls, normals: Array) -> Array:
        """Fast point feature histograms (N, 33), float32: three of 11 bins, each summing to 1 or to 0.

        The angles are folded and binned by their sines, so that the sign of a normal makes no difference.
        """

    def ball_textures(self, balls: Balls, normals: Array, greys: Array) -> Array:
        """Angular second moment and entropy (N, 2), float32, of the co-occurrence matrix about each point.

        The ball is drawn as 7 × 7 pixels, seen along its normal, in the 16 levels about the point's own.
        ``greys`` (N,) is int32, in sixteenths of a level. Pairs are taken in all four directions.
        """

    def flood_supervoxels(self, labels: Array, neighbours: Array, voxels: Array, centres: Array) -> Array:
        """Each voxel's next label (V,): the nearest of the ``labels`` among its ``neighbours`` (D, V).

        -1 is none, in both. ``voxels`` (V, 39) and ``centres`` (S, 39) are float32: six weighted coordinates
        of place and colour, then a weighted histogram. The squared distance is that between the coordinates,
        plus the square of what the histograms do not share.
        """

    def refine_supervoxels(
        self, labels: Array, neighbours: Array, voxel: Array, points: Array, centres: Array
    ) -> Array:
        """For each of some points, the nearest of the ``labels`` (V,) among the neighbours of its ``voxel``.

        ``points`` (N, 6) and ``centres`` (S, 6) are float32: a weighted place, then a normal. The distance is
        that along the centre's plane, plus that between the normals.
        """

    def sum_trees(self, examples: Array, feature: Array, cut: Array, leaf: Array) -> Array:
        """The sum (N,) of the leaves that each of ``examples`` (N, F) reaches, as in ``BoostedTrees``.

        ``feature`` (T, splits) is int32; ``examples``, ``cut`` (T, splits) and ``leaf`` are float32.
        """

    def solve_splines(self, xy: Array, rhs: Array, counts: Array, ridge: float) -> Array:
        """Solve (C + ridge I) X = rhs for each patch; X is (P, n, k), and zero past ``counts``.

        ``xy`` is (P, n, 2), within a disc of diameter 1. With q the squared distance between two knots,
        C = (q ln q - q + 1) / 2: the thin-plate kernel, shifted to be positive definite in that disc.
        """

    def evaluate_splines(
        self, nodes: Array, offsets: Array, xy: Array, weights: Array, counts: Array
    ) -> Array:
        """Sum of weight * q ln q / 2 over the knots of each node's patch, shape (M,). All float32.

        ``offsets`` delimit ``nodes`` (M, 2) by patch; ``xy`` is (P, n, 2) and ``weights`` (P, n).
        """

    def trace_contours(self, grids: Array) -> tuple[Array, Array, Array, Array, Array]:
        """Trace and nest the contours of float32 ``grids`` (B, H, W) at every whole level.

        Each grid must be constant along its border, so that every contour closes. A node is above a level
        only if strictly greater; a saddle joins its high corners if the mean of the four is above.

        Returns float32 vertices (V, 2) as column and row, counter-clockwise; their offsets; and for each
        contour its level, its first enclosed node (a flat index), and its parent or -1. Contours come in
        the order in which a raster scan first meets them, so parents precede their children.
        """

    def resample_contours(self, vertices: Array, offsets: Array, samples: int) -> tuple[Array, Array]:
        """Points (C, samples, 2) at equal steps of arc length, and the signed area (C,) of each contour."""

    def pair_distances(self, descriptors: Array, offsets: Array, pair_offsets: Array) -> Array:
        """Euclidean distances within each cluster of ``descriptors`` (C, L).

        Members j < i of cluster k are at ``pair_offsets[k] + i (i - 1) / 2 + j``.
        """

    def group_contours(self, distances: Array, offsets: Array, pair_offsets: Array, limit: float) -> Array:
        """Put each contour, in turn, in the first group whose every member is nearer than ``limit``.

        Returns (C,): the index of the first contour of each contour's group.
        """
