"""The points of a survey, with the buildings that can be measured in them."""

from dataclasses import dataclass
from functools import partial

import numpy as np
import shapely

from gpu_roof.cloud.index import GridIndex
from gpu_roof.cloud.points import Cloud
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.clouds import Survey
from gpu_roof.io.rasters import sample_dem
from gpu_roof.journal import Journal
from gpu_roof.methods.base import Columns
from gpu_roof.pipeline.batching import Batcher
from gpu_roof.pipeline.inputs import Inputs
from gpu_roof.pipeline.terrain import ground_heights
from gpu_roof.settings import Settings

MOST_CELLS = 25_000_000
"""Of one building's DSM: about 1.5 GB of working memory."""


@dataclass(frozen=True)
class Scene:
    """Buildings ready for any method."""

    batcher: Batcher
    rows: np.ndarray
    """The footprint row of each building in ``batcher``."""
    terrain: Columns
    """Of each building in ``batcher``."""
    refusals: np.ndarray
    """Of every footprint row: why it is not in ``batcher``."""


def load_scene(inputs: Inputs, settings: Settings, journal: Journal, cuspatial: bool = False) -> Scene:
    """Read the whole survey, and find the ground at each building."""
    cloud, outlines = _read(inputs.survey, journal), inputs.outlines
    index, refusals = GridIndex(cloud.xyz), inputs.refusals.copy()
    limit = MOST_CELLS * settings.cell_size**2
    boxes = shapely.oriented_envelope(outlines)
    too_large = shapely.area(boxes) + shapely.length(boxes) > limit
    refusals[too_large] = f"the footprint spans more than the limit of {limit:,.0f} m²"
    rows = np.flatnonzero(refusals == "")
    refusals[rows[index.count(shapely.bounds(outlines[rows])) == 0]] = "no points: outside the survey"
    if len(rows) and (refusals != "").all() and not journal.unreadable:
        raise inputs.no_overlap(np.array(cloud.bounds()))
    for tile in inputs.survey.tiles:
        if tile.name in journal.unreadable:
            lost = shapely.intersects(outlines, shapely.box(*inputs.survey.box(tile)))
            refusals[lost] = "a tile under it could not be read"

    rows = np.flatnonzero(refusals == "")
    dem = partial(sample_dem, inputs.dem, plane=inputs.survey.plane) if inputs.dem else None
    terrain = ground_heights(cloud, outlines[rows], dem)
    return Scene(
        Batcher(cloud, index, outlines[rows], np.nan_to_num(terrain["ground"]), cuspatial),
        rows,
        terrain,
        refusals,
    )


def _read(survey: Survey, journal: Journal) -> Cloud:
    advance = journal.stage("Reading points", sum(tile.count for tile in survey.tiles))
    parts, dropped = [], 0
    for tile in survey.tiles:
        chunks = []
        try:
            for chunk in survey.chunks(tile):
                chunks.append(chunk)
                advance(len(chunk))
        except GpuRoofError as error:
            journal.unreadable[tile.name] = str(error)
            continue
        parts += chunks
        dropped += tile.count - sum(map(len, chunks))
    cloud = Cloud.join(parts)
    if len(cloud) == 0:
        empty = f"{survey.tiles[0].name}: the cloud is empty: every point is withheld or classed as noise."
        raise GpuRoofError(next(iter(journal.unreadable.values()), f"{empty} Export it again."))
    journal.note(f"{len(cloud):,} points were used; {dropped:,} were dropped as noise or withheld.")
    return cloud
