"""The settings that methods share. Like each method's own, this module loads no heavy library."""

from dataclasses import dataclass

from gpu_roof.options import Bounded, bounded


@dataclass(frozen=True, kw_only=True)
class RoofSettings(Bounded):
    """What every method takes: how a roof is cut from the survey, and when it is too poor to judge."""

    cell_size: float = bounded(0.1, 0.02, 1, "DSM cell size λ, in metres. It also bounds a footprint's size.")
    inset: float = bounded(0.6, 0, 5, "Points nearer than this to the outline are wall returns, in metres.")
    min_points: int = bounded(10, 3, 10**6, "Fewest roof points for a building to be assessed.")
    min_coverage: float = bounded(0.7, 0, 1, "Least share of a roof that must have returns.")


@dataclass(frozen=True, kw_only=True)
class TracingSettings(RoofSettings):
    """For the methods that trace contours."""

    samples: int = bounded(64, 8, 1024, "Points M that each contour is resampled to.")
    annex_step: float = bounded(
        0.5, 0, 10, "Height step that parts an annex from its roof, in metres. 0 keeps annexes."
    )
    min_contour_area: float = bounded(3.0, 0, 100, "Smaller contours are noise, in square metres.")


@dataclass(frozen=True, kw_only=True)
class ThresholdSettings(RoofSettings):
    """For the methods that find their threshold by Kapur's maximum entropy."""

    bin_width: float = bounded(0.05, 0.005, 0.5, "Histogram bin width φ of the automatic threshold.")
