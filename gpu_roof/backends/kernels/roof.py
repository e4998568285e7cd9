"""The kernels that measure a batch of roofs."""

from typing import Protocol

from gpu_roof.backends.kernels.array import Array


class RoofKernels(Protocol):
    def signed_distance(self, xy: Array, polygon: Array, edges: Array, offsets: Array) -> Array:
        """Point in polygon: distance (N,) from each point (N, 2) to its polygon's outline, positive inside.

        ``polygon`` (N,) indexes ``offsets``, which delimit ``edges`` (E, 4) as x0, y0, x1, y1.
        """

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
