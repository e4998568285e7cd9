"""The kernels for dense drone clouds."""

from typing import NamedTuple, Protocol

from gpu_roof.backends.kernels.array import Array


class Balls(NamedTuple):
    """Points sorted into cubes, so that the 27 about a point hold all that are within ``radius`` of it."""

    points: Array
    """(N, 3) float32 multiples of 1/1024 m, so that a squared distance is exact on any device."""
    cube: Array
    """(N,) the cube of each point."""
    runs: Array
    """(C, 9, 2) for each cube, where each row of three cubes about it starts and stops among the points."""
    radius: float


class DenseKernels(Protocol):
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
