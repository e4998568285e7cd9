"""Symbols and their defaults are from He et al. 2016, table 1."""

from dataclasses import dataclass

from gpu_roof.methods.settings import ThresholdSettings, TracingSettings
from gpu_roof.options import bounded


@dataclass(frozen=True, kw_only=True)
class DescriptorSettings(TracingSettings):
    """For the shape descriptor, which triage uses too."""

    interval: float = bounded(0.08, 0.01, 2, "Contour interval ε, in metres.")
    similarity: float = bounded(0.02, 1e-6, 10, "Descriptor distance ω under which contours are alike.")
    smoothing: float = bounded(1.0, 1e-4, 1e3, "Spline regularisation, as in SciPy's RBFInterpolator.")


@dataclass(frozen=True, kw_only=True)
class ContourSettings(DescriptorSettings, ThresholdSettings):
    """For the contour method: the descriptor, and its automatic threshold."""
