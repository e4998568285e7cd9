"""What a survey can show, place by place.

It is read off small squares on the fixed grid, never off the footprints, and from the best of them: the
smoothest squares give the noise and the sharpest walls the softness. So a ruined town, where most squares are
rough and few walls stand, does not pass for a poor survey.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import offsets_of, run_starts
from gpu_roof.cloud.points import HeldPoints
from gpu_roof.cloud.raster import Grid
from gpu_roof.surface.flight_lines import MOST_GAP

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
_SIDE_MILLIMETRES = round(1000 * SQUARE)
_SQUARE_SHIFT, _EARLY = (
    49,
    8192,
)  # As ``Backend.pack_samples`` has it: the square's bits, and what early adds.
_LEAST_RISE = 0.001  # Metres: the step that samples are packed in.
_MOST_CUTS = 8  # Cells along the side of a square.
_NOISE_CUTS = 2  # Finer cells would miss the lumps of image matching.
MOST_PLACES = 2 * _EARLY // _ACROSS**2
"""That can be sampled at once."""

Place = tuple[int, int]
"""The column and the row of a place."""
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


def sample_places(points: HeldPoints, box: np.ndarray, backend: Backend) -> dict[Place, Samples]:
    """The occupied ones of every second square that ``box`` (4,) touches, by place."""
    xp, grid = backend.xp, Grid.over(box, SQUARE)
    numbers, places, starts = _number_squares(grid)
    packed = xp.sort(backend.pack_samples(points.xyz, points.early, backend.to_device(numbers), grid.layout))
    firsts = xp.arange(int(starts[-1]) + 1)
    early = xp.diff(xp.searchsorted(packed, (firsts + _EARLY << _SQUARE_SHIFT) - 1, side="right"))
    packed = packed[run_starts(packed, xp)]  # Repeated points count once.
    squares = _Squares(packed, xp.searchsorted(packed, firsts << _SQUARE_SHIFT), backend)
    by_square = backend.to_host(xp.stack([squares.count, early, *squares.relief()]))
    noise_cells, noise = map(backend.to_host, squares.noise())
    layer_cells, layers = map(backend.to_host, squares.layers())
    samples = {}
    for place, first, last in zip(places, starts[:-1], starts[1:], strict=True):
        own = by_square[:, first:last]
        gap, layer_noise = layers[:, layer_cells[first] : layer_cells[last]]
        samples[place] = dict(
            zip(("count", "early", "heights", "columns", "softness"), own[:, own[0] > 0], strict=True)
        )
        samples[place] |= {
            "noise": noise[noise_cells[first] : noise_cells[last]],
            "gap": gap,
            "layer_noise": layer_noise,
        }
    return samples


def _number_squares(grid: Grid) -> tuple[np.ndarray, list[Place], np.ndarray]:
    """A raster that numbers every second square, place by place; the places; and their offsets."""
    numbers, places, starts = np.full(grid.shape, -1), [], [0]
    rows, columns = (first + np.arange(count) for first, count in zip(grid.origin, grid.shape, strict=True))
    sampled = (rows[:, None] + columns) % 2 == 0
    for row, column in product(np.unique(rows // _ACROSS).tolist(), np.unique(columns // _ACROSS).tolist()):
        own = sampled & (rows // _ACROSS == row)[:, None] & (columns // _ACROSS == column)
        numbers[own] = starts[-1] + np.arange(np.count_nonzero(own))
        places.append((column, row))
        starts.append(starts[-1] + int(own.sum()))
    assert len(places) <= MOST_PLACES
    return numbers, places, np.array(starts)


def pool_samples(parts: list[Samples]) -> Quality:
    """The quality that the samples of some neighbouring places show, rounded to what they can tell."""
    if not any(len(part["count"]) for part in parts):
        return Quality()
    samples = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    count, heights, softness = samples["count"], samples["heights"], samples["softness"]
    # A little over the median, as the survey's edge cuts squares short.
    density = independent = _quantile(count, 0.6) / SQUARE**2
    uneven = heights > 4  # More than two flat roofs and the ground would give.
    if uneven.sum() >= FEWEST_SAMPLES:
        # On a slope no two heights are alike, unless the raster was enlarged by repeating its cells.
        independent = min(density, 1.2 * _quantile(heights[uneven], 0.9) / SQUARE**2)
    walls, noises = softness[np.isfinite(softness)], samples["noise"][np.isfinite(samples["noise"])]
    # In a sparse survey a cell is a whole square, and far fewer of those lie on one plane.
    smoothest = SMOOTHEST * min(density / 3, 1)
    noise, gap = _quantile(noises, smoothest) if len(noises) else USUAL_NOISE, 0.0
    # Layers farther apart than any two lines are a canopy, or eaves, over the ground.
    layered = (samples["gap"] > LEAST_GAP) & (samples["gap"] < MOST_GAP)
    if layered.sum() >= max(LAYERED_SHARE * np.isfinite(samples["gap"]).sum(), FEWEST_SAMPLES):
        gap, noise = (
            np.median(samples["gap"][layered]),
            min(noise, np.median(samples["layer_noise"][layered])),
        )
    return Quality(
        density=round(float(density), 2),
        spacing=round(float(independent**-0.5), 2),
        softness=round(float(_quantile(walls, SHARPEST)), 1) if len(walls) >= FEWEST_SAMPLES else 0.0,
        noise=round(float(noise), 3),
        layer_gap=round(float(gap), 2),
        penetrates=float(samples["early"].sum() > POROUS_SHARE * count.sum()),
        # A square of n² cells has n values of x. One of scattered points has nearly as many as it has points.
        gridded=float(_quantile(samples["columns"] / np.sqrt(count), 0.5) < 1.6),
    )


def _quantile(values: np.ndarray, share: float) -> float:
    """As ``np.quantile``, which takes five times as long on so few values."""
    below, past = divmod(share * (len(values) - 1), 1)
    pair = np.sort(values)[int(below) : int(below) + 2]
    return float(pair[0] + past * (pair[-1] - pair[0]))


class _Squares:
    """The distinct last returns of the sample squares."""

    def __init__(self, samples: Array, offsets: Array, backend: Backend) -> None:
        self.samples, self.offsets, self.backend, self.xp = samples, offsets, backend, backend.xp
        self.count = self.xp.diff(offsets)

    def cuts(self, points: int, most: int) -> Array:
        """The cells along the side of each square, for each cell to have so many points."""
        return self.xp.clip(self.xp.sqrt(self.count / points), 1, most).astype(self.xp.int64) * (
            self.count > 0
        )

    def planes(self, points: int, most_cuts: int) -> tuple[Array, Array]:
        """The offsets of such cells by square, and their ``Backend.cell_planes``."""
        cuts = self.cuts(points, most_cuts)
        cells = offsets_of(cuts * cuts, self.xp)
        return cells, self.backend.cell_planes(self.samples, self.offsets, cuts, cells, _SIDE_MILLIMETRES)

    def relief(self) -> tuple[Array, Array, Array]:
        """The distinct heights and distinct x of each square, and its softness.

        That is how wide its rise would be at its steepest gradient; or NaN, where that makes no wall.
        """
        xp, cuts = self.xp, self.cuts(WALL_POINTS, _MOST_CUTS)
        relief = self.backend.square_relief(self.samples, self.offsets, cuts, _SIDE_MILLIMETRES)
        heights, columns, rise, steepest = (relief[row] for row in range(4))
        spacing = SQUARE / xp.sqrt(xp.maximum(self.count, 1))
        run = SQUARE / xp.maximum(cuts, 1) - 0.75 * spacing  # Between the outermost points of a cell.
        width = run * rise / xp.maximum(steepest, _LEAST_RISE)
        softness = xp.sqrt(xp.maximum(width**2 - run**2, 0))
        return heights, columns, xp.where((rise > WALL) & (width < WIDEST_WALL), softness, xp.nan)

    def noise(self) -> tuple[Array, Array]:
        """The offsets of some cells, and the standard deviation about the plane of each."""
        xp, (cells, planes) = self.xp, self.planes(NOISE_POINTS, _NOISE_CUTS)
        count, deviation = planes[0], planes[1]
        # A plane takes three degrees of freedom, and the smoothest cells are so partly by luck.
        freedom = xp.maximum(count - 3, 1)
        unbiased = xp.sqrt(count / freedom) / (1 - 0.6 / xp.sqrt(freedom))
        return cells, xp.where(freedom >= 3, deviation * unbiased, xp.nan)

    def layers(self) -> tuple[Array, Array]:
        """The offsets of some cells; and (2, C) the gap between their two layers, or 0, and the noise."""
        xp, (cells, planes) = self.xp, self.planes(LAYER_POINTS, _MOST_CUTS)
        count, deviation, skewness, kurtosis = (planes[row] for row in range(4))
        spread = kurtosis - skewness**2
        gap = xp.where(spread < TWO_LAYERS, deviation * xp.sqrt(skewness**2 + 4), 0.0)
        # Noise s within layers of standard deviation d adds about 4 s² / d² to the spread.
        noise = deviation * xp.sqrt(xp.maximum(spread - 1, 0)) / 2
        return cells, xp.stack([xp.where(count >= 0.75 * LAYER_POINTS, gap, xp.nan), noise])
