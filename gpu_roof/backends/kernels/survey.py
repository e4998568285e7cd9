"""The kernels that prepare a block of a survey."""

from typing import Protocol

from gpu_roof.backends.kernels.array import Array


class SurveyKernels(Protocol):
    def label_components(self, links: Array) -> Array:
        """The least node (N,) connected to each node. ``links`` (D, N) holds its neighbours, or -1."""
