"""The outline of each patch of a raster, all at once."""

import numpy as np
import shapely

from gpu_roof.backends.host import HOST
from gpu_roof.cloud.finding.patches import Rims
from gpu_roof.cloud.raster import Grid

SMALLEST_YARD = 12.0
"""Square metres. A smaller hole is a skylight or a gap in the points, and is filled."""


def traced(labels: np.ndarray, grid: Grid) -> tuple[np.ndarray, np.ndarray]:
    """A polygon for each connected part of each label above 0, and that label.

    It runs through the middles of the cells' sides, so it never touches itself.
    """
    labels = np.pad(labels, 1)
    rims, columns = Rims.of(labels, np), labels.shape[1]
    if len(rims.inner) == 0:
        return np.empty(0, dtype=object), np.empty(0, dtype=np.int64)
    order, ring = _in_rings(_following(rims, labels))
    (row, column), (outer_row, outer_column) = (
        np.divmod(cells[order], columns) for cells in (rims.inner, rims.outer)
    )
    x, y = (column + outer_column - 1) / 2, (row + outer_row - 1) / 2
    firsts = np.flatnonzero(np.diff(ring, prepend=-1))
    # By Green's theorem. A hole runs clockwise, so its area is under 0.
    area = np.add.reduceat(x * (outer_column - column), firsts) * grid.size**2
    rings = shapely.linearrings((np.column_stack([x, y]) + grid.origin[::-1]) * grid.size, indices=ring)
    label, shells, yards = (
        rims.label[order[firsts]],
        np.flatnonzero(area > 0),
        np.flatnonzero(area <= -SMALLEST_YARD),
    )
    yard, shell = shapely.STRtree(shapely.polygons(rings[shells])).query(
        shapely.get_point(rings[yards], 0), "within"
    )
    own = np.flatnonzero(label[yards[yard]] == label[shells[shell]])
    parts, owner = np.r_[shells, yards[yard[own]]], np.r_[np.arange(len(shells)), shell[own]]
    by_owner = np.argsort(owner, kind="stable")
    return shapely.polygons(rings[parts[by_owner]], indices=owner[by_owner]), label[shells]


def _following(rims: Rims, labels: np.ndarray) -> np.ndarray:
    """The side that comes after each, with the patch on the left hand."""
    flat, columns, outward = labels.ravel(), labels.shape[1], rims.outer - rims.inner
    onward = np.where(np.abs(outward) == 1, outward * columns, -np.sign(outward))
    ahead = rims.inner + onward
    turns = [flat[ahead] != rims.label, flat[ahead + outward] != rims.label]  # To the left; not at all.
    inner = np.select(turns, [rims.inner, ahead], ahead + outward)
    outer = np.select(turns, [ahead, ahead + outward], rims.outer)
    keys = rims.inner * flat.size + rims.outer
    order = np.argsort(keys, kind="stable")
    return order[np.searchsorted(keys[order], inner * flat.size + outer)]


def _in_rings(following: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The sides in the order of a walk round each ring in turn, and the number of the ring at each step."""
    first = HOST.label_components(following[None])
    is_first = first == np.arange(len(first))
    # Count the steps on to the first side, in jumps that double.
    target, steps = np.where(is_first, first, following), (~is_first).astype(np.int64)
    for _ in range(int(np.bincount(first).max()).bit_length()):
        steps, target = steps + steps[target], target[target]
    ring = (np.cumsum(is_first) - 1)[first]
    order = np.empty_like(first)
    order[np.cumsum(np.bincount(ring))[ring] - 1 - steps] = np.arange(len(first))
    return order, ring[order]
