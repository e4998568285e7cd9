"""Supervoxels with refined boundaries (Liu et al. 2020, doi:10.3390/s20226499, section 3.2).

They grow by connectivity, as in Papon et al. 2013, doi:10.1109/CVPR.2013.264. There each supervoxel expands
in turn; here every voxel picks among its neighbours' labels at once, which does not depend on any order.
"""

from dataclasses import dataclass
from typing import Any

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import count_by, mean_rows_by, number_keys, run_starts, sum_by
from gpu_roof.cloud.features import Surroundings
from gpu_roof.cloud.voxels import cube_keys, find_keys, steps_about

VOXEL, SEED = 0.2, 1.4
"""Sides of a voxel and of a seed's cube, in metres."""
COLOUR_WEIGHT, PLACE_WEIGHT, SHAPE_WEIGHT = 1.0, 1.0, 1.25
"""λ, μ and ε of equation 4. The paper says only that the first two are equal, and the last a little more."""
COLOUR_RANGE = 200.0
"""Its m, in levels of red, green and blue."""
_FEWEST_VOXELS = 16  # In a cube that gets a seed: a third of a plane through it.
_ROUNDS, _STEPS = 3, 4
"""Times that the centres are recomputed, and voxels that a label may spread by between those."""


@dataclass(frozen=True)
class Supervoxels:
    """A partition of N points."""

    label: Array
    """(N,) from 0. A few numbers may be unused."""
    voxels: Array
    """(S,) how many voxels each has: its area, whatever the density of points."""


def grow_supervoxels(
    points: Array, colour: Array, about: Surroundings, backend: Backend, refine: bool = True
) -> Supervoxels:
    """Of one or more ``points`` (N, 3) near the origin, with ``colour`` (N, 3) from 0 to 255."""
    xp = backend.xp
    keys, voxel = number_keys(cube_keys(points, VOXEL, xp), xp)
    neighbours = find_keys(keys, steps_about(xp)[:, None] + keys, xp)
    place_scale = (PLACE_WEIGHT / 3) ** 0.5 / SEED
    terms = (
        points * place_scale,
        colour * (COLOUR_WEIGHT**0.5 / COLOUR_RANGE),
        about.histogram * (SHAPE_WEIGHT**0.5 / 3),
    )
    voxels = xp.concatenate([mean_rows_by(voxel, term, len(keys), xp) for term in terms], axis=1)
    labels, cube, count = _plant_seeds(voxels[:, :3] / place_scale, xp)
    for _ in range(_ROUNDS):
        centres = mean_rows_by(labels + 1, voxels, count + 1, xp)[1:]
        for _ in range(_STEPS):
            labels = backend.flood_supervoxels(labels, neighbours, voxels, centres)
    # What no seed reached is grouped by cube.
    used, labels = number_keys(xp.where(labels < 0, count + cube, labels), xp)
    label = labels[voxel]
    if refine:
        label = _refine(labels, neighbours, voxel, points, about.normal, len(used), backend)
    return Supervoxels(label, count_by(labels, len(used), xp))


def _plant_seeds(places: Array, xp: Any) -> tuple[Array, Array, int]:
    """Labels, on the middle voxel of each well-filled cube; each voxel's cube; and the number of cubes."""
    cubes, cube = number_keys(cube_keys(places, SEED, xp), xp)
    apart = ((places - mean_rows_by(cube, places, len(cubes), xp)[cube]) ** 2).sum(axis=1)
    order = xp.argsort((cube << 20) + (apart * 1e4).astype(xp.int64), kind="stable")
    seeds = order[run_starts(cube[order], xp)][count_by(cube, len(cubes), xp) >= _FEWEST_VOXELS]
    labels = xp.full(len(cube), -1)
    labels[seeds] = cube[seeds]
    return labels, cube, len(cubes)


def _refine(
    labels: Array, neighbours: Array, voxel: Array, points: Array, normal: Array, count: int, backend: Backend
) -> Array:
    """Points over half a seed from their centre go to the nearest adjoining one, by two rounds of k-means."""
    xp, label = backend.xp, labels[voxel]
    own = xp.concatenate([points / VOXEL, normal], axis=1)
    for _ in range(2):
        centres = mean_rows_by(label, own[:, :3], count, xp)
        edge = xp.flatnonzero(((own[:, :3] - centres[label]) ** 2).sum(axis=1) > (SEED / 2 / VOXEL) ** 2)
        centres = xp.concatenate([centres, mean_normals(label, normal, count, xp)], axis=1)
        label[edge] = backend.refine_supervoxels(labels, neighbours, voxel[edge], own[edge], centres)
    return label


def mean_normals(label: Array, normal: Array, count: int, xp: Any) -> Array:
    """Unit vectors (count, 3). The normals of a wall point either way, so each is first turned to agree."""
    axis = xp.stack([sum_by(label, xp.abs(normal[:, n]), count, xp) for n in range(3)], axis=1).argmax(axis=1)
    backward = normal[xp.arange(len(label)), axis[label]] < 0
    mean = mean_rows_by(label, xp.where(backward[:, None], -normal, normal), count, xp)
    return mean / xp.sqrt(xp.maximum((mean**2).sum(axis=1, keepdims=True), 1e-12))
