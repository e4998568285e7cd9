"""The Backend protocol: what NumPy and CuPy must each provide.

Stages are written once on ``backend.xp``. The kernels are the steps that array code does badly.
Ragged data is a flat array plus ``offsets``: item i owns ``offsets[i]:offsets[i + 1]``.
Arrays are C-contiguous, indices are int64, and floats are float64 unless a docstring says otherwise.
"""

from typing import Any, Protocol

from gpu_roof.backends.kernels.array import Array
from gpu_roof.backends.kernels.dense import Balls, DenseKernels
from gpu_roof.backends.kernels.learning import LearningKernels
from gpu_roof.backends.kernels.roof import RoofKernels
from gpu_roof.backends.kernels.survey import SurveyKernels

__all__ = ["Array", "Backend", "Balls"]


class Backend(RoofKernels, SurveyKernels, LearningKernels, DenseKernels, Protocol):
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
