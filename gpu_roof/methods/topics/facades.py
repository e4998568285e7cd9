"""The supervoxels of a square that are pieces of standing wall."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from gpu_roof.backends.protocol import Backend
from gpu_roof.backends.ragged import mean_rows_by
from gpu_roof.cloud.raster import Grid
from gpu_roof.cloud.supervoxels import mean_normals
from gpu_roof.methods.topics.square import Square
from gpu_roof.methods.topics.wall_features import ADJACENT, WALL_FEATURES, WIDTH, Pieces, describe_pieces

WALL = 0.35
"""The most that a wall's normal points up."""
STEEP = 0.5
"""The same for a piece that walls are compared with, such as one that takes in some of the eaves."""
LEAST_HEIGHT, FEWEST_PIECES = 1.5, 3
"""Of a standing wall: metres from foot to top, and pieces in one plane. A slab in a heap has less."""
DEEP_INSIDE = 0.8
"""Metres behind a wall at which its own building lies, though the footprint be a little off."""
_CELL, _PROBE = 0.25, 0.6
"""Metres: the cell of the raster of heights, and the distance each side of a wall at which it is read."""


@dataclass(frozen=True)
class Facades:
    """P pieces of standing wall, on the host."""

    supervoxel: np.ndarray
    features: np.ndarray
    """(P, WIDTH) float32."""
    centre: np.ndarray
    """(P, 2)."""
    behind: np.ndarray
    """(P, 2) a point of the building whose wall it is. A party wall is that of the taller house."""
    area: np.ndarray
    """(P,) square metres."""

    @classmethod
    def of(cls, square: Square, backend: Backend) -> Self:
        """Those of a square that has building samples."""
        label, count = backend.to_host(square.supervoxel), square.supervoxels
        normal = backend.to_host(square.normal)
        upward = np.bincount(label, normal[:, 2]) / np.bincount(label)
        steep = upward < STEEP
        rows, piece = square.rows[steep[label]], (np.cumsum(steep) - 1)[label[steep[label]]]
        if len(rows) <= ADJACENT:
            nowhere = np.empty((0, 2))
            return cls(np.empty(0, int), np.empty((0, WIDTH), np.float32), nowhere, nowhere, np.empty(0))
        xyz, facing = square.samples.xyz[rows], mean_normals(label, normal, count, np)[steep]
        centre = mean_rows_by(piece, xyz, len(facing), np)
        sides = _sides(centre, facing, square.samples.xyz)
        pieces = Pieces(xyz, square.samples.colour[rows], piece, centre, facing, *sides)
        features = describe_pieces(pieces)
        standing = (
            (upward[steep] < WALL)
            & (pieces.top - pieces.foot > LEAST_HEIGHT)
            & (features[:, WALL_FEATURES.index("in_plane")] >= FEWEST_PIECES)
        )
        behind = centre[:, :2] - DEEP_INSIDE * pieces.outward
        parts = np.flatnonzero(steep), features, centre[:, :2], behind, _areas(pieces)
        return cls(*(part[standing] for part in parts))


def _sides(centre: np.ndarray, normal: np.ndarray, scene: np.ndarray) -> tuple[np.ndarray, ...]:
    """The level direction (P, 2) in which each piece faces, which is its lower side; its top; its foot."""
    grid = Grid(scene, _CELL)
    tops = np.full(grid.shape, -np.inf)
    np.maximum.at(tops, grid.cells(scene), scene[:, 2])
    level = normal[:, :2] / np.hypot(*normal[:, :2].T).clip(1e-6)[:, None]
    ahead, behind = (tops[grid.cells(centre[:, :2] + way * _PROBE * level)] for way in (1, -1))
    top, foot = np.maximum(ahead, behind), np.minimum(ahead, behind)
    outward = np.where((ahead > behind)[:, None], -level, level)
    return outward, *(np.where(np.isfinite(side), side, centre[:, 2]) for side in (top, foot))


def _areas(pieces: Pieces) -> np.ndarray:
    """Those of the rectangles over which the samples would spread as they do, so density has no say."""
    east, north, up = (pieces.xyz - pieces.centre[pieces.piece]).T
    along = east * pieces.outward[pieces.piece, 1] - north * pieces.outward[pieces.piece, 0]
    terms = np.column_stack([along**2, up**2, along * up])
    wide, high, skew = mean_rows_by(pieces.piece, terms, len(pieces.centre), np).T
    return 12 * np.sqrt(
        (wide * high - skew**2).clip(0)
    )  # A uniform spread has a twelfth of its span squared.
