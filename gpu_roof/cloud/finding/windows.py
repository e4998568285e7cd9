"""Neighbours and changes of scale in a raster (rows, columns), on either backend."""

from collections.abc import Callable
from typing import Any

from gpu_roof.backends.protocol import Array, Backend


def padded(raster: Array, rim: int, xp: Any) -> Array:
    """The raster with ``rim`` more cells on every side, which repeat its edge."""
    taller = xp.concatenate([raster[:1]] * rim + [raster] + [raster[-1:]] * rim)
    return xp.concatenate([taller[:, :1]] * rim + [taller] + [taller[:, -1:]] * rim, axis=1)


def neighbours(raster: Array, xp: Any) -> tuple[Array, Array, Array, Array]:
    """The value to the west, east, south and north of each cell."""
    wider = padded(raster, 1, xp)
    return wider[1:-1, :-2], wider[1:-1, 2:], wider[:-2, 1:-1], wider[2:, 1:-1]


def window_mean(raster: Array, side: int, backend: Backend) -> Array:
    """The mean of the ``side`` × ``side`` cells round each."""
    sums = backend.over_window(raster, side, "sum")
    sums *= 1 / side**2
    return sums


def widened(mask: Array, side: int) -> Array:
    """Mask of the cells that have one of ``mask`` among the ``side`` × ``side`` round them."""
    for _ in range(side // 2):
        taller = mask.copy()
        taller[1:] |= mask[:-1]
        taller[:-1] |= mask[1:]
        mask = taller.copy()
        mask[:, 1:] |= taller[:, :-1]
        mask[:, :-1] |= taller[:, 1:]
    return mask


def coarsened(combine: Callable[[Array, Array], Array], raster: Array, factor: int) -> Array:
    """One cell for each ``factor`` × ``factor``."""
    for _ in range(2):
        merged = raster[::factor]
        for start in range(1, factor):
            merged = combine(merged, raster[start::factor])
        raster = merged.T
    return raster


def refined(raster: Array, factor: int, xp: Any) -> Array:
    """``factor`` × ``factor`` cells for each one, interpolated between the middles of the coarse cells."""
    offsets = (xp.arange(factor, dtype=xp.float32)[:, None] + 0.5) / factor - 0.5
    for _ in range(2):
        raster = xp.ascontiguousarray(raster.T)
        steps = xp.diff(xp.concatenate([raster[:1], raster, raster[-1:]]), axis=0)[:, None]
        finer = xp.concatenate(
            [steps[:-1] * offsets[: factor // 2], steps[1:] * offsets[factor // 2 :]], axis=1
        )
        finer += raster[:, None]
        raster = finer.reshape(-1, raster.shape[1])
    return raster


def gaps_filled(raster: Array, passes: int, backend: Backend) -> Array:
    """Each NaN takes the mean of its known neighbours. A pass reaches one cell farther into a gap."""
    for _ in range(passes):
        raster = backend.fill_gaps(raster)
    return raster
