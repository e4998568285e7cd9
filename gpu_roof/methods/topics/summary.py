"""What the forest is told of a supervoxel besides its topics. The paper uses the topics alone.

Topics say which words occur, but not that the words of a tiled roof all lie in one plane, nor that a patch
of wall is unlike the wall round it.
"""

import numpy as np
import scipy

from gpu_roof.backends.protocol import Backend
from gpu_roof.backends.ragged import count_by, mean_rows_by
from gpu_roof.cloud.supervoxels import mean_normals
from gpu_roof.methods.topics.square import FEATURES, Square

NEIGHBOURS, NEIGHBOUR_RADIUS = 13, 4.0
"""The most supervoxels that make a context, and how far off they may be, in metres."""
_OWN = (*FEATURES, "residual", "dispersion", "contrast", "brightness")
_SHARED = [
    _OWN.index(name)
    for name in ("saturation", "entropy", "scattering", "upright", "height", *_OWN[len(FEATURES) :])
]
SUMMARY = len(_OWN) + 2 * len(_SHARED) - 1
"""The length of a summary. Brightness counts only against the context, as it depends on the light."""
_UPRIGHT_METRES = 2.0
"""Distance that a wall is put from the roof over it, so that each is judged among its own kind."""
_DARKEST = 8
"""Brightness, of 255, that is added before its logarithm is taken, so that noise in shadow is no contrast."""


def summarise(square: Square, backend: Backend) -> np.ndarray:
    """The summary (S, SUMMARY) of each supervoxel and its context, as float32 on the host."""
    centre, own, size = _means(square, backend)
    places = np.column_stack([centre, _UPRIGHT_METRES * own[:, _OWN.index("upright")]])
    near = scipy.spatial.KDTree(places).query(places, NEIGHBOURS, distance_upper_bound=NEIGHBOUR_RADIUS)[1]
    weight, shared = np.r_[size, 0][near][..., None], own[:, _SHARED]
    context = (shared[near % len(own)] * weight).sum(axis=1) / weight.sum(axis=1)
    smoothed = np.full(len(own), square.smoothed)
    return np.column_stack([own[:, :-1], context[:, :-1], shared - context, smoothed]).astype(np.float32)


def _means(square: Square, backend: Backend) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each supervoxel's centre, its values of ``_OWN``, and its number of samples."""
    xp, label, count = backend.xp, square.supervoxel, square.supervoxels
    xyz = square.samples.xyz[square.rows]
    points = backend.to_device(xyz - xyz[0])
    grey = square.samples.colour[square.rows].mean(axis=1, dtype=np.float64)
    light = backend.to_device(np.log(grey + _DARKEST))
    centre, normal = mean_rows_by(label, points, count, xp), mean_normals(label, square.normal, count, xp)
    depth = ((points - centre[label]) * normal[label]).sum(axis=1)
    turn = 1 - xp.abs((square.normal * normal[label]).sum(axis=1))
    terms = xp.stack([depth**2, turn.astype(xp.float64), light**2, light], axis=1)
    variance, dispersion, power, brightness = backend.to_host(mean_rows_by(label, terms, count, xp)).T
    extras = np.sqrt(variance), dispersion, np.sqrt((power - brightness**2).clip(0)), brightness
    own = np.column_stack([backend.to_host(mean_rows_by(label, square.features, count, xp)), *extras])
    return backend.to_host(centre), own, backend.to_host(count_by(label, count, xp))
