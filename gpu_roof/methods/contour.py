"""The contour-cluster shape descriptor (He et al. 2016, doi:10.3390/rs8030189).

The contours of an intact roof repeat one shape; those of rubble are all different. It fails on intact
roofs that are steep, low and irregular, and on roofs that have tilted or dropped in one piece.
"""

from gpu_roof.backend import Array, Backend
from gpu_roof.contours.chaos import area_weighted_mean, shape_chaos
from gpu_roof.contours.clusters import find_clusters
from gpu_roof.contours.fourier import fourier_descriptors
from gpu_roof.contours.tracing import trace_contours
from gpu_roof.methods.base import Columns, Criteria, Cut, Method, Verdicts
from gpu_roof.methods.threshold import automatic_cut
from gpu_roof.ragged import count_by
from gpu_roof.settings import Settings
from gpu_roof.surface.annexes import drop_annexes
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.cleaning import Roofs
from gpu_roof.surface.dsm import fit_surfaces

PAPER = Cut(0.4269, "He et al. 2016")


def measure(batch: RoofBatch, roofs: Roofs, settings: Settings, backend: Backend) -> dict[str, Array]:
    """Area-weighted shape chaos of each roof, 0 to 1 (eq. 4), and the counts behind it."""
    knots = drop_annexes(roofs.knots, settings.annex_step, backend)
    surfaces = fit_surfaces(batch, knots, settings, backend)
    contours = trace_contours(surfaces, settings, backend)
    clusters = find_clusters(contours, backend)
    chaos = shape_chaos(fourier_descriptors(contours.points, backend), clusters, settings.similarity, backend)
    return {
        "chaos": area_weighted_mean(chaos, clusters, backend),
        "n_contours": count_by(contours.roof, len(batch), backend.xp),
        "n_clusters": count_by(clusters.roof, len(batch), backend.xp),
    }


def judge(measures: Columns, criteria: Criteria) -> Verdicts:
    """Cut the descriptor at the given threshold, or at Kapur's (eq. 6)."""
    score, given = measures["chaos"], criteria.threshold
    cut = automatic_cut(score, criteria.settings.bin_width, PAPER) if given is None else Cut(given)
    return Verdicts(score, cut, "irregular roof contours")


CONTOUR = Method(
    "contour",
    measure,
    judge,
    {"chaos": "float64", "n_contours": "Int32", "n_clusters": "Int32"},
    unused=("pair_interval", "pair_bin"),
)
