"""Outlines that are found a square at a time, and joined where a building lies across two squares."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from gpu_roof.cloud.finding.segments import SMALLEST
from gpu_roof.cloud.finding.straighten import largest_parts, straightened, without_overlaps
from gpu_roof.cloud.raster import Grid

SAME = 0.4
"""Two squares saw one building if their views of it share this much of the smaller."""


@dataclass(frozen=True)
class Sightings:
    """What the search of one or more squares saw. Each search looks some way past its square."""

    finished: np.ndarray
    """Straightened outlines that lie wholly in a square."""
    views: np.ndarray
    """The others that reach into it, as far as they were seen, along the edges of cells."""
    pieces: np.ndarray
    """The part of each view that is in the square."""

    @classmethod
    def of(cls, grid: Grid, labels: np.ndarray, box: np.ndarray) -> Self:
        """The buildings of a raster that reach into the square ``box`` (4,)."""
        shapes, square = grid.polygons(labels)[0], shapely.box(*box)
        inside = shapely.contains_properly(square, shapes)
        pieces, owner = shapely.get_parts(shapely.intersection(shapes[~inside], square), return_index=True)
        solid = shapely.area(pieces) > 0
        finished = straightened(shapes[inside & (shapely.area(shapes) >= SMALLEST)])
        return cls(finished, shapes[~inside][owner[solid]], pieces[solid])

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        """All of ``parts``, or nothing if there are none."""
        nothing = np.empty(0, dtype=object)
        names = ("finished", "views", "pieces")
        return cls(*(np.concatenate([nothing, *(getattr(part, name) for part in parts)]) for name in names))

    def to_arrays(self) -> dict[str, np.ndarray]:
        """Bytes, for a checkpoint."""
        collections = {name: shapely.GeometryCollection(list(shapes)) for name, shapes in vars(self).items()}
        return {name: np.frombuffer(shapes.wkb, dtype=np.uint8) for name, shapes in collections.items()}

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> Self:
        """The inverse of ``to_arrays``."""
        names = ("finished", "views", "pieces")
        return cls(*(shapely.get_parts(shapely.from_wkb(arrays[name].tobytes())) for name in names))

    def outlines(self) -> np.ndarray:
        """One polygon a building, from south to north. None overlaps another."""
        joined = self._joined_pieces()
        outlines = np.r_[self.finished, straightened(joined[shapely.area(joined) >= SMALLEST])]
        west, south = shapely.bounds(outlines).T[:2]
        outlines = without_overlaps(outlines[np.lexsort((west, south))])
        return outlines[shapely.area(outlines) > 0]

    def _joined_pieces(self) -> np.ndarray:
        """Join the pieces that meet at a seam where the searches on both sides saw one building."""
        count, views = len(self.pieces), self.views
        if count == 0:
            return self.pieces
        one, other = shapely.STRtree(self.pieces).query(self.pieces, "intersects")
        shared = shapely.area(shapely.intersection(views[one], views[other]))
        same = shared > SAME * np.minimum(shapely.area(views[one]), shapely.area(views[other]))
        links = coo_array((np.ones(same.sum()), (one[same], other[same])), (count, count))
        building = connected_components(links, directed=False)[1]
        groups = np.split(
            self.pieces[np.argsort(building, kind="stable")], np.cumsum(np.bincount(building))[:-1]
        )
        return largest_parts(np.array([shapely.union_all(group) for group in groups]))
