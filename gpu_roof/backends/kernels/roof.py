"""The kernels that measure a batch of roofs: some general ones, and those of three other files."""

from typing import Protocol

from gpu_roof.backends.kernels.array import Array
from gpu_roof.backends.kernels.contours import ContourKernels
from gpu_roof.backends.kernels.knots import KnotKernels
from gpu_roof.backends.kernels.triage import TriageKernels


class RoofKernels(KnotKernels, TriageKernels, ContourKernels, Protocol):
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
