"""The list of the kernels of the learnt models, and of finding buildings."""

from cpu_fallback import finding, layers, trees


class LearningKernels:
    sum_trees = staticmethod(trees.sum_trees)
    apply_layer = staticmethod(layers.apply_layer)
    rasterise_points = staticmethod(finding.rasterise_points)
    over_window = staticmethod(finding.over_window)
    fill_gaps = staticmethod(finding.fill_gaps)
    squeeze = staticmethod(finding.squeeze)
    sum_spans = staticmethod(finding.sum_spans)
    easiest_labels = staticmethod(finding.easiest_labels)
