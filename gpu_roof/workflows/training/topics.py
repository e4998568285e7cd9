"""Fitting the topic model on labelled points, labelled polygons, intact surveys or simulated drone scenes."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np
import shapely

from gpu_roof.backends.memory import or_on_cpu
from gpu_roof.backends.protocol import Backend
from gpu_roof.cloud.buildings import STANDING
from gpu_roof.cloud.points import NOISE, Cloud
from gpu_roof.cloud.voxels import find_keys, sample_keys
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.files import File
from gpu_roof.io.surveys.fields import read_field
from gpu_roof.io.surveys.tile import Tile
from gpu_roof.io.vectors.labels import damage_labels
from gpu_roof.journal import Journal
from gpu_roof.methods.base import SIMULATED
from gpu_roof.methods.topics.examples import Examples
from gpu_roof.methods.topics.model import INTACT_SOURCE, TopicModel
from gpu_roof.methods.topics.square import Square
from gpu_roof.methods.topics.tally import EAVES
from gpu_roof.options import Reading, Running
from gpu_roof.pipeline.footprints_from_cloud import find_outlines
from gpu_roof.pipeline.inputs import Inputs, open_inputs
from gpu_roof.pipeline.self_test.run import self_test_of
from gpu_roof.simulation.town import Town
from gpu_roof.streaming.checkpoints import Arrays, Checkpoints
from gpu_roof.streaming.point_cache import BlockPoints
from gpu_roof.streaming.tile_index import TileIndex
from gpu_roof.streaming.workers import WorkerPool, start_workers
from gpu_roof.workflows.dense_survey import visit_squares
from gpu_roof.workflows.training.topics_scenes import FLIGHTS, simulated_flights

FEWEST_EXAMPLES = 5
"""Supervoxels of each class, about 10 m²."""
MOST_INTACT = 5000
"""Supervoxels taken from one intact survey. With many more, the model would learn that real means sound."""
_INTACT, _DAMAGED = 254, 255  # Labels travel with the points, in place of their classes.

Tally = Callable[[Square, np.ndarray, BlockPoints], np.ndarray]
"""How many points (N, 2) of each sample of a square are labelled intact, and damaged."""


def train_topics(
    labelled: Inputs | None,
    field: str,
    intact: Sequence[Path],
    simulated: bool,
    running: Running,
    journal: Journal,
) -> tuple[TopicModel, np.ndarray]:
    """The model, and how many intact and damaged supervoxels it was fitted on.

    It learns from a survey that is ``labelled`` by ``field``, from surveys in which every building is
    ``intact``, and from the ``simulated`` scenes.
    """
    sound, parts, sources = [open_inputs(path, None, Reading(), journal) for path in intact], [], []
    with start_workers(running, journal, self_test_of("topics", *["finder"] * bool(intact))) as workers:
        if labelled:
            parts.append(survey_examples(labelled, field, workers, journal))
            sources += [labelled.footprints.name, labelled.name] if labelled.footprints else [labelled.name]
        for path, inputs in zip(intact, sound, strict=True):
            parts.append(intact_examples(inputs, workers, journal))
            sources.append(INTACT_SOURCE + path.resolve().name)
        if simulated:
            advance = journal.stage("Simulating drone scenes", len(FLIGHTS))
            for town in simulated_flights():
                parts.append(flight_examples(town, workers))
                advance(1)
            sources.append(SIMULATED)
        journal.stage("Fitting", 1)
        return fit_model(parts, sources, workers, journal)


def flight_examples(town: Town, workers: WorkerPool) -> Examples | None:
    """The labelled supervoxels of a simulated drone scene."""
    assert town.labels is not None
    journal = Journal(quiet=True)
    inputs = open_inputs(_marked(town.cloud, town.labels), None, Reading(crs=town.buildings.crs), journal)
    return _gather(inputs, _tally_points, workers, journal)


def intact_examples(inputs: Inputs, workers: WorkerPool, journal: Journal) -> Examples:
    """Some supervoxels of the standing buildings that the finder sees, all as intact.

    Real walls have doors, balconies and creepers, which no simulated one has.
    """
    tile_index = TileIndex(inputs.surveys, Checkpoints(), journal)
    with closing(tile_index.store):
        with tile_index.store.before_another_pass():
            tally = partial(_tally_standing, find_outlines(inputs, tile_index, workers)[0])
        found = visit_squares(inputs, partial(_examples, tally), tile_index, workers)
    if not len(found.get("size", ())):
        raise GpuRoofError(f"{inputs.name}: no standing building was found in it. Give --intact another.")
    return Examples(**found).take(np.random.default_rng(0).permutation(len(found["size"])) < MOST_INTACT)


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
    parts: list[Examples | None], sources: list[str], workers: WorkerPool, journal: Journal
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
    fit = partial(TopicModel.fit, Examples.join(found), sources)
    return workers.threads.on_device(or_on_cpu, fit, workers.threads.backend, journal.warn), counts


def _gather(inputs: Inputs, tally: Tally, workers: WorkerPool, journal: Journal) -> Examples | None:
    tile_index = TileIndex(inputs.surveys, Checkpoints(), journal)
    found = visit_squares(inputs, partial(_examples, tally), tile_index, workers)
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


def _tally_standing(outlines: np.ndarray, square: Square, box: np.ndarray, points: BlockPoints) -> np.ndarray:
    """A low outline may be a yard, or an old ruin, so it is left out."""
    tally, (x, y, _) = np.zeros((len(square.samples), 2)), square.samples.xyz[square.rows].T
    for outline in outlines[shapely.intersects(shapely.box(*box), outlines)]:
        rows = square.rows[shapely.contains_xy(shapely.buffer(outline, EAVES), x, y)]
        if len(rows) and np.median(square.height[rows]) > STANDING:
            tally[rows, 0] = square.samples.count[rows]
    return tally


def _tally_polygons(
    polygons: np.ndarray, labels: np.ndarray, square: Square, box: np.ndarray, points: BlockPoints
) -> np.ndarray:
    """The largest of ``polygons`` is first, so that a damaged spot can be drawn on an intact building."""
    label, (x, y, _) = np.full(len(square.samples), -1), square.samples.xyz[square.rows].T
    for row in np.flatnonzero(shapely.intersects(shapely.box(*box), polygons)):
        # A copy, as the test prepares the shape, which is not safe between threads.
        label[square.rows[shapely.contains_xy(shapely.buffer(polygons[row], 0), x, y)]] = labels[row]
    return (label[:, None] == [0, 1]) * square.samples.count[:, None]
