"""What a survey can show, place by place.

It is read off small squares on the fixed grid, never off the footprints, and from the best of them: the
smoothest squares give the noise and the sharpest walls the softness. So a ruined town, where most squares are
rough and few walls stand, does not pass for a poor survey.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import count_by, expand, max_by, offsets_of, run_starts, sum_by
from gpu_roof.cloud.points import Cloud
from gpu_roof.surface.planes import fit_planes

PLACE = 100.0
"""Side of the squares of the fixed grid that each have a quality of their own, in metres."""
SQUARE = 5.0
"""Side of a sample square, in metres: wide enough to hold a soft wall."""
WALL, WIDEST_WALL = 2.0, 3.5
"""The least rise that is taken for a wall, and the most metres that it may be spread over."""
SMOOTHEST, SHARPEST = 0.08, 0.25
"""The shares of the samples that stand for the survey's noise, and for its softness."""
FEWEST_SAMPLES = 5
"""With fewer walls, slopes or layered cells, nothing is made of them."""
WALL_POINTS, NOISE_POINTS, LAYER_POINTS = 4, 9, 24
"""A square is cut into cells of at least this many points, to find its steepest step, noise and layers."""
TWO_LAYERS = 1.55
"""Kurtosis less squared skewness: 1 for two layers of points, 1.8 for an even spread and 3 for noise."""
LAYERED_SHARE, LEAST_GAP = 0.1, 0.12
"""Flight lines disagree where this share of the cells lie in two layers, at least so many metres apart."""
POROUS_SHARE = 0.002
"""A survey with a greater share of early returns sees through foliage."""
USUAL_NOISE = 0.05
"""Metres. It is assumed where the points are too sparse to show their noise."""

_ACROSS = round(PLACE / SQUARE)
_STEP, _XY_BITS, _Z_BITS = 0.001, 13, 24  # A point packs into one integer, in millimetres within its square.
_MOST_CUTS = 8  # Cells along the side of a square.
_NOISE_CUTS = 2  # Finer cells would miss the lumps of image matching.
_SQUARE_NAMES, _CELL_NAMES = (
    ("count", "heights", "columns", "early", "softness"),
    ("noise", "gap", "layer_noise"),
)

Samples = dict[str, np.ndarray]
"""Statistics of some sample squares, and of their cells. NaN is unknown."""


@dataclass(frozen=True)
class Quality:
    """Of one place. The defaults are those of a sound airborne survey."""

    density: float = 4.0
    """Distinct last returns in a square metre."""
    spacing: float = 0.5
    """Metres between independent heights. A raster that repeats each height has fewer than it has cells."""
    softness: float = 0.0
    """Metres that a wall is smeared over, beyond what the spacing explains."""
    noise: float = USUAL_NOISE
    """Standard deviation of the heights on a smooth surface, in metres."""
    layer_gap: float = 0.0
    """Metres in height between flight lines that could not be told apart, and so were not adjusted."""
    penetrates: float = 1.0
    """1 if pulses are seen to pass through foliage, else 0."""
    gridded: float = 0.0
    """1 if the points are the cells of a raster, which keeps only the top of each, else 0."""

    @property
    def resolution(self) -> float:
        """The size of the smallest thing that it shows, in metres."""
        return max(self.spacing, self.softness)


def sample_place(cloud: Cloud, corner: np.ndarray, backend: Backend) -> Samples:
    """The occupied ones of every second square, in the place whose south-west corner is ``corner`` (2,)."""
    xp, squares = backend.xp, _ACROSS**2
    column, row = (np.floor((cloud.xyz[:, axis] - corner[axis]) / SQUARE) for axis in (0, 1))
    inside = (np.minimum(column, row) >= 0) & (np.maximum(column, row) < _ACROSS)
    chosen = np.flatnonzero(inside & ((column + row) % 2 == 0))
    if len(chosen) == 0:
        return dict.fromkeys(_SQUARE_NAMES + _CELL_NAMES, np.empty(0))
    local = (
        cloud.xyz[chosen]
        - np.r_[corner, 0]
        - SQUARE * np.c_[column[chosen], row[chosen], np.zeros(len(chosen))]
    )
    local[:, 2] -= local[:, 2].min()
    square = backend.to_device((row[chosen] * _ACROSS + column[chosen]).astype(np.int64))
    keys, early = _pack(square, backend.to_device(local), xp), backend.to_device(cloud.early[chosen])
    last = xp.sort(keys[~early])
    last = last[run_starts(last, xp)]  # Repeated points count once, and the order of the rest is fixed.
    points = _Points(*_unpack(last, xp), xp)
    columns = xp.sort(points.square << _XY_BITS | (last >> _XY_BITS) & (2**_XY_BITS - 1))
    found = {
        "count": points.count,
        "heights": sum_by(points.square, run_starts(last >> 2 * _XY_BITS, xp), squares, xp),
        "columns": count_by(columns[run_starts(columns, xp)] >> _XY_BITS, squares, xp),
        "early": sum_by(square, early, squares, xp),
        "softness": points.softness(),
    }
    occupied = backend.to_host(points.count) > 0
    samples = {name: backend.to_host(values)[occupied] for name, values in found.items()}
    return samples | dict(
        zip(_CELL_NAMES, map(backend.to_host, (points.noise(), *points.layers())), strict=True)
    )


def pool_samples(parts: list[Samples]) -> Quality:
    """The quality that the samples of some neighbouring places show, rounded to what they can tell."""
    samples = {name: np.concatenate([part[name] for part in parts]) for name in _SQUARE_NAMES + _CELL_NAMES}
    count, heights, softness = samples["count"], samples["heights"], samples["softness"]
    if len(count) == 0:
        return Quality()
    # A little over the median, as the survey's edge cuts squares short.
    density = independent = np.quantile(count, 0.6) / SQUARE**2
    uneven = heights > 4  # More than two flat roofs and the ground would give.
    if uneven.sum() >= FEWEST_SAMPLES:
        # On a slope no two heights are alike, unless the raster was enlarged by repeating its cells.
        independent = min(density, 1.2 * np.quantile(heights[uneven], 0.9) / SQUARE**2)
    walls, noises = softness[np.isfinite(softness)], samples["noise"][np.isfinite(samples["noise"])]
    # In a sparse survey a cell is a whole square, and far fewer of those lie on one plane.
    smoothest = SMOOTHEST * min(density / 3, 1)
    noise, gap = np.quantile(noises, smoothest) if len(noises) else USUAL_NOISE, 0.0
    layered = samples["gap"] > LEAST_GAP
    if layered.sum() >= max(LAYERED_SHARE * np.isfinite(samples["gap"]).sum(), FEWEST_SAMPLES):
        gap, noise = (
            np.median(samples["gap"][layered]),
            min(noise, np.median(samples["layer_noise"][layered])),
        )
    return Quality(
        density=round(float(density), 2),
        spacing=round(float(independent**-0.5), 2),
        softness=round(float(np.quantile(walls, SHARPEST)), 1) if len(walls) >= FEWEST_SAMPLES else 0.0,
        noise=round(float(noise), 3),
        layer_gap=round(float(gap), 2),
        penetrates=float(samples["early"].sum() > POROUS_SHARE * count.sum()),
        # A square of n² cells has n values of x. One of scattered points has nearly as many as it has points.
        gridded=float(np.median(samples["columns"] / np.sqrt(count)) < 1.6),
    )


class _Points:
    """The distinct last returns of the sample squares, each placed within its square."""

    def __init__(self, square: Array, xy: Array, z: Array, xp: Any) -> None:
        self.square, self.xy, self.z, self.xp = square, xy, z, xp
        self.count = count_by(square, _ACROSS**2, xp)

    def cells(self, points: int, most_cuts: int) -> tuple[Array, Array, Array]:
        """Cut each square into cells of so many points: the cuts a side, each point's cell, and offsets."""
        xp = self.xp
        cuts = xp.clip(xp.sqrt(self.count / points), 1, most_cuts).astype(xp.int64) * (self.count > 0)
        offsets, own = offsets_of(cuts * cuts, xp), cuts[self.square]
        column, row = (
            xp.minimum((self.xy[:, axis] * own / SQUARE).astype(xp.int64), own - 1) for axis in (0, 1)
        )
        return cuts, offsets[self.square] + row * own + column, offsets

    def rises(self, group: Array, size: int) -> Array:
        """From the lowest point of each group to its highest; minus infinity if it has none."""
        return max_by(group, self.z, size, self.xp) + max_by(group, -self.z, size, self.xp)

    def softness(self) -> Array:
        """How wide each square's rise would be at its steepest gradient; NaN where that makes no wall."""
        xp, squares = self.xp, len(self.count)
        cuts, cell, offsets = self.cells(WALL_POINTS, _MOST_CUTS)
        steepest = max_by(expand(offsets, xp)[0], self.rises(cell, int(offsets[-1])), squares, xp)
        rise, spacing = self.rises(self.square, squares), SQUARE / xp.sqrt(xp.maximum(self.count, 1))
        run = SQUARE / xp.maximum(cuts, 1) - 0.75 * spacing  # Between the outermost points of a cell.
        width = run * xp.maximum(rise, 0) / xp.maximum(steepest, _STEP)
        return xp.where(
            (rise > WALL) & (width < WIDEST_WALL), xp.sqrt(xp.maximum(width**2 - run**2, 0)), xp.nan
        )

    def noise(self) -> Array:
        """The standard deviation about the plane of each cell."""
        xp, (_, cell, offsets) = self.xp, self.cells(NOISE_POINTS, _NOISE_CUTS)
        planes = fit_planes(self.xy, self.z, cell, int(offsets[-1]), xp)
        # A plane takes three degrees of freedom, and the smoothest cells are so partly by luck.
        freedom = xp.maximum(planes.count - 3, 1)
        unbiased = xp.sqrt(planes.count / freedom) / (1 - 0.6 / xp.sqrt(freedom))
        return xp.where(freedom >= 3, planes.residual * unbiased, xp.nan)

    def layers(self) -> tuple[Array, Array]:
        """The gap between the two layers of each cell, or 0; and the noise within those layers."""
        xp, (_, cell, offsets) = self.xp, self.cells(LAYER_POINTS, _MOST_CUTS)
        size = int(offsets[-1])
        planes = fit_planes(self.xy, self.z, cell, size, xp)
        off = planes.height_over(self.xy, self.z, cell) / xp.maximum(planes.residual, _STEP)[cell]
        cubes, count = off * off * off, xp.maximum(planes.count, 1)
        skewness, kurtosis = (sum_by(cell, moment, size, xp) / count for moment in (cubes, cubes * off))
        spread = kurtosis - skewness**2
        gap = xp.where(spread < TWO_LAYERS, planes.residual * xp.sqrt(skewness**2 + 4), 0.0)
        # Noise s within layers of standard deviation d adds about 4 s² / d² to the spread.
        noise = planes.residual * xp.sqrt(xp.maximum(spread - 1, 0)) / 2
        return xp.where(count >= 0.75 * LAYER_POINTS, gap, xp.nan), noise


def _pack(square: Array, local: Array, xp: Any) -> Array:
    """As square | z | x | y, so that one sort brings equal heights together."""
    x, y, z = (xp.rint(local[:, axis] / _STEP).astype(xp.int64) for axis in range(3))
    return ((square << _Z_BITS | xp.minimum(z, 2**_Z_BITS - 1)) << _XY_BITS | x) << _XY_BITS | y


def _unpack(keys: Array, xp: Any) -> tuple[Array, Array, Array]:
    xy = xp.stack([keys >> _XY_BITS, keys], axis=1) & (2**_XY_BITS - 1)
    z = (keys >> 2 * _XY_BITS) & (2**_Z_BITS - 1)
    return keys >> (2 * _XY_BITS + _Z_BITS), xy * _STEP, z * _STEP
