"""Closed contours of a batch of DSMs, with their containment tree (He et al. 2016, section 2.2.2)."""

from dataclasses import dataclass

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


def in_levels(surfaces: Array, interval: float, backend: Backend) -> Array:
    """DSMs scaled so that contours lie at whole numbers, and the ground halfway between two of them."""
    grids = surfaces * backend.xp.float32(1 / interval)
    grids -= backend.xp.float32(0.5)
    return grids


def trace_contours(
    surfaces: Array, backend: Backend, *, interval: float, cell_size: float, samples: int, least_area: float
) -> Contours:
    """Contours of ``surfaces`` (B, rows, columns) that enclose more than ``min_contour_area``."""
    xp = backend.xp
    grids = in_levels(surfaces, interval, backend)
    vertices, offsets, level, first, parent = backend.trace_contours(grids)
    points, area = backend.resample_contours(vertices, offsets, samples)
    area *= cell_size**2
    roof = first // (grids.shape[1] * grids.shape[2])
    least = xp.minimum(_SMALL_SHARE * max_by(roof, area, len(grids), xp), least_area)
    # Whatever a small contour contains is smaller still, so no kept contour loses its parent.
    large = area > least[roof] + 1e-9
    kept, renumbered = xp.flatnonzero(large), offsets_of(large, xp)
    first, level, parent = first[kept], level[kept], parent[kept]
    return Contours(
        points=points[kept],
        roof=roof[kept],
        level=level,
        parent=xp.where(parent < 0, -1, renumbered[xp.maximum(parent, 0)]),
        area=area[kept],
        pit=grids.ravel()[first] <= level,
        n_roofs=len(surfaces),
    )
