"""Cubes of space, and a dense cloud thinned to one sample in each."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from gpu_roof.backends.protocol import Array
from gpu_roof.cloud.points import Cloud

SAMPLE = 0.1
"""Side of a sample's cube, in metres. Thinning makes 1,000 points/m² read like 150."""
ROW, LAYER = 1 << 22, 1 << 44
"""What a step north, and a step up, add to a key."""
_TICKS = 1000  # Of position, in a metre.


def cube_keys(xyz: Array, size: float, xp: Any) -> Array:
    """One integer (N,) for the cube of each point, so that they sort by layer, row and column.

    Cubes count from the origin. Keys repeat every 4 million cubes across, and every half million up.
    """
    cubes = xp.floor(xyz / size).astype(xp.int64)
    x, y, z = (
        (cubes[:, 0] + ROW // 2) % ROW,
        (cubes[:, 1] + ROW // 2) % ROW,
        (cubes[:, 2] + ROW // 16) % (ROW // 8),
    )
    return x + y * ROW + z * LAYER


def steps_about(xp: Any) -> Array:
    """What to add to a key for each of the 27 cubes about it, in order."""
    steps = xp.arange(-1, 2)
    return (steps[:, None, None] * LAYER + steps[:, None] * ROW + steps).ravel()


def find_keys(distinct: Array, keys: Array, xp: Any) -> Array:
    """The place of each of ``keys`` among the ascending ``distinct`` ones, or -1."""
    place = xp.searchsorted(distinct, keys)
    return xp.where(xp.concatenate([distinct, xp.full(1, -1)])[place] == keys, place, -1)


def sample_keys(xyz: np.ndarray, size: float = SAMPLE) -> np.ndarray:
    """The sample of each point. Files store round numbers, so the faces of the cubes lie just off those."""
    return cube_keys(xyz + 0.25 / _TICKS, size, np)


@dataclass(frozen=True)
class Samples:
    """The mean of the points in each occupied cube, in order of key."""

    keys: np.ndarray
    xyz: np.ndarray
    colour: np.ndarray
    """(N, 3) float32, from 0 to 255."""
    count: np.ndarray
    """(N,) of the points in each."""

    def __len__(self) -> int:
        return len(self.keys)


def take_samples(clouds: Iterable[Cloud], size: float = SAMPLE) -> Samples:
    """Of the points that have a colour. Sums are whole numbers, so order and tiling make no difference."""
    keys, sums = [np.empty(0, np.int64)], [np.empty((0, 7), np.int64)]
    for cloud in clouds:
        cloud = cloud.take(cloud.coloured())
        terms = np.column_stack(
            [np.rint(cloud.xyz * _TICKS).astype(np.int64), cloud.rgb(), np.ones(len(cloud), int)]
        )
        distinct, totals = _sum_by_key(sample_keys(cloud.xyz, size), terms)
        keys.append(distinct)
        sums.append(totals)
    distinct, totals = _sum_by_key(np.concatenate(keys), np.concatenate(sums))
    count = totals[:, 6:]
    colour = (totals[:, 3:6] / count).astype(np.float32)
    return Samples(distinct, totals[:, :3] / count / _TICKS, colour, count[:, 0])


def _sum_by_key(keys: np.ndarray, terms: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    order = np.argsort(keys)
    keys = keys[order]
    last = np.flatnonzero(np.diff(keys, append=-1))
    return keys[last], np.diff(terms.take(order, axis=0).cumsum(axis=0).take(last, axis=0), axis=0, prepend=0)
