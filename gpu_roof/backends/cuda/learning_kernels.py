"""Launching the kernels that ``backends.kernels.learning`` documents."""

import cupy

from gpu_roof.backends.cuda.kernels import Launcher
from gpu_roof.backends.protocol import Array


class LearningKernels(Launcher):
    def sum_trees(self, examples: Array, feature: Array, cut: Array, leaf: Array) -> Array:
        sums = cupy.empty(len(examples))
        self._launch(
            "sum_trees", len(sums), examples, examples.shape[1], feature, cut, leaf, *feature.shape, sums
        )
        return sums
