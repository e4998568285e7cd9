"""Voids that are stored as a height, such as 0, with nothing in the header to say so."""

import numpy as np
import scipy

from gpu_roof.cloud.points import GROUND
from gpu_roof.pipeline.audit.patch import STANDING, Patch
from gpu_roof.pipeline.audit.sample import Sample

_FEWEST_REPEATS, _LEAST_EXCESS = 5, 10
"""A fill occurs so often, and so many times more often than the heights within half a metre of it."""
_CLEAR = 1.0
"""Metres that a survey's heights must keep from 0 for any 0 elsewhere in it to be a void."""
_FLOOR = 0.1
"""Metres. Where other heights run down so near to a value and stop, it is the level that they stand on."""
_FAR_BELOW, _FAR_ABOVE = 5.0, 100.0
"""Metres from all other heights at which a value other than 0 may be a fill, not a terrace or a tower."""
_OVER_ANY_TOWN = 25.0
"""Metres. No town has all its roofs so high, so a level that far under everything else is not its ground."""
_GROUND_STEP = 0.6
"""Metres between neighbouring cells of ground, for each metre of cell."""
_GROUND_SHARE, _BUILT_SHARE = 0.25, 0.02
"""Of a patch: what its ground must cover in one piece, and what must stand on that."""
_LARGE_ROOF = 1000.0
"""Square metres. A smaller surface that things stand on may be a roof with its penthouse."""
_FAR_FROM_GROUND, _TOWN_WALLS = 20.0, 0.1
"""Metres from any ground that only a great hall reaches, and a share of cells on walls that no hall has."""
_SPECKLED = 0.8
"""Share of a value's cells that must be hemmed in by other heights for it to be specks."""


def find_voids(sample: Sample) -> dict[float, int]:
    """Each height that marks a void, with the number of points that the sample has at it.

    A repeated height may also be the ground, as in heights over the ground. It is a void only if the survey
    still has a ground without it.
    """
    z = sample.cloud.xyz[:, 2].copy()
    counts = {
        value: int(np.count_nonzero(z == value)) for value in sorted({0.0, float(z.min()), float(z.max())})
    }
    return {
        value: count
        for value, count in counts.items()
        if count < len(z) and _is_void(sample, z, value, count)
    }


def _is_void(sample: Sample, z: np.ndarray, value: float, repeats: int) -> bool:
    if value and repeats < _FEWEST_REPEATS:
        return False
    exact = z == value
    others = z[~exact] if repeats else z
    low, high = np.quantile(others[:: max(len(others) // 100_000, 1)], [0.005, 0.995])
    clearance = max(low - value, value - high)
    if value and not (low - value > _FAR_BELOW or value - high > _FAR_ABOVE):
        return False
    if repeats < _FEWEST_REPEATS:
        return clearance > _CLEAR  # The sample may have missed them.
    classed_as_ground = (sample.cloud.classes[exact] == GROUND).mean() > 0.5
    if abs(low - value) < _FLOOR or (classed_as_ground and clearance < _CLEAR):
        return False
    return _stands_out(value, repeats, others) and _has_ground(sample, value, clearance)


def _stands_out(value: float, repeats: int, others: np.ndarray) -> bool:
    """Land at sea level has many heights of 0, but as many of 0.01."""
    _, counts = np.unique(others[np.abs(others - value) < 0.5], return_counts=True)
    return repeats > _LEAST_EXCESS * counts.max(initial=0)


def _has_ground(sample: Sample, value: float, clearance: float) -> bool:
    """Whether the points at other heights than ``value``, which lie ``clearance`` from it, have a ground."""
    patches = sample.without_heights((value,)).patches
    if clearance > _OVER_ANY_TOWN and sum(patch.area for patch in patches) > _LARGE_ROOF:
        return True
    least = 0 if clearance > 2 * _FAR_BELOW else _LARGE_ROOF
    if clearance > _FAR_ABOVE or any(_ground_area(patch) > least for patch in patches):
        return True
    # The lanes of a dense town do not join up as one ground, so there the value's own pattern must tell.
    marked = sample.cloud.take(sample.cloud.xyz[:, 2] == value)
    verdicts = [_unlike_ground(patch, np.isfinite(patch.grid.tops([marked]))) for patch in patches]
    return clearance > _CLEAR and any(verdicts)


def _unlike_ground(patch: Patch, marked: np.ndarray) -> bool:
    """Whether the ``marked`` cells are specks, or leave a whole district with none. Ground does neither."""
    if not marked.any():
        return False
    surrounded = scipy.ndimage.binary_closing(patch.known, np.ones((3, 3), bool))
    far = patch.known & (scipy.ndimage.distance_transform_edt(~marked) * patch.grid.size > _FAR_FROM_GROUND)
    quarter = far.sum() * patch.grid.size**2 > _LARGE_ROOF and patch.walls[far].mean() > _TOWN_WALLS
    return bool(quarter or surrounded[marked].mean() > _SPECKLED)


def _ground_area(patch: Patch) -> float:
    """The area of the largest surface with no step in it, if it is wide and things stand on it; else 0."""
    tops, cells = patch.tops.ravel(), np.flatnonzero(patch.known)
    # The raster has an empty rim, so each known cell has a neighbour to the east and to the north.
    first, second = np.tile(cells, 2), np.r_[cells + 1, cells + patch.tops.shape[1]]
    joined = np.abs(tops[first] - tops[second]) < _GROUND_STEP * patch.grid.size
    links = scipy.sparse.coo_array(
        (np.ones(joined.sum(), bool), (first[joined], second[joined])), (len(tops),) * 2
    )
    surfaces = scipy.sparse.csgraph.connected_components(links, directed=False)[1][cells]
    widest = surfaces == np.bincount(surfaces, minlength=1).argmax()
    raised = patch.raised.ravel()[cells]
    if not widest.any() or widest.mean() < _GROUND_SHARE or np.median(raised[widest]) > STANDING:
        return 0.0
    standing = ~widest & (raised > STANDING)
    return float(widest.sum() * patch.grid.size**2) if standing.mean() > _BUILT_SHARE else 0.0
