"""The shape and the texture about each point of a dense cloud (Liu et al. 2020, doi:10.3390/s20226499)."""

from dataclasses import dataclass
from typing import Any

from gpu_roof.backends.protocol import Array, Backend, Balls
from gpu_roof.backends.ragged import number_keys
from gpu_roof.cloud.voxels import cube_keys, steps_about

WIDEST, SIZES = 0.75, 8
"""The largest neighbourhood, in metres, and how many are tried. They hold about 30 to 240 samples."""
NEAR = 0.42
"""Radius of the histograms and of the texture, in metres."""
NOISY = 0.04
"""Metres of scatter past which a cloud is smoothed, or every roof in it would look like rubble."""
_GREY_STEP = 0.1  # A grey level is this much brighter than the last, so shade leaves a texture as it is.


@dataclass(frozen=True)
class Surroundings:
    """The shape and the texture about each of N points. All are float32."""

    points: Array
    """(N, 3) as given; or in a noisy cloud, each moved onto its plane."""
    noise: float
    """How far the smoother quarter of the given points scatter about their planes, in metres."""
    spread: Array
    """(N, 3) eigenvalues, ascending, of the neighbourhood of least entropy."""
    normal: Array
    histogram: Array
    """(N, 33) FPFH."""
    texture: Array
    """(N, 2) angular second moment and entropy."""

    @property
    def smoothed(self) -> bool:
        """Whether the points were moved."""
        return self.noise > NOISY


def sort_into_balls(points: Array, radius: float, xp: Any) -> tuple[Balls, Array]:
    """The balls about one or more ``points`` (N, 3) near the origin, and the order that they are put in."""
    points = xp.rint(points.astype(xp.float64) * 1024) / 1024
    keys = cube_keys(points, radius, xp)
    order = xp.argsort(keys, kind="stable")
    keys = keys[order]
    cubes, cube = number_keys(keys, xp)
    middles = cubes[:, None] + steps_about(xp)[1::3]
    runs = xp.stack([xp.searchsorted(keys, middles - 1), xp.searchsorted(keys, middles + 2)], axis=2)
    return Balls(xp.take(points.astype(xp.float32), order, axis=0), cube, runs, radius), order


def eigen_shapes(points: Array, radius: float, sizes: int, backend: Backend) -> list[Array]:
    """Eigenvalues, normals and depths, as ``Backend.ball_shapes`` gives them, in the order of ``points``."""
    balls, order = sort_into_balls(points, radius, backend.xp)
    return _unsorted(backend.ball_shapes(balls, sizes), order, backend.xp)


def eigen_features(spread: Array, xp: Any) -> dict[str, Array]:
    """Equations 6 to 9. Omnivariance is of the eigenvalues' shares, as neighbourhoods differ in size."""
    least, middle, most = spread[:, 0], spread[:, 1], xp.maximum(spread[:, 2], 1e-12)
    return {
        "linearity": (most - middle) / most,
        "planarity": (middle - least) / most,
        "scattering": least / most,
        "omnivariance": (least * middle * most) ** (1 / 3) / (least + middle + most),
    }


def survey_surroundings(points: Array, colour: Array, backend: Backend) -> Surroundings:
    """About ``points`` (N, 3) with ``colour`` (N, 3) from 0 to 255."""
    xp = backend.xp
    spread, normal, depth = eigen_shapes(points, WIDEST, SIZES, backend)
    noise = float(xp.sort(spread[:, 0])[len(points) // 4]) ** 0.5
    if noise > NOISY:
        points = points + normal * depth[:, None]
        spread, normal, _ = eigen_shapes(points, WIDEST, SIZES, backend)
    balls, order = sort_into_balls(points, NEAR, xp)
    brightness = (colour[:, 0] + colour[:, 1] + colour[:, 2]).astype(xp.float64) / 3
    greys, normals = (
        (xp.log(brightness + 8) * (16 / _GREY_STEP)).astype(xp.int32),
        xp.take(normal, order, axis=0),
    )
    found = backend.ball_histograms(balls, normals), backend.ball_textures(balls, normals, greys[order])
    return Surroundings(points, noise, spread, normal, *_unsorted(found, order, xp))


def _unsorted(arrays: tuple[Array, ...], order: Array, xp: Any) -> list[Array]:
    back = xp.empty_like(order)
    back[order] = xp.arange(len(order))
    return [xp.take(array, back, axis=0) for array in arrays]
