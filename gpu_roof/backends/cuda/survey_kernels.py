"""Launching the kernels that ``backends.kernels.survey`` documents."""

import cupy

from gpu_roof.backends.cuda.kernels import Launcher
from gpu_roof.backends.protocol import Array


class SurveyKernels(Launcher):
    def label_components(self, links: Array) -> Array:
        nodes = links.shape[1]
        parents, labels = cupy.arange(nodes, dtype=cupy.int64), cupy.empty(nodes, dtype=cupy.int64)
        self._launch("join_links", links.size, links, nodes, parents)
        self._launch("label_roots", nodes, parents, labels)
        return labels
