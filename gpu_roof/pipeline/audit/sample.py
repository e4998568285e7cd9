"""Reading a little of a survey: all of a small one, and a few places in a large one."""

import sys
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import shapely

from gpu_roof.cloud.points import Cloud
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.surveys.survey import Part, Survey
from gpu_roof.io.surveys.tile import dated, hour_of
from gpu_roof.journal import listing
from gpu_roof.pipeline.audit.patch import SIDE, Patch, middles, patches_of

BUDGET = 2_000_000
"""Points that are read: under a second's work, and half a square kilometre of an airborne survey."""
PLACES = 4
"""Parts of a large survey that share the budget."""
_RIVAL_OVERLAP = 0.5
"""Share of a part that another must cover to be read with it, as the two may disagree."""
_MOST_TRIES = 16
"""Parts that are tried in turn while they prove empty, as the windows in a raster's collar do."""


@dataclass(frozen=True)
class Piece:
    """What was read of one part of a survey."""

    part: Part
    chunks: list[Cloud]

    @cached_property
    def cloud(self) -> Cloud:
        """All its points."""
        return Cloud.join(self.chunks)


@dataclass(frozen=True)
class Sample:
    """Points in metres, and all the usable footprints of the job."""

    pieces: list[Piece]
    outlines: np.ndarray
    complete: bool
    """It holds every point of the survey."""

    @cached_property
    def cloud(self) -> Cloud:
        """All its points."""
        return Cloud.join([piece.cloud for piece in self.pieces])

    @cached_property
    def patches(self) -> list[Patch]:
        """The areas that are looked at closely."""
        return patches_of(self.cloud, self.outlines)

    @property
    def name(self) -> str:
        """The first few of its files, for a message."""
        return listing(list(dict.fromkeys(piece.part.tile.name for piece in self.pieces)))

    def without_heights(self, voids: tuple[float, ...]) -> Self:
        """Less the points at exactly these heights."""

        def kept(chunk: Cloud) -> Cloud:
            return dated(chunk.take(~np.isin(chunk.xyz[:, 2], voids)), hour_of(chunk))

        pieces = [replace(piece, chunks=[kept(chunk) for chunk in piece.chunks]) for piece in self.pieces]
        return replace(self, pieces=[piece for piece in pieces if len(piece.cloud)])


def take_sample(survey: Survey, outlines: np.ndarray) -> Sample:
    """A sample from where the ``outlines`` are thickest. An unreadable tile is left for the run to report."""
    parts, outlines = survey.parts(), houses_among(outlines)
    if sum(part.tile.count for part in parts) <= BUDGET:
        whole = [_read(part, sys.maxsize) for part in parts]
        return Sample([piece for piece in whole if piece], outlines, complete=True)
    boxes = _boxes(parts)
    pieces: dict[int, Piece] = {}
    budget = BUDGET // min(PLACES, len(parts))
    for number in _by_promise(boxes, middles(outlines))[:_MOST_TRIES]:
        for chosen in (number, *_rival(boxes, number)):
            if chosen not in pieces and len(pieces) < PLACES and (piece := _read(parts[chosen], budget)):
                pieces[chosen] = piece
    return Sample(list(pieces.values()), outlines, complete=False)


def houses_among(outlines: np.ndarray) -> np.ndarray:
    """The outlines that can be one building's: not null, and not those of a whole district."""
    west, south, east, north = shapely.bounds(outlines).reshape(-1, 4).T
    return outlines[np.maximum(east - west, north - south) < SIDE]


def sample_beside(survey: Survey, sample: Sample) -> Sample:
    """A sample of another ``survey``, from its parts that cover most of ``sample``."""
    parts = survey.parts()
    hits = _hits(_boxes(parts), sample.cloud.xyz[:: max(len(sample.cloud) // 1000, 1), :2])
    chosen = [number for number in np.argsort(-hits, kind="stable")[:PLACES] if hits[number]]
    pieces = [piece for number in chosen if (piece := _read(parts[number], BUDGET // len(chosen)))]
    return Sample(pieces, sample.outlines, complete=False)


def _read(part: Part, budget: int) -> Piece | None:
    try:
        chunks = [cloud for cloud, _ in replace(part, ortho=None).chunks(budget) if len(cloud)]
    except GpuRoofError:
        return None
    return Piece(part, chunks) if chunks else None


def _boxes(parts: list[Part]) -> np.ndarray:
    return shapely.box(*np.transpose([part.box() for part in parts]))


def _hits(boxes: np.ndarray, xy: np.ndarray) -> np.ndarray:
    """How many of the points ``xy`` lie in each of ``boxes``."""
    _, box = shapely.STRtree(boxes).query(shapely.points(xy))
    return np.bincount(box, minlength=len(boxes))


def _by_promise(boxes: np.ndarray, xy: np.ndarray) -> list[int]:
    """Parts in the order to try them: the one with most footprints in each band of the survey, in turn."""
    hits = _hits(boxes, xy[:: max(len(xy) // 20_000, 1)])
    west, south = shapely.bounds(boxes)[:, :2].T
    from_south = np.lexsort((west, south))
    settled = from_south[hits[from_south] > 0] if hits.any() else from_south
    ranked: list[tuple[int, int]] = []
    for band in np.array_split(settled, PLACES):
        off_middle = np.abs(np.arange(len(band)) - len(band) // 2)
        ranked += enumerate(band[np.lexsort((off_middle, -hits[band]))].tolist())
    return [number for _, number in sorted(ranked, key=lambda entry: entry[0])]


def _rival(boxes: np.ndarray, number: int) -> list[int]:
    """The other part that covers most of this one, if any covers much of it."""
    shared = np.nan_to_num(shapely.area(shapely.intersection(boxes, boxes[number])))
    own, shared[number] = shared[number], 0
    return [int(shared.argmax())] if shared.max() > _RIVAL_OVERLAP * own else []
