"""The list of the kernels of the learnt models, and of finding buildings."""

from cpu_fallback import trees


class LearningKernels:
    sum_trees = staticmethod(trees.sum_trees)
