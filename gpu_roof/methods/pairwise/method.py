"""Entropy of the pairwise likeness of contours (He et al. 2015, doi:10.11947/j.AGCS.2015.20130785).

The paper judges clusters, not buildings. Here a building is damaged if damaged clusters hold more than
``DAMAGED_SHARE`` of its roof, so its score is the entropy that this share of the roof reaches.
"""

import numpy as np

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import count_by, max_by, offsets_of, sum_by
from gpu_roof.contours.clusters import Clusters, find_clusters
from gpu_roof.contours.fourier import fourier_descriptors
from gpu_roof.contours.pairs import pair_entropy, refine_clusters
from gpu_roof.methods.base import Column, Columns, Cut, Job, Method, ScoredClusters, Verdicts
from gpu_roof.methods.contour.method import COUNT_COLUMNS, contours_of
from gpu_roof.methods.pairwise.settings import PairwiseSettings
from gpu_roof.methods.threshold import FEWEST_BUILDINGS, automatic_cut
from gpu_roof.surface.annexes import drop_annexes
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.cleaning import Roofs
from gpu_roof.surface.dsm import surfaces_from
from gpu_roof.surface.tin import tin_lattice

TERMS = 5
"""Fourier terms that contours are compared on, from the paper."""
DAMAGED_SHARE = 0.5
"""Of the roof's judged area."""
CALIBRATED = Cut(0.475, "calibrated on simulated damage")
"""The paper gives no threshold. ``python -m benchmarks.calibrate pairwise`` finds this one."""
_BINS = 50  # Each building hands the judge a histogram of its clusters.


def score_clusters(
    batch: RoofBatch, roofs: Roofs, settings: PairwiseSettings, backend: Backend
) -> ScoredClusters:
    """The entropy of each cluster (eq. 5)."""
    knots = drop_annexes(roofs.knots, settings.annex_step, backend)
    surfaces = surfaces_from(tin_lattice(batch, knots, backend), batch, knots, settings.cell_size, backend)
    contours = contours_of(surfaces, settings.pair_interval, settings, backend)
    clusters = refine_clusters(contours, find_clusters(contours, backend), backend)
    descriptors = fourier_descriptors(contours.points, backend)[:, :TERMS]
    return ScoredClusters(contours, clusters, pair_entropy(descriptors, clusters, settings.pair_bin, backend))


def measure(batch: RoofBatch, roofs: Roofs, settings: PairwiseSettings, backend: Backend) -> dict[str, Array]:
    """The score of each roof, and the histogram of its clusters' entropies."""
    xp, found = backend.xp, score_clusters(batch, roofs, settings, backend)
    contours, clusters, entropy = found.contours, found.clusters, found.score
    judged = xp.flatnonzero(xp.diff(clusters.offsets) > 2)
    bins = clusters.roof[judged] * _BINS + xp.minimum(entropy[judged] * _BINS, _BINS - 1).astype(xp.int64)
    histogram = count_by(bins, len(batch) * _BINS, xp).reshape(-1, _BINS)
    return {
        "entropy": _reached(entropy[judged], judged, clusters, backend),
        "n_contours": count_by(contours.roof, len(batch), xp),
        "n_clusters": count_by(clusters.roof, len(batch), xp),
    } | {f"bin{number}": histogram[:, number] for number in range(_BINS)}


def _reached(entropy: Array, judged: Array, clusters: Clusters, backend: Backend) -> Array:
    """The highest entropy that more than ``DAMAGED_SHARE`` of each roof's judged area reaches."""
    xp, count = backend.xp, clusters.n_roofs
    order = xp.argsort(2 * clusters.roof[judged] - entropy, kind="stable")
    roof, entropy = clusters.roof[judged][order], entropy[order]
    area = (clusters.area[judged][order] * 1e4).astype(xp.int64)  # Whole numbers sum alike in any batch.
    so_far = offsets_of(area, xp)
    so_far = so_far[1:] - so_far[xp.searchsorted(roof, roof)]
    enough = so_far > DAMAGED_SHARE * sum_by(roof, area, count, xp)[roof]
    return xp.maximum(max_by(roof, entropy * enough, count, xp), 0)


def judge(measures: Columns, job: Job) -> Verdicts:
    """Cut at the maximum-entropy threshold of all clusters (eq. 14)."""
    score = measures["entropy"]
    if job.threshold is not None:
        return Verdicts(score, Cut(job.threshold), "unlike roof contours")
    counts = (
        [int(measures[f"bin{number}"].sum()) for number in range(_BINS)]
        if len(score) >= FEWEST_BUILDINGS
        else 0
    )
    clusters = np.repeat((np.arange(_BINS) + 0.5) / _BINS, counts)
    return Verdicts(
        score, automatic_cut(clusters, job.settings.bin_width, CALIBRATED), "unlike roof contours"
    )


PAIRWISE = Method(
    "pairwise",
    measure,
    judge,
    {"entropy": Column("Contour entropy")} | COUNT_COLUMNS,
    PairwiseSettings,
    score_clusters=score_clusters,
)
