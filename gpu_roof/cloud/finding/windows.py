"""Moving windows over a raster (rows, columns), on either array namespace. The edge cells repeat outward."""

from collections.abc import Callable
from typing import Any

from gpu_roof.backends.protocol import Array


def padded(raster: Array, rim: int, xp: Any) -> Array:
    """The raster with ``rim`` more cells on every side."""
    taller = xp.concatenate([raster[:1]] * rim + [raster] + [raster[-1:]] * rim)
    return xp.concatenate([taller[:, :1]] * rim + [taller] + [taller[:, -1:]] * rim, axis=1)


def neighbours(raster: Array, xp: Any) -> tuple[Array, Array, Array, Array]:
    """The value to the west, east, south and north of each cell."""
    wider = padded(raster, 1, xp)
    return wider[1:-1, :-2], wider[1:-1, 2:], wider[:-2, 1:-1], wider[2:, 1:-1]


def over_window(combine: Callable[[Array, Array], Array], raster: Array, side: int, xp: Any) -> Array:
    """The sum, least or greatest of the ``side`` × ``side`` cells round each. ``side`` is odd."""
    (rows, columns), wider = raster.shape, padded(raster, side // 2, xp)
    across = wider[:, :columns]
    for start in range(1, side):
        across = combine(across, wider[:, start : start + columns])
    result = across[:rows]
    for start in range(1, side):
        result = combine(result, across[start : start + rows])
    return result


def window_mean(raster: Array, side: int, xp: Any) -> Array:
    """The mean of the ``side`` × ``side`` cells round each."""
    return over_window(xp.add, raster, side, xp) / side**2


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
    for _ in range(2):
        raster = raster.T
        before, after = xp.concatenate([raster[:1], raster[:-1]]), xp.concatenate([raster[1:], raster[-1:]])
        offsets = [(part + 0.5) / factor - 0.5 for part in range(factor)]
        parts = [raster + abs(offset) * ((after if offset > 0 else before) - raster) for offset in offsets]
        raster = xp.stack(parts, axis=1).reshape(-1, raster.shape[1])
    return raster


def gaps_filled(raster: Array, passes: int, xp: Any) -> Array:
    """Each NaN takes the mean of its known neighbours. A pass reaches one cell farther into a gap."""
    for _ in range(passes):
        known = xp.isfinite(raster)
        count = over_window(xp.add, known.astype(xp.float32), 3, xp)
        total = over_window(xp.add, xp.where(known, raster, 0), 3, xp)
        raster = xp.where(known | (count == 0), raster, total / xp.maximum(count, 1))
    return raster
