"""The settings of the pairwise method."""

from dataclasses import dataclass

from gpu_roof.methods.settings import ThresholdSettings, TracingSettings
from gpu_roof.options import bounded


@dataclass(frozen=True, kw_only=True)
class PairwiseSettings(TracingSettings, ThresholdSettings):
    """The defaults are from He et al. 2015."""

    pair_interval: float = bounded(0.075, 0.01, 2, "Contour interval of the pairwise method, in metres.")
    pair_bin: float = bounded(0.001, 1e-5, 1, "Width d of the pairwise method's bins of descriptor distance.")
