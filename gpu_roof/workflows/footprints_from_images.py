"""Footprints from images, a window at a time: seat every window, choose the dishes, then trace."""

import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from gpu_roof.cloud.finding.seams import Sightings
from gpu_roof.cloud.index import grown
from gpu_roof.errors import GpuRoofError
from gpu_roof.imagery.buildings import STRIDE, Seating, two_dishes
from gpu_roof.imagery.correcting import DRAWN, Outlines
from gpu_roof.imagery.franchise import Menu
from gpu_roof.imagery.layers import PIXEL
from gpu_roof.imagery.model import ImageModel
from gpu_roof.io.image_model import shipped_image_model
from gpu_roof.io.images import Image
from gpu_roof.journal import Journal, listing
from gpu_roof.streaming.thread_limits import available_cores, limited
from gpu_roof.streaming.workers import return_free_memory
from gpu_roof.workflows.drawn_outlines import adapt_to_drawn, read_drawn
from gpu_roof.workflows.image_windows import grid_of, read_layers, window_cores
from gpu_roof.workflows.standing_buildings import LaterSurvey

WINDOW = 8 * STRIDE * PIXEL
"""Side of the square that one thread works on, in metres."""
MARGIN = STRIDE * PIXEL
"""Metres of surroundings that are read with a window's core."""
MOST_WORKERS = 6
"""Each holds about 0.4 GB."""
MOST_TABLES = 1_000_000
"""That the dishes are chosen on."""
COARSE, COARSEST = 1.1, 4.0
"""Pixel sizes, in metres, at which small houses are lost, and at which all are."""


def extract_footprints(
    images: list[Image],
    journal: Journal,
    teachers: list[Image] | None = None,
    workers: int | None = None,
    *,
    model: ImageModel | None = None,
    examples: Path | None = None,
    survey: LaterSurvey | None = None,
) -> gpd.GeoDataFrame:
    """Outlines from south to north, with ``id``, ``area`` and ``source``.

    The global clusters are from ``teachers``, or from ``images``. The model is adapted to the outlines in
    the file ``examples``, and ``survey`` redraws the buildings that still stand.
    """
    images, model = usable_images(images, journal), model or shipped_image_model()
    teachers = usable_images(teachers, journal) if teachers else []
    drawn = read_drawn(examples, images, journal) if examples else np.empty(0, dtype=object)
    if survey:
        survey.check(images, journal)
    with limited():
        if len(drawn):
            model = adapt_to_drawn(model, images, drawn, journal)
        outlines = Outlines.from_image(_search(images, teachers, model, workers, journal))
    outlines = outlines.giving_way_to(drawn, DRAWN)
    working_crs = images[0].working_crs
    if not len(outlines.shapes):
        journal.warn("No building was found. Check that the images are sharp, and free of cloud.")
    elif survey:
        outlines = survey.correct(outlines, images, journal)
    order = np.lexsort(shapely.bounds(outlines.shapes).T[:2])
    shapes, sources = outlines.shapes[order], outlines.sources[order]
    placed = gpd.GeoSeries(working_crs.shapes_from_metres(shapes, working_crs.crs), crs=working_crs.crs)
    columns = {"id": np.arange(len(shapes)), "area": shapely.area(shapes).round(1), "source": sources}
    return gpd.GeoDataFrame(columns, geometry=placed)


def usable_images(images: list[Image], journal: Journal) -> list[Image]:
    """Those with data, the sharpest first."""
    kept, empty = [i for i in images if i.levels is not None], [i.path for i in images if i.levels is None]
    if not kept:
        raise GpuRoofError(f"{listing(empty)}: every pixel is black or no-data. Check the export.")
    if empty:
        journal.warn(f"{listing(empty)}: every pixel is black or no-data, so nothing was sought there.")
    kept.sort(key=lambda image: (round(max(image.pixel, PIXEL), 1), -len(image.bands), image.path))
    if kept[0].pixel > COARSEST:
        raise GpuRoofError(
            f"{kept[0].path}: its pixels are {kept[0].pixel:.3g} m, too coarse to show a house. "
            "Use an image of 1 m or finer, and check its CRS."
        )
    if kept[0].pixel > COARSE:
        journal.warn(
            f"{kept[0].path}: its pixels are {kept[0].pixel:.1f} m. Add the pan image, if there is one."
        )
    for image in kept:
        if image.guessed:
            order = ", ".join(f"{name} is {number}" for name, number in image.bands.items())
            journal.warn(
                f"The bands of an image have no names. It is assumed that {order}; --bands changes that."
            )
    return kept


def _search(
    images: list[Image], teachers: list[Image], model: ImageModel, workers: int | None, journal: Journal
) -> np.ndarray:
    """The outlines of all that the model takes for buildings."""
    pool = ThreadPoolExecutor(workers or min(available_cores(), MOST_WORKERS))

    def each(stage: str, work: Callable[[Any], Any], items: list[Any]) -> Iterator[Any]:
        advance = journal.stage(stage, len(items))
        for result in pool.map(work, items):
            advance(1)
            return_free_memory()
            yield result

    def seat_all(stage: str, sources: list[Image], folder: Path | None) -> np.ndarray:
        cores = window_cores(sources, WINDOW, MARGIN)
        seat = partial(_seat, sources, model, folder, MOST_TABLES // len(cores) + 1)
        return np.vstack([tables for tables in each(stage, seat, cores) if tables is not None])

    try:
        with tempfile.TemporaryDirectory(prefix="gpu-roof-") as name:
            taught = seat_all("Learning the clusters", teachers, None) if teachers else None
            own = seat_all("Finding roofs", images, Path(name))
            menu = two_dishes(own if taught is None else taught)
            traced = each("Tracing", partial(_trace, menu), sorted(Path(name).iterdir()))
            return Sightings.join(list(traced)).outlines()
    except OSError as error:
        raise GpuRoofError(
            f"{tempfile.gettempdir()}: cannot keep work there ({error.strerror}). "
            "Set TMPDIR to a folder with space."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)


def _seat(
    images: list[Image], model: ImageModel, folder: Path | None, most: int, core: np.ndarray
) -> np.ndarray | None:
    """Store the seating of one window in ``folder``, and return the histograms of a sample of its tables."""
    layers = read_layers(images, grid_of(grown(core, MARGIN)))
    if layers is None:
        return None
    seating = Seating.of(layers, model.evidence(layers))
    if folder:
        np.savez_compressed(folder / f"{core[0]}_{core[1]}.npz", core=core, **vars(seating))
    own = np.unique(seating.tables[STRIDE:-STRIDE, STRIDE:-STRIDE])
    step = len(own) // most + 1
    return seating.histograms[own[own >= 0][::step]] * step


def _trace(menu: Menu, path: Path) -> Sightings:
    with np.load(path) as stored:
        core, seating = stored["core"], Seating(stored["tables"], stored["histograms"], stored["edge"])
    return Sightings.of(grid_of(grown(core, MARGIN)), seating.buildings(menu), core)
