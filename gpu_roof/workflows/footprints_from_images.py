"""Footprints from images, a window at a time: seat every window, choose the dishes, then trace."""

import tempfile
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import shapely

from gpu_roof.cloud.index import grown
from gpu_roof.cloud.outlines import tidy_outlines
from gpu_roof.cloud.raster import Grid
from gpu_roof.errors import GpuRoofError
from gpu_roof.imagery.buildings import STRIDE, Seating, part_at_necks, two_dishes
from gpu_roof.imagery.franchise import Menu
from gpu_roof.imagery.layers import PIXEL, Layers
from gpu_roof.io.images import Image
from gpu_roof.journal import Journal, listing
from gpu_roof.streaming.workers import available_cores, return_free_memory

WINDOW = 8 * STRIDE * PIXEL
"""Side of the square that one thread works on, in metres."""
MARGIN = STRIDE * PIXEL
"""Metres of a window's core, and of the surroundings that are read with it."""
MOST_WORKERS = 6
"""Each holds about 0.4 GB."""
MOST_TABLES = 1_000_000
"""That the dishes are chosen on."""
SMALLEST = 15.0
"""Square metres."""
COARSE, COARSEST = 1.1, 4.0
"""Pixel sizes, in metres, at which small houses are lost, and at which all are."""


def extract_footprints(
    images: list[Image], journal: Journal, teachers: list[Image] | None = None, workers: int | None = None
) -> gpd.GeoDataFrame:
    """Outlines, with ``id`` and ``area``. The global clusters are from ``teachers``, or from ``images``."""
    images, pool = (
        usable_images(images, journal),
        ThreadPoolExecutor(workers or min(available_cores(), MOST_WORKERS)),
    )

    def each(stage: str, work: Callable[[Any], Any], items: list[Any]) -> Iterator[Any]:
        advance = journal.stage(stage, len(items))
        for result in pool.map(work, items):
            advance(1)
            return_free_memory()
            yield result

    def seat_all(stage: str, sources: list[Image], folder: Path | None) -> np.ndarray:
        cores = _cores(sources)
        seat = partial(_seat, sources, folder, MOST_TABLES // len(cores) + 1)
        return np.vstack([tables for tables in each(stage, seat, cores) if tables is not None])

    try:
        with tempfile.TemporaryDirectory(prefix="gpu-roof-") as name:
            taught = (
                seat_all("Learning the clusters", usable_images(teachers, journal), None)
                if teachers
                else None
            )
            own = seat_all("Clustering", images, Path(name))
            menu = two_dishes(own if taught is None else taught)
            traced = each("Tracing", partial(_trace, menu), sorted(Path(name).iterdir()))
            shapes = _joined(np.concatenate(list(traced)))
    except OSError as error:
        raise GpuRoofError(
            f"{tempfile.gettempdir()}: cannot keep work there ({error.strerror}). "
            "Set TMPDIR to a folder with space."
        ) from None
    finally:
        pool.shutdown(cancel_futures=True)
    if not len(shapes):
        journal.warn("No building was found. Check that the images are sharp, and free of cloud.")
    working_crs = images[0].working_crs
    placed = working_crs.shapes_from_metres(shapes, working_crs.crs)
    columns = {"id": np.arange(len(shapes)), "area": shapely.area(shapes).round(1)}
    return gpd.GeoDataFrame(columns, geometry=gpd.GeoSeries(placed, crs=working_crs.crs))


def read_layers(images: list[Image], grid: Grid) -> Layers | None:
    """What ``images`` show of ``grid``, whose cells are of ``PIXEL``."""
    corner = grid.origin[::-1] * PIXEL
    area = shapely.box(*corner, *(corner + PIXEL * np.array(grid.shape[::-1])))
    near = [image for image in images if area.intersects(shapely.box(*image.box))]
    colour_pixel = min((image.pixel for image in near if "red" in image.bands), default=PIXEL)
    return Layers.of((image.read(corner, grid.shape, PIXEL) for image in near), colour_pixel)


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


def _cores(images: list[Image]) -> list[np.ndarray]:
    """Boxes on a lattice from the CRS's origin, each cut down to the strides that some image reaches."""
    found: dict[tuple[int, ...], np.ndarray] = {}
    for image in images:
        low, high = np.floor(image.box[:2] / MARGIN) * MARGIN, np.ceil(image.box[2:] / MARGIN) * MARGIN
        for cell in product(*map(range, (low // WINDOW).astype(int), np.ceil(high / WINDOW).astype(int))):
            corner = np.array(cell) * WINDOW
            box = np.r_[np.maximum(low, corner), np.minimum(high, corner + WINDOW)]
            other = found.setdefault(cell, box)
            found[cell] = np.r_[np.minimum(box, other)[:2], np.maximum(box, other)[2:]]
    return [found[cell] for cell in sorted(found)]


def _grid(box: np.ndarray) -> Grid:
    return Grid.over(grown(box, -PIXEL / 2), PIXEL)


def _seat(images: list[Image], folder: Path | None, most: int, core: np.ndarray) -> np.ndarray | None:
    """Store the seating of one window in ``folder``, and return the histograms of a sample of its tables."""
    layers = read_layers(images, _grid(grown(core, MARGIN)))
    if layers is None:
        return None
    seating = Seating.of(layers)
    if folder:
        np.savez_compressed(folder / f"{core[0]}_{core[1]}.npz", core=core, **vars(seating))
    own = np.unique(seating.tables[STRIDE:-STRIDE, STRIDE:-STRIDE])
    step = len(own) // most + 1
    return seating.histograms[own[own >= 0][::step]] * step


def _trace(menu: Menu, path: Path) -> np.ndarray:
    with np.load(path) as stored:
        core, seating = stored["core"], Seating(stored["tables"], stored["histograms"])
    return _grid(core).polygons(part_at_necks(seating.roofs(menu))[STRIDE:-STRIDE, STRIDE:-STRIDE])[0]


def _joined(pieces: np.ndarray) -> np.ndarray:
    """Whole outlines from the pieces of all windows, from south to north, without their pinholes."""
    cut = (shapely.bounds(pieces) % WINDOW == 0).any(axis=1)
    shapes = np.r_[pieces[~cut], shapely.get_parts(shapely.union_all(pieces[cut]))]
    filled = [
        shapely.Polygon(
            shape.exterior, [ring for ring in shape.interiors if shapely.Polygon(ring).area >= SMALLEST]
        )
        for shape in shapes[shapely.area(shapes) >= SMALLEST]
    ]
    shapes = tidy_outlines(np.array(filled, dtype=object))
    return shapes[np.lexsort(shapely.bounds(shapes).T[:2])]
