"""The kernels of the learnt models, and of finding buildings."""

from typing import Protocol

from gpu_roof.backends.kernels.array import Array


class LearningKernels(Protocol):
    def sum_trees(self, examples: Array, feature: Array, cut: Array, leaf: Array) -> Array:
        """The sum (N,) of the leaves that each of ``examples`` (N, F) reaches, as in ``BoostedTrees``.

        ``feature`` (T, splits) is int32; ``examples``, ``cut`` (T, splits) and ``leaf`` are float32.
        """
