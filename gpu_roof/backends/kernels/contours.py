"""The kernels of the contour method, from knots to groups of like contours."""

from typing import Any, Protocol

from gpu_roof.backends.kernels.array import Array


class ContourKernels(Protocol):
    def add_splines(
        self, knots: Any, patches: Any, means: Array, size: Array, rules: Any, lattice: Array
    ) -> None:
        """Blend the spline of each of the ``Patches`` into a float32 ``lattice`` (B, rows, columns) of zeros.

        Only the nodes over each frame of ``size`` (B, 2) are filled, and with NaN if a solve fails. Heights
        are solved about the ``means`` (B,). With q the squared distance between two knots, the matrix is (q
        ln q - q + 1) / 2: the thin-plate kernel, shifted to be positive definite in a disc of diameter 1.
        """

    def refine_surfaces(self, lattice: Array, limits: Array, batch: Any, grid: Any, surfaces: Array) -> None:
        """Fill the cells of float32 ``surfaces`` whose centres are inside, by cubic interpolation.

        Heights are held between the ``limits`` (2, B), but a NaN stays one.
        """

    def trace_contours(self, surfaces: Array, scale: float, shift: float) -> tuple[Array, ...]:
        """The fields of ``Traced``: the contours of ``surfaces * scale + shift`` at every whole level.

        ``surfaces`` (B, H, W) is float32, and one constant along all borders, so that every contour closes. A
        NaN is taken as 0. A node is above a level only if strictly greater; a saddle joins its high corners
        if the mean of the four is above. Contours come in the order in which a raster scan first meets them,
        so parents precede their children.
        """

    def resample_contours(self, traced: Any, chosen: Array, samples: int) -> Array:
        """Points (C, samples, 2), as column and row, at equal steps along the ascending ``chosen``."""

    def spectrum_ratios(self, spectra: Array) -> Array:
        """|a(k)| / |a(1)| for k = 2 … M - 1, of ``spectra`` (C, 2 M) of real and imaginary parts.

        One whose a(-1) is greater than its a(1) is read backwards.
        """

    def pair_distances(self, descriptors: Array, offsets: Array, pair_offsets: Array) -> Array:
        """Euclidean distances within each cluster of ``descriptors`` (C, L).

        Members j < i of cluster k are at ``pair_offsets[k] + i (i - 1) / 2 + j``.
        """

    def group_contours(self, descriptors: Array, members: Array, offsets: Array, limit: float) -> Array:
        """Put each of a cluster's ``members``, in turn, in the first group that is all nearer than ``limit``.

        Returns (C,): for each place in ``members``, the place of the first of its group.
        """
