"""The NumPy backend of gpu-roof. Internal; ``gpu_roof.backends.protocol.Backend`` documents each method."""

from typing import Any

import numpy as np

from cpu_fallback.dense_kernels import DenseKernels
from cpu_fallback.learning_kernels import LearningKernels
from cpu_fallback.roof_kernels import RoofKernels
from cpu_fallback.survey_kernels import SurveyKernels


class NumpyBackend(RoofKernels, SurveyKernels, LearningKernels, DenseKernels):
    """NumPy arrays and compiled kernels that release the GIL, so that batches can share threads."""

    name = "numpy"
    xp: Any = np
    most_workers = 1024

    def to_device(self, array: np.ndarray) -> np.ndarray:
        return np.ascontiguousarray(array)

    def to_host(self, array: np.ndarray) -> np.ndarray:
        return array

    def batch_bytes(self) -> int:
        # Large enough to hide the interpreter's overhead, small enough for each array to stay in cache.
        return 64 << 20

    def out_of_memory(self, error: Exception) -> bool:
        return isinstance(error, MemoryError)

    def release_memory(self) -> None:
        """NumPy keeps no pool."""
