"""Learning what a roof hole looks like from a few that the user has outlined."""

import numpy as np
import shapely

from gpu_roof.methods.base import ExampleReader, Source
from gpu_roof.methods.heights.holes import HOLE, describe_hole, example_of
from gpu_roof.methods.heights.relief import RoofImage

ROOF_ROUND_A_HOLE = 3.0
"""Metres of roof that a hole is compared with."""


def _describe(hole: shapely.Geometry, clouds: Source) -> np.ndarray:
    image = RoofImage.of(shapely.buffer(hole, ROOF_ROUND_A_HOLE), clouds)
    return describe_hole(image, hole) if image else np.zeros(len(HOLE))


def _learn(counts: np.ndarray) -> np.ndarray:
    if not counts.any():
        raise ValueError(
            "the survey has no coloured points in these polygons. "
            "Draw them round holes of this survey, and check their CRS."
        )
    if (example := example_of(counts)) is None:
        raise ValueError(
            "these polygons are no lower than the roof round them, so every shadow would be a "
            "hole. Draw them closely round deeper holes, or leave out --hole-example."
        )
    return example


HOLE_EXAMPLE = ExampleReader(
    2 * ROOF_ROUND_A_HOLE, _describe, _learn, "Holes are those that look like the ones in {}."
)
