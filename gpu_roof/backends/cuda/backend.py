"""The CuPy backend. ``backends.protocol.Backend`` documents each method."""

from typing import Any

import cupy
import numpy as np

from gpu_roof.backends.cuda.dense_kernels import DenseKernels
from gpu_roof.backends.cuda.kernels import Kernels
from gpu_roof.backends.cuda.learning_kernels import LearningKernels
from gpu_roof.backends.cuda.roof_kernels import RoofKernels
from gpu_roof.backends.cuda.survey_kernels import SurveyKernels
from gpu_roof.backends.protocol import Array

# A batch is planned by what it needs on the CPU. The device also holds every spline matrix at once, padded,
# in three copies, which takes up to 16 times as much. Half of the free memory is left alone.
_MEMORY_RATIO = 2 * 16
_LARGEST_BATCH = 1 << 30  # It also keeps every array under the 2**31 items that CuPy's scans can take.
_EXHAUSTED = ("ALLOC_FAILED", "MemoryAllocation", "OUT_OF_MEMORY", "bad_alloc")


class CudaBackend(RoofKernels, SurveyKernels, LearningKernels, DenseKernels):
    """Arrays on CuPy's current device. One batch fills it, so batches take turns."""

    name = "cuda"
    most_workers = 1

    def __init__(self) -> None:
        self.xp: Any = cupy
        self._launch = Kernels(cupy).launch

    def to_device(self, array: Array) -> Array:
        return cupy.asarray(np.ascontiguousarray(array))

    def to_host(self, array: Array) -> Array:
        return cupy.asnumpy(array)

    def batch_bytes(self) -> int:
        free = cupy.cuda.runtime.memGetInfo()[0] + cupy.get_default_memory_pool().free_bytes()
        return min(free // _MEMORY_RATIO, _LARGEST_BATCH)

    def out_of_memory(self, error: Exception) -> bool:
        # cuBLAS, cuFFT, cuSOLVER and Thrust each have an error of their own for it.
        return isinstance(error, MemoryError) or any(word in str(error) for word in _EXHAUSTED)

    def release_memory(self) -> None:
        cupy.fft.config.clear_plan_cache()
        cupy.get_default_memory_pool().free_all_blocks()
