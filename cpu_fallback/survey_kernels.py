"""The list of the kernels that prepare a block of a survey."""

from cpu_fallback import graphs


class SurveyKernels:
    label_components = staticmethod(graphs.label_components)
