"""Contour clusters: the unbranched chains of the contour tree (He et al. 2016, section 2.2.1)."""

from dataclasses import dataclass

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import count_by, offsets_of, sum_by
from gpu_roof.contours.tracing import Contours


@dataclass(frozen=True)
class Clusters:
    """K clusters of the C contours of B roofs."""

    members: Array
    """(C,) contours, cluster by cluster, each from the outside in."""
    offsets: Array
    label: Array
    """(C,) the cluster of each contour."""
    roof: Array
    area: Array
    """(K,) inside the outermost contour, less the clusters and courtyards within, in square metres."""
    n_roofs: int
    failed: Array = False
    """(B,) the roof's DSM holds a NaN."""


def find_clusters(contours: Contours, backend: Backend, breaks: Array = False) -> Clusters:
    """A contour starts a cluster if it has no parent, has a sibling, or is marked in ``breaks`` (C,)."""
    xp, count = backend.xp, len(contours.parent)
    slot = contours.parent + 1  # Slot 0 collects the roots.
    starts = (slot == 0) | (count_by(slot, count + 1, xp)[slot] > 1) | breaks
    head = backend.label_components(xp.where(starts, -1, contours.parent)[None])  # Parents come first.
    heads, label = xp.flatnonzero(starts), offsets_of(starts, xp)[head]
    band = contours.area - sum_by(slot, contours.area, count + 1, xp)[1:]
    courtyard = contours.pit & (contours.level == 0)
    return Clusters(
        members=xp.argsort(label, kind="stable"),
        offsets=offsets_of(count_by(label, len(heads), xp), xp),
        label=label,
        roof=contours.roof[heads],
        area=sum_by(label, xp.where(courtyard, 0.0, band), len(heads), xp),
        n_roofs=contours.n_roofs,
        failed=contours.failed,
    )
