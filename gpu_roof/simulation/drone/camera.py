"""What dense matching makes of a scene: rounded edges, thinner walls, lumpy trees, shade and gaps."""

from dataclasses import dataclass, fields
from typing import Self

import numpy as np
from scipy import ndimage

from gpu_roof.simulation.drone.grain import grain
from gpu_roof.simulation.drone.relief import STEP, Relief

STEEP = 0.35
"""A normal with less than this upward part is that of a wall."""
_SHADE_STEP = 2  # Relief cells in a cell of the raster that shadows are cast on.


@dataclass(frozen=True)
class Seen:
    """Points on surfaces. Painting changes all but the normals in place."""

    xyz: np.ndarray
    normal: np.ndarray
    colour: np.ndarray
    """(N, 3) from 0 to 1, before it is lit."""
    label: np.ndarray
    """1 damaged, 0 intact, -1 not a building."""

    @classmethod
    def blank(cls, xyz: np.ndarray, normal: np.ndarray) -> Self:
        """Not yet painted."""
        return cls(
            xyz, normal.astype(np.float32), np.zeros(xyz.shape, np.float32), np.full(len(xyz), -1, np.int8)
        )

    @classmethod
    def join(cls, parts: list[Self]) -> Self:
        """All of ``parts``."""
        return cls(*(np.concatenate([getattr(part, field.name) for part in parts]) for field in fields(cls)))

    def take(self, which: np.ndarray) -> Self:
        """A copy of some of the points."""
        return type(self)(*(getattr(self, field.name)[which] for field in fields(self)))


def sample_relief(rng: np.random.Generator, relief: Relief, density: float) -> Seen:
    """``density`` points on a square metre of open surface, and a quarter to two thirds of that on walls."""
    height = ndimage.gaussian_filter(relief.height, rng.uniform(0.05, 0.12) / STEP, mode="nearest")
    north, east = np.gradient(height, np.float32(STEP))
    area = np.sqrt(1 + north**2 + east**2)
    counts = rng.poisson(density * STEP**2 * area * np.where(area > 1 / STEEP, rng.uniform(0.25, 0.65), 1))
    cells = np.repeat(np.arange(counts.size), counts.ravel())
    place = np.array(np.divmod(cells, counts.shape[1])) + rng.uniform(-0.5, 0.5, (2, len(cells)))
    z = ndimage.map_coordinates(height, place, order=1, mode="nearest")
    normal = np.column_stack([-east.ravel()[cells], -north.ravel()[cells], np.ones_like(z)])
    xyz = np.column_stack([relief.corner + (place[::-1].T + 0.5) * STEP, z])
    return Seen.blank(xyz, normal / area.ravel()[cells, None])


def sample_crown(rng: np.random.Generator, tree: np.ndarray, density: float) -> Seen:
    """The lumpy shell of a tree (x, y, radius, height of its top), as far down as a camera sees."""
    normal = rng.normal(size=(rng.poisson(density * 7 * tree[2] ** 2), 3))
    normal /= np.linalg.norm(normal, axis=1, keepdims=True)
    normal = normal[normal[:, 2] > -0.4]
    shell = normal * tree[2] * (1, 1, 0.8)
    lumps = 0.1 * tree[2] * grain(rng, shell, 0.8 * tree[2]) + rng.uniform(0.04, 0.15) * grain(
        rng, shell, 0.6
    )
    depth = rng.exponential(rng.uniform(0.02, 0.15), len(shell))
    return Seen.blank(
        shell + normal * (lumps - depth)[:, None] + (*tree[:2], tree[3] - 0.8 * tree[2]), normal
    )


def sunlight(rng: np.random.Generator, relief: Relief, seen: Seen, crowns: Seen) -> np.ndarray:
    """How squarely the sun strikes each point (N,), from 0 to 1. It is 0 in a cast shadow."""
    bearing, climb = rng.uniform(0, 2 * np.pi), np.radians(rng.uniform(25, 65))
    toward = np.array([np.cos(bearing), np.sin(bearing)])
    tops = relief.height[::_SHADE_STEP, ::_SHADE_STEP].copy()
    np.maximum.at(tops, tuple(axis // _SHADE_STEP for axis in relief.cells(crowns.xyz)), crowns.xyz[:, 2])
    # Each pass doubles the distance from which shadows have been carried.
    for reach in 2 ** np.arange(9):
        shift = np.rint(reach * toward[::-1])
        fall = np.hypot(*shift) * _SHADE_STEP * STEP * np.tan(climb)
        tops = np.maximum(tops, ndimage.shift(tops, -shift, order=0, cval=-1e9) - np.float32(fall))
    clear = seen.xyz + 0.3 * seen.normal
    lit = clear[:, 2] > tops[*(axis // _SHADE_STEP for axis in relief.cells(clear))]
    return lit * (seen.normal @ np.r_[toward * np.cos(climb), np.sin(climb)]).clip(0).astype(np.float32)


def record(rng: np.random.Generator, seen: Seen, sun: np.ndarray, noise: float) -> tuple[Seen, np.ndarray]:
    """The points as they are measured, and their colours as uint8. Errors are worse on walls and in shade."""
    sky = rng.uniform(0.3, 0.85)  # From hard sun to overcast.
    light = sky * (0.8 + 0.2 * seen.normal[:, 2]) + 1.2 * (1 - sky) * sun
    colour = seen.colour * (light ** np.float32(0.8) * rng.uniform(0.9, 1.25))[:, None]
    colour[:, 2] *= 1 + 0.2 * (1 - sky) * (sun == 0)
    colour += rng.normal(0, 0.008, colour.shape).astype(np.float32)
    doubt = noise * (1 + 0.4 * (sun == 0) + 0.6 * (seen.normal[:, 2] < STEEP))
    error = 0.75 * grain(rng, seen.xyz, rng.uniform(0.4, 1.2)) + 0.6 * rng.normal(size=len(sun))
    stray = rng.random(len(sun)) < 3e-4
    seen.xyz[:] += seen.normal * (doubt * error + stray * rng.normal(0, 1.5, len(sun)))[:, None]
    seen.label[stray] = -1
    # Matching fails in patches, most often on walls and in shade.
    kept = grain(rng, seen.xyz, 2.5) < 2.6 - 0.4 * (sun == 0) - 0.9 * (seen.normal[:, 2] < STEEP)
    return seen.take(kept), np.rint(colour[kept] * 255).clip(1, 255).astype(np.uint8)
