"""Getting to know the survey of one block: its flight lines, its quality, and its lowest and highest points.

A block of usual density goes up to the backend once, and stays there for its batches. A denser one is read
in pieces, and read again for its batches.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import partial
from typing import Self, TypeVar

import numpy as np

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.cloud.extremes import Extremes, even_grid
from gpu_roof.cloud.index import box_overlap, cell_of, grown, is_box
from gpu_roof.cloud.points import Cloud, HeldPoints
from gpu_roof.cloud.raster import Grid
from gpu_roof.streaming.point_cache import BIN, FETCH, INSET, BlockPoints
from gpu_roof.streaming.threads import Threads
from gpu_roof.surface.flight_lines import Adjustment, LineSample, adjust_lines
from gpu_roof.surface.quality import Place, Samples, sample_places

PIECE_POINTS = 2_000_000
"""The most points that are loaded at once, unless one bin or one building has more."""

Result = TypeVar("Result")


@dataclass(frozen=True, kw_only=True)
class AdjustedPoints(BlockPoints):
    """The points of a block, with its flight lines brought together."""

    adjustment: Adjustment

    def clouds(self, box: np.ndarray, size: int = FETCH) -> Iterator[Cloud]:
        return map(self.adjustment.apply, super().clouds(grown(box, self.adjustment.gap), size))


@dataclass(frozen=True)
class Piece:
    """The points of the bins that a box touches."""

    box: np.ndarray
    cloud: Cloud
    held: HeldPoints
    """The same on the backend."""


@dataclass(frozen=True)
class BlockSurvey:
    """The points of one survey in a box, and the means to work on them."""

    points: BlockPoints
    box: np.ndarray
    """(4,) through the outermost of its bins that have points."""
    threads: Threads
    backend: Backend
    whole: Piece | None = None
    """All its points, if they are few enough to be held."""
    line_gap: float = 0.0
    """Metres that its flight lines differed by, before they were adjusted."""

    @classmethod
    def open(
        cls, points: BlockPoints, box: np.ndarray, square: np.ndarray, threads: Threads, backend: Backend
    ) -> Self:
        """The ``points`` in ``box``, with their flight lines adjusted by those of ``square``."""
        survey = cls(points, points.extent(box), threads, backend)._loaded()
        if not points.has_several_lines:
            return survey
        samples = survey._on_pieces(lambda piece: LineSample.of(piece.held, square, backend))
        adjustment = threads.on_device(adjust_lines, samples, backend)
        if adjustment is None:
            return survey
        adjusted = AdjustedPoints(**vars(points), adjustment=adjustment)
        return cls(adjusted, survey.box, threads, backend, line_gap=adjustment.gap)._loaded()

    def load(self, box: np.ndarray) -> Piece:
        """At least the points in ``box``."""
        if self.whole and self.points.count(box) == self.points.count(box_overlap(box, self.box)):
            return self.whole
        cloud = self.points.load(box)
        return Piece(box, cloud, self.threads.on_device(HeldPoints.of, cloud, self.backend))

    def examine(self, square: np.ndarray) -> tuple[Extremes, dict[Place, list[Samples]]]:
        """The extremes of all its cells, and the samples of its quality in each place of ``square``."""
        parts = self._on_pieces(partial(self._examine_piece, square))
        samples = defaultdict(list)
        for _, places in parts:
            for place, found in places.items():
                samples[place].append(found)
        rasters = [extremes for extremes, _ in parts]
        if self.whole:
            return rasters[0], samples
        return self.threads.on_device(Extremes.joined, rasters, even_grid(self.box), self.backend), samples

    def tops(self, grid: Grid) -> Array:
        """The highest last return in each cell of ``grid``, or NaN."""

        def on_piece(piece: Piece) -> Extremes | None:
            box = box_overlap(grid.middles(), piece.box)
            return Extremes.of(piece.held, Grid.over(box, grid.size), self.backend) if is_box(box) else None

        parts = [part for part in self._on_pieces(on_piece) if part]
        return self.threads.on_device(lambda: Extremes.joined(parts, grid, self.backend).tops)

    def _examine_piece(self, square: np.ndarray, piece: Piece) -> tuple[Extremes, dict[Place, Samples]]:
        sampled = box_overlap(piece.box, square)
        samples = sample_places(piece.held, sampled, self.backend) if is_box(sampled) else {}
        return Extremes.of(piece.held, even_grid(piece.box), self.backend), samples

    def _loaded(self) -> Self:
        return (
            replace(self, whole=self.load(self.box)) if self.points.count(self.box) <= PIECE_POINTS else self
        )

    def _on_pieces(self, work: Callable[[Piece], Result]) -> list[Result]:
        """``work`` on the device. Meanwhile the host reads the next pieces."""
        if self.whole:
            return [self.threads.on_device(work, self.whole)]
        return self.threads.host_map(
            lambda box: self.threads.on_device(work, self.load(box)), list(self._split(self.box))
        )

    def _split(self, box: np.ndarray) -> Iterator[np.ndarray]:
        """Boxes of whole bins that have few enough points."""
        first, last = cell_of(box, BIN).reshape(2, 2)
        if self.points.count(box) <= PIECE_POINTS // 2 or (first == last).all():
            yield box
            return
        axis = (last - first).argmax()
        middle = (first[axis] + last[axis] + 1) // 2 * BIN
        lower, upper = box.copy(), box.copy()
        lower[2 + axis], upper[axis] = middle - INSET, middle + INSET
        yield from self._split(lower)
        yield from self._split(upper)
