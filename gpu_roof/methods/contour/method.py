"""The contour-cluster shape descriptor (He et al. 2016, doi:10.3390/rs8030189).

The contours of an intact roof repeat one shape; those of rubble are all different. It fails on intact
roofs that are steep, low and irregular, and on roofs that have tilted or dropped in one piece.
"""

from collections.abc import Callable
from typing import Any

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import count_by
from gpu_roof.contours.chaos import area_weighted_mean, shape_chaos
from gpu_roof.contours.clusters import find_clusters
from gpu_roof.contours.fourier import fourier_descriptors
from gpu_roof.contours.tracing import Contours, trace_contours
from gpu_roof.methods.base import Column, Columns, Cut, Job, Method, ScoredClusters, Verdicts
from gpu_roof.methods.contour.settings import ContourSettings, DescriptorSettings
from gpu_roof.methods.settings import TracingSettings
from gpu_roof.methods.threshold import automatic_cut
from gpu_roof.surface.annexes import drop_annexes
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.cleaning import Roofs
from gpu_roof.surface.dsm import fit_surfaces

PAPER = Cut(0.4269, "He et al. 2016")
"""The threshold that the paper found for its own town."""
COUNT_COLUMNS = {"n_contours": Column("Contours", "Int32"), "n_clusters": Column("Contour clusters", "Int32")}
CHAOS = Column("Contour chaos")

Watcher = Callable[[str, Any], Any]
"""Is shown the name and the result of each step, and gives back what to go on with."""


def unwatched(name: str, result: Any) -> Any:
    """The watcher of an ordinary run."""
    return result


def measure(
    batch: RoofBatch, roofs: Roofs, settings: DescriptorSettings, backend: Backend, step: Watcher = unwatched
) -> dict[str, Array]:
    """Area-weighted shape chaos of each roof, 0 to 1 (eq. 4), and the counts behind it.

    The self-test, ``inspect`` and the benchmarks see inside it through ``step``.
    """
    found = score_clusters(batch, roofs, settings, backend, step)
    return {
        "chaos": step("score", area_weighted_mean(found.score, found.clusters, backend)),
        "n_contours": count_by(found.contours.roof, len(batch), backend.xp),
        "n_clusters": count_by(found.clusters.roof, len(batch), backend.xp),
    }


def score_clusters(
    batch: RoofBatch, roofs: Roofs, settings: DescriptorSettings, backend: Backend, step: Watcher = unwatched
) -> ScoredClusters:
    """The shape chaos of each cluster (eq. 3)."""
    knots = step("knots", drop_annexes(roofs.knots, settings.annex_step, backend))
    surfaces = step("dsm", fit_surfaces(batch, knots, settings.cell_size, settings.smoothing, backend))
    contours = step("contours", contours_of(surfaces, settings.interval, settings, backend))
    clusters = step("clusters", find_clusters(contours, backend))
    descriptors = step("descriptors", fourier_descriptors(contours.points, backend))
    chaos = step("chaos", shape_chaos(descriptors, clusters, settings.similarity, backend))
    return ScoredClusters(contours, clusters, chaos)


def contours_of(surfaces: Array, interval: float, settings: TracingSettings, backend: Backend) -> Contours:
    """The contours of the DSMs, ``interval`` metres apart."""
    return trace_contours(
        surfaces,
        backend,
        interval=interval,
        cell_size=settings.cell_size,
        samples=settings.samples,
        least_area=settings.min_contour_area,
    )


def judge(measures: Columns, job: Job) -> Verdicts:
    """Cut the descriptor at the given threshold, or at Kapur's (eq. 6)."""
    score, given = measures["chaos"], job.threshold
    cut = automatic_cut(score, job.settings.bin_width, PAPER) if given is None else Cut(given)
    return Verdicts(score, cut, "irregular roof contours")


CONTOUR = Method(
    "contour",
    measure,
    judge,
    {"chaos": CHAOS} | COUNT_COLUMNS,
    ContourSettings,
    score_clusters=score_clusters,
)
