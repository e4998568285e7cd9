"""The settings of all methods as one public class. The command line makes a flag of each field."""

from dataclasses import dataclass

from gpu_roof.methods.contour.settings import ContourSettings
from gpu_roof.methods.pairwise.settings import PairwiseSettings

DEFAULT_METHOD = "triage"


@dataclass(frozen=True, kw_only=True)
class Settings(PairwiseSettings, ContourSettings):
    """Parameters of an assessment. Each is optional, and a method reads only those that are its own.

    Parameters
    ----------
    inset, min_points, min_coverage
        For every method: the strip inside the outline that is left out, in metres; and the fewest points and
        the least share of its roof with which a building is assessed.
    cell_size, annex_step, samples, min_contour_area
        For triage, contour and pairwise: the DSM's cell and the step that parts an annex from its roof, in
        metres; the points that a contour is resampled to; and the smallest contour, in square metres.
    interval, similarity, smoothing
        For triage and contour: the contour interval, in metres; the descriptor distance under which contours
        are alike; and the spline's regularisation.
    bin_width
        For contour and pairwise: the histogram bin of the automatic threshold.
    pair_interval, pair_bin
        For pairwise: its contour interval, in metres, and its bin of descriptor distance.

    Raises
    ------
    GpuRoofError
        If a value is out of range. The message gives the range.

    Examples
    --------
    >>> Settings(interval=0.1, min_coverage=0.5).interval
    0.1
    """
