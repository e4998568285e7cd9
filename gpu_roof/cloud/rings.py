"""Places at equal steps round outlines."""

import numpy as np
import shapely


def round_outlines(polygons: np.ndarray, count: int, stagger: float) -> tuple[np.ndarray, np.ndarray]:
    """``count`` places (B, count, 2) on the outer ring of each polygon, and the outward normal at each.

    The first is ``stagger`` of a step past a corner that depends on the shape alone.
    """
    rings = shapely.get_exterior_ring(shapely.normalize(polygons))  # Clockwise.
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    sides = np.diff(xy, axis=0)
    lengths = np.hypot(*sides.T)
    # The rings are laid end to end on one line, with no length for the jump from each to the next.
    along = np.concatenate([[0], np.cumsum(lengths * (np.diff(ring) == 0))])
    ring_start = along[np.searchsorted(ring, np.arange(len(rings)))]
    reached = ring_start[:, None] + shapely.length(rings)[:, None] * (np.arange(count) + stagger) / count
    side = np.searchsorted(along, reached) - 1
    ahead = sides[side] / lengths[side, None]
    place = xy[side] + ahead * (reached - along[side])[..., None]
    return place, np.stack([-ahead[..., 1], ahead[..., 0]], axis=-1)


def ring_edges(outlines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The edges (E, 4) of all rings, courtyards included, as x0, y0, x1, y1; and their offsets by outline."""
    rings, owner = shapely.get_parts(shapely.boundary(outlines), return_index=True)
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    joined = ring[:-1] == ring[1:]
    offsets = np.searchsorted(owner[ring[:-1][joined]], np.arange(len(outlines) + 1))
    return np.hstack([xy[:-1], xy[1:]])[joined], offsets


def moved(outlines: np.ndarray, shifts: np.ndarray) -> np.ndarray:
    """``outlines``, each moved by its own of ``shifts`` (B, 2)."""
    outlines, rows = outlines.copy(), np.flatnonzero(shifts.any(axis=1))
    xy, owner = shapely.get_coordinates(outlines[rows], return_index=True)
    outlines[rows] = shapely.set_coordinates(outlines[rows], xy + shifts[rows][owner])
    return outlines
