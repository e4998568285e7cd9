"""Fitting the topic model on labelled points, labelled polygons or simulated drone scenes."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import shapely

from gpu_roof.backends.protocol import Backend
from gpu_roof.cloud.points import NOISE, Cloud
from gpu_roof.cloud.voxels import find_keys, sample_keys
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.files import File
from gpu_roof.io.surveys.fields import read_field
from gpu_roof.io.surveys.tile import Tile
from gpu_roof.io.vectors.labels import damage_labels
from gpu_roof.journal import Journal
from gpu_roof.methods.topics.model import Examples, TopicModel
from gpu_roof.methods.topics.square import Square
from gpu_roof.options import Reading
from gpu_roof.pipeline.inputs import Inputs, open_inputs
from gpu_roof.simulation.drone.scene import simulate_flight
from gpu_roof.simulation.plan import FLIGHT
from gpu_roof.simulation.town import Town
from gpu_roof.streaming.checkpoints import Arrays
from gpu_roof.streaming.point_cache import BlockPoints
from gpu_roof.streaming.workers import WorkerPool
from gpu_roof.workflows.dense_survey import visit_squares
from gpu_roof.workflows.training.triage_towns import FIRST_SEED

FLIGHTS = (
    *((14, *survey) for survey in ((200, 0.02), (120, 0.03), (300, 0.01), (80, 0.05))),
    *((14, *survey) for survey in ((160, 0.015), (100, 0.04), (200, 0.10), (140, 0.13))),
    *((24, *survey) for survey in ((60, 0.02), (90, 0.03), (50, 0.04), (130, 0.02), (70, 0.015), (40, 0.03))),
)
"""The buildings, the density and the noise of each simulated scene. Every third is a village."""
FEWEST_EXAMPLES = 5
"""Supervoxels of each class, about 10 m²."""
_INTACT, _DAMAGED = 254, 255  # Labels travel with the points, in place of their classes.

Tally = Callable[[Square, np.ndarray, BlockPoints], np.ndarray]
"""How many points (N, 2) of each sample of a square are labelled intact, and damaged."""


def simulated_flights() -> Iterator[Town]:
    """Towns and villages over a range of surveys."""
    for number, (buildings, density, noise) in enumerate(FLIGHTS):
        plan = replace(FLIGHT, buildings=buildings, density=density, noise=noise, seed=FIRST_SEED + number)
        yield simulate_flight(plan, village=number % 3 == 2)


def flight_examples(town: Town, workers: WorkerPool) -> Examples | None:
    """The labelled supervoxels of a simulated drone scene."""
    assert town.labels is not None
    journal = Journal(quiet=True)
    inputs = open_inputs(_marked(town.cloud, town.labels), None, Reading(crs=town.buildings.crs), journal)
    return _gather(inputs, _tally_points, workers, journal)


def survey_examples(inputs: Inputs, field: str, workers: WorkerPool, journal: Journal) -> Examples | None:
    """By ``field`` of the footprints, which are then labelled polygons; or with none, of the points."""
    if inputs.footprints is not None:
        labels = damage_labels(inputs.footprints.table, field, inputs.footprints.name)
        rows = np.flatnonzero(np.isfinite(labels) & (inputs.refusals == ""))
        rows = rows[np.argsort(-shapely.area(inputs.outlines[rows]), kind="stable")]
        return _gather(
            inputs, partial(_tally_polygons, inputs.outlines[rows], labels[rows]), workers, journal
        )
    survey = inputs.surveys[0]
    tiles = [_with_labels(tile, field) for tile in survey.tiles]
    return _gather(replace(inputs, surveys=[replace(survey, tiles=tiles)]), _tally_points, workers, journal)


def fit_model(
    parts: list[Examples | None], sources: list[str], workers: WorkerPool
) -> tuple[TopicModel, np.ndarray]:
    """The model, and how many intact and damaged supervoxels it was fitted on."""
    found = [part for part in parts if part]
    counts = sum((np.bincount(part.damaged, minlength=2) for part in found), np.zeros(2, dtype=int))
    if counts.min() < FEWEST_EXAMPLES:
        raise GpuRoofError(
            f"{sources[0]}: the labels cover {counts[0]:,} intact and {counts[1]:,} damaged pieces of "
            f"building, and {FEWEST_EXAMPLES} of each are needed, or about 10 m². Check that the labels are "
            "1 for damaged and 0 for intact, and lie on the buildings; or add --simulated."
        )
    fit = partial(TopicModel.fit, sources=sources, backend=workers.threads.backend)
    return workers.threads.map(fit, [Examples.join(found)])[0], counts


def _gather(inputs: Inputs, tally: Tally, workers: WorkerPool, journal: Journal) -> Examples | None:
    found = visit_squares(inputs, partial(_examples, tally), workers, journal)
    return Examples(**found) if found else None


def _examples(tally: Tally, square: Square, box: np.ndarray, points: BlockPoints, backend: Backend) -> Arrays:
    return vars(Examples.of(square, tally(square, box, points), backend))


def _with_labels(tile: Tile, field: str) -> Tile:
    assert tile.file is not None
    next(read_field(tile.file, field), None)  # Fail now if it has no such field.
    return replace(tile, read=partial(_read_marked, tile.file, field), areas=(), sample=None)


def _read_marked(file: File, field: str) -> Iterator[Cloud]:
    return (_marked(cloud, labels) for cloud, labels in read_field(file, field))


def _marked(cloud: Cloud, labels: np.ndarray) -> Cloud:
    marks = np.select([cloud.noise(), labels == 0, labels == 1], [NOISE[0], _INTACT, _DAMAGED], 0)
    return replace(cloud, classes=marks.astype(np.uint8))


def _tally_points(square: Square, box: np.ndarray, points: BlockPoints) -> np.ndarray:
    tally = np.zeros((len(square.samples) + 1, 2))  # The last row takes the points of other squares.
    for cloud in points.clouds(box):
        cloud = cloud.take(cloud.classes >= _INTACT)
        np.add.at(tally, (find_keys(square.samples.keys, sample_keys(cloud.xyz), np), cloud.classes % 2), 1)
    return tally[:-1]


def _tally_polygons(
    polygons: np.ndarray, labels: np.ndarray, square: Square, box: np.ndarray, points: BlockPoints
) -> np.ndarray:
    """The largest of ``polygons`` is first, so that a damaged spot can be drawn on an intact building."""
    label, (x, y, _) = np.full(len(square.samples), -1), square.samples.xyz[square.rows].T
    for row in np.flatnonzero(shapely.intersects(shapely.box(*box), polygons)):
        # A copy, as the test prepares the shape, which is not safe between threads.
        label[square.rows[shapely.contains_xy(shapely.buffer(polygons[row], 0), x, y)]] = labels[row]
    return (label[:, None] == [0, 1]) * square.samples.count[:, None]
