"""Outlines from an image give way to better ones: those that the user drew, and those of a later survey.

A survey from after the event shows where the walls of a standing building are. It cannot show where a fallen
one stood, nor tell a cleared site from a yard. So an outline is either redrawn, if standing roofs fill all
but its fringe, or is kept whole.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
import shapely

from gpu_roof.cloud.finding.segments import SMALLEST
from gpu_roof.cloud.finding.straighten import largest_parts
from gpu_roof.cloud.rings import moved

IMAGE, DRAWN, SURVEY = "image", "drawn", "survey"
"""Where an outline came from."""
SLIVER = 2.0
"""Metres. What is left of a trimmed outline is cut off where it is narrower."""
FRINGE = 3.5
"""Metres. A narrower strip beside a standing roof is the image's error. A wider one may be a fallen room."""
MOST_RUIN = 3.0
"""Square metres of an outline that may lie on a ruin. With more, part of the building may have fallen."""


@dataclass(frozen=True)
class Outlines:
    """Polygons (B,) in metres, and the source of each."""

    shapes: np.ndarray
    sources: np.ndarray

    @classmethod
    def from_image(cls, shapes: np.ndarray) -> Self:
        """Those that the model found."""
        return cls(shapes, np.full(len(shapes), IMAGE, dtype=object))

    def giving_way_to(self, shapes: np.ndarray, source: str) -> Self:
        """``shapes`` as they are, and whatever of these is left beside them."""
        rest = _left_beside(self.shapes, shapes)
        kept = shapely.area(rest) > 0
        sources = np.r_[self.sources[kept], np.full(len(shapes), source, dtype=object)]
        return type(self)(np.r_[rest[kept], shapes], sources)

    def moved(self, shifts: np.ndarray) -> Self:
        """Each by its own of ``shifts`` (B, 2)."""
        return type(self)(moved(self.shapes, shifts), self.sources)

    def corrected(self, standing: np.ndarray, ruins: np.ndarray) -> Self:
        """With a survey's outlines of ``standing`` buildings, in place of each that they fill.

        ``ruins`` are its outlines of damaged ones. What the user drew is always kept.
        """
        rest = _without(self.shapes, standing)
        may_have_fallen = (
            (shapely.area(rest) > shapely.area(self.shapes) / 2)
            | ~shapely.is_empty(shapely.buffer(rest, -FRINGE / 2))
            | (shapely.area(rest) - shapely.area(_without(rest, ruins)) > MOST_RUIN)
        )
        kept = may_have_fallen | (self.sources == DRAWN)
        roofs = _left_beside(standing, self.shapes[kept])
        roofs = roofs[shapely.area(roofs) > 0]
        sources = np.r_[self.sources[kept], np.full(len(roofs), SURVEY, dtype=object)]
        return type(self)(np.r_[self.shapes[kept], roofs], sources)


def _without(shapes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Each of ``shapes``, less all of ``others``."""
    rest = shapes.copy()
    for own, other in shapely.STRtree(others).query(shapes, "intersects").T:
        rest[own] = rest[own].difference(others[other])
    return rest


def _left_beside(shapes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """As ``_without``, but one polygon each, with no slivers. It is empty if too little is left."""
    rest = _without(shapes, others)
    cut = np.flatnonzero(shapely.area(rest) < shapely.area(shapes))
    cores = shapely.buffer(rest[cut], -SLIVER / 2, join_style="mitre")
    opened = shapely.intersection(shapely.buffer(cores, SLIVER / 2, join_style="mitre"), rest[cut])
    rest[cut] = largest_parts(opened)
    rest[cut[shapely.area(rest[cut]) < SMALLEST]] = shapely.Polygon()
    return rest
