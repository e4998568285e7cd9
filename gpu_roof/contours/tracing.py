"""Closed contours of a batch of DSMs, with their containment tree (He et al. 2016, section 2.2.2)."""

from dataclasses import dataclass
from typing import NamedTuple

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import max_by, offsets_of

_SMALL_SHARE = 0.2  # No contour that holds this much of its roof is noise, however small the shed.


@dataclass(frozen=True)
class Contours:
    """C contours of B roofs. Parents come before their children."""

    points: Array
    """(C, samples, 2) counter-clockwise at equal steps of arc length, as DSM column and row."""
    roof: Array
    level: Array
    """(C,) the contour lies (level + 0.5) intervals above the ground."""
    parent: Array
    """(C,) the smallest contour that contains it, or -1."""
    area: Array
    """(C,) square metres."""
    pit: Array
    """(C,) its inside is lower than its outside."""
    n_roofs: int
    failed: Array
    """(B,) the roof's DSM holds a NaN, so its contours mean nothing."""


class Traced(NamedTuple):
    """Every contour of some grids, as the edges between nodes that it crosses."""

    grids: Array
    """(B, rows, columns) float32, with the contours at whole numbers."""
    steps: Array
    """(V, 2) int32: twice the column of an edge's first node, plus 1 if the edge runs along y; and its
    row."""
    roof: Array
    level: Array
    start: Array
    """(C,) where its counter-clockwise steps begin. Contours that cross the same edges may share them."""
    stop: Array
    parent: Array
    area: Array
    """(C,) in cells."""
    pit: Array
    failed: Array


def trace_contours(
    surfaces: Array, backend: Backend, *, interval: float, cell_size: float, samples: int, least_area: float
) -> Contours:
    """Contours of ``surfaces`` (B, rows, columns) that enclose more than ``min_contour_area``."""
    xp = backend.xp
    # The ground lies halfway between two levels.
    traced = Traced(*backend.trace_contours(surfaces, 1 / interval, -0.5))
    area = traced.area * cell_size**2
    least = xp.minimum(_SMALL_SHARE * max_by(traced.roof, area, len(surfaces), xp), least_area)
    # Whatever a small contour contains is smaller still, so no kept contour loses its parent.
    large = area > least[traced.roof] + 1e-9
    kept, renumbered = xp.flatnonzero(large), offsets_of(large, xp)
    return Contours(
        points=backend.resample_contours(traced, kept, samples),
        roof=traced.roof[kept],
        level=traced.level[kept],
        parent=renumbered[traced.parent[kept] + 1] - 1,
        area=area[kept],
        pit=traced.pit[kept],
        n_roofs=len(surfaces),
        failed=traced.failed,
    )
