"""The user's example of a roof hole, as the survey shows it."""

from functools import partial

import numpy as np
import shapely

from gpu_roof.cloud.index import grown
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.footprints import Footprints
from gpu_roof.io.spill import Area
from gpu_roof.io.state import Arrays, fingerprint
from gpu_roof.methods.heights.holes import HOLE, describe_hole, example_of
from gpu_roof.methods.heights.relief import RoofImage
from gpu_roof.pipeline.atlas import Atlas
from gpu_roof.pipeline.engine import Crew, Engine
from gpu_roof.pipeline.inputs import Inputs
from gpu_roof.pipeline.streaming import Task, stream

_SURROUNDINGS = 3.0  # Metres.


def read_hole_example(drawn: Footprints, inputs: Inputs, atlas: Atlas, crew: Crew) -> np.ndarray:
    """A description of the holes that the polygons of ``drawn`` outline."""
    holes = inputs.with_footprints(drawn, align=False).outlines
    tasks = [
        Task(
            fingerprint("hole", hole.wkb_hex),
            grown(shapely.bounds(hole), 2 * _SURROUNDINGS),
            1,
            partial(_words, hole),
        )
        for hole in holes[shapely.is_geometry(holes)]
    ]
    results = stream(lambda: tasks, atlas, crew, "Reading the example").values()
    counts = sum((result["words"] for result in results), np.zeros(len(HOLE)))
    if not counts.any():
        raise GpuRoofError(
            f"{drawn.name}: the survey has no coloured points in these polygons. "
            "Draw them round holes of this survey, and check their CRS."
        )
    if (example := example_of(counts)) is None:
        raise GpuRoofError(
            f"{drawn.name}: these polygons are no lower than the roof round them, so every shadow would be a "
            "hole. Draw them closely round deeper holes, or leave out --hole-example."
        )
    return example


def _words(hole: shapely.Geometry, areas: list[Area], engine: Engine) -> Arrays:
    image = RoofImage.of(shapely.buffer(hole, _SURROUNDINGS), areas[0].clouds)
    return {"words": describe_hole(image, hole) if image else np.zeros(len(HOLE))}
