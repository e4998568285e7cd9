"""Outlines that are found a square at a time, and joined where a building lies across two squares."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely

from gpu_roof.backends.host import HOST
from gpu_roof.cloud.finding.finder import EVIDENCE
from gpu_roof.cloud.finding.segments import SMALLEST
from gpu_roof.cloud.finding.straighten import largest_parts, straightened, without_overlaps
from gpu_roof.cloud.finding.tracing import traced
from gpu_roof.cloud.raster import Grid

SAME = 0.4
"""Two squares saw one building if their views of it share this much of the smaller."""
_SHAPES = ("finished", "views", "pieces")


@dataclass(frozen=True)
class Sightings:
    """What the search of one or more squares saw. Each search looks some way past its square."""

    finished: np.ndarray
    """Straightened outlines that lie wholly in a square."""
    views: np.ndarray
    """The others that reach into it, as far as they were seen, along the edges of cells."""
    pieces: np.ndarray
    """The part of each view that is in the square."""
    finished_evidence: np.ndarray
    piece_evidence: np.ndarray
    """A row of ``EVIDENCE`` for each of those."""

    @classmethod
    def of(cls, grid: Grid, labels: np.ndarray, box: np.ndarray, evidence: np.ndarray | None = None) -> Self:
        """The buildings of a raster that reach into the square ``box`` (4,), with ``evidence`` by label."""
        (shapes, label), square = traced(labels, grid), shapely.box(*box)
        evidence = np.full((len(shapes), len(EVIDENCE)), np.nan) if evidence is None else evidence[label]
        bounds = shapely.bounds(shapes)
        inside = ((bounds[:, :2] > box[:2]) & (bounds[:, 2:] < box[2:])).all(axis=1)
        across = np.flatnonzero(~inside & ((bounds[:, 2:] > box[:2]) & (bounds[:, :2] < box[2:])).all(axis=1))
        pieces, owner = shapely.get_parts(shapely.intersection(shapes[across], square), return_index=True)
        solid, whole = shapely.area(pieces) > 0, inside & (shapely.area(shapes) >= SMALLEST)
        cut = across[owner[solid]]
        return cls(straightened(shapes[whole]), shapes[cut], pieces[solid], evidence[whole], evidence[cut])

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """All of ``parts``, or nothing if there are none."""
        no_shapes, no_evidence = np.empty(0, dtype=object), np.empty((0, len(EVIDENCE)))
        parts = [cls(no_shapes, no_shapes, no_shapes, no_evidence, no_evidence), *parts]
        return cls(*map(np.concatenate, zip(*(vars(part).values() for part in parts), strict=True)))

    def to_arrays(self) -> dict[str, np.ndarray]:
        """Numbers alone, for a checkpoint."""
        collections = {name: shapely.GeometryCollection(list(getattr(self, name))) for name in _SHAPES}
        return vars(self) | {
            name: np.frombuffer(own.wkb, dtype=np.uint8) for name, own in collections.items()
        }

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> Self:
        """The inverse of ``to_arrays``."""
        finished, views, pieces = (
            shapely.get_parts(shapely.from_wkb(arrays[name].tobytes())) for name in _SHAPES
        )
        return cls(finished, views, pieces, arrays["finished_evidence"], arrays["piece_evidence"])

    def outlines(self) -> np.ndarray:
        """One polygon a building, from south to north. None overlaps another."""
        return self.with_evidence()[0]

    def with_evidence(self) -> tuple[np.ndarray, np.ndarray]:
        """The ``outlines``, and a row of ``EVIDENCE`` for each."""
        joined, evidence = self._joined_pieces()
        large = shapely.area(joined) >= SMALLEST
        outlines = np.r_[self.finished, straightened(joined[large])]
        west, south = shapely.bounds(outlines).T[:2]
        order = np.lexsort((west, south))
        outlines, evidence = (
            without_overlaps(outlines[order]),
            np.r_[self.finished_evidence, evidence[large]][order],
        )
        left = shapely.area(outlines) > 0
        return outlines[left], evidence[left]

    def _joined_pieces(self) -> tuple[np.ndarray, np.ndarray]:
        """Join the pieces that meet at a seam where the searches on both sides saw one building.

        Its evidence is that of its largest piece.
        """
        count, views = len(self.pieces), self.views
        if count == 0:
            return self.pieces, self.piece_evidence
        one, other = shapely.STRtree(self.pieces).query(self.pieces, "intersects")
        one, other = one[one < other], other[one < other]
        shared = shapely.area(shapely.intersection(views[one], views[other]))
        same = shared > SAME * np.minimum(shapely.area(views[one]), shapely.area(views[other]))
        # Each pair is one more node, with a link to both of its pieces.
        links = np.hstack([np.full((2, count), -1), np.stack([one[same], other[same]])])
        building = HOST.label_components(links)[:count]
        order = np.lexsort((-shapely.area(self.pieces), building))
        firsts = np.flatnonzero(np.diff(building[order], prepend=-1))
        joined = [shapely.union_all(group) for group in np.split(self.pieces[order], firsts[1:])]
        return largest_parts(np.array(joined)), self.piece_evidence[order[firsts]]
