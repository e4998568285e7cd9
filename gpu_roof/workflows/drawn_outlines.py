"""Outlines that the user drew on the images: reading them, and adapting the model to them."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
import shapely

from gpu_roof.cloud.outlines import outline_numbers
from gpu_roof.errors import GpuRoofError
from gpu_roof.imagery.adapting import STEPS, Marked, adapt_network
from gpu_roof.imagery.model import ImageModel
from gpu_roof.io.crs import crs_name, is_local_grid
from gpu_roof.io.images import Image
from gpu_roof.io.vectors.footprints import read_footprints, repair_outlines
from gpu_roof.journal import Journal
from gpu_roof.workflows.image_windows import grid_round, read_layers

SQUARE = 128
"""Pixels across the square round an outline that is learnt from."""
MOST_SQUARES = 50
"""Of more outlines, this many are the middles of squares, which bounds the time and the memory."""
ELSEWHERE = 1
"""Squares at random places, for each one at an outline. They keep woods from turning into roofs."""
FEW = 5
"""Outlines. Fewer teach little."""
SMALLEST, LARGEST = 4.0, 20_000.0
"""Square metres. A smaller outline shows in too few pixels, and a larger one is a district."""


def read_outlines(path: Path, images: list[Image], journal: Journal) -> np.ndarray:
    """The polygons of a file that reach into the boxes of ``images``, in their working CRS."""
    try:
        table, first = read_footprints(path, None, None, None, journal).table, images[0]
    except GpuRoofError as error:
        raise GpuRoofError(
            str(error).replace("Pick one with --layer", "Save one as a file of its own")
        ) from None
    if table.crs is None:
        journal.warn(f"No CRS in {path}: assuming {crs_name(first.crs)}, as in {first.path}.")
    elif is_local_grid(table.crs) != is_local_grid(first.crs):
        raise GpuRoofError(
            f"{path}: it is in {crs_name(table.crs)}, and {first.path} is in {crs_name(first.crs)}. "
            "A local grid has no place on the Earth. Draw the outlines in the image's CRS."
        )
    shapes = first.working_crs.shapes_to_metres(table.geometry.to_numpy(), table.crs or first.crs)
    outlines, refusals = repair_outlines(shapes)
    parts = shapely.get_parts(outlines[refusals == ""])
    shown = shapely.intersects(parts, shapely.union_all([shapely.box(*image.box) for image in images]))
    if not shown.any():
        raise GpuRoofError(
            f"{path}: none of its outlines lies on {first.path}. Check that both are of one place, "
            "and check their CRSs."
        )
    if left_out := int((refusals != "").sum() + (~shown).sum()):
        journal.warn(
            f"{path}: {left_out:,} shapes are left out, as they are off the images or are no polygons."
        )
    return parts[shown]


def read_drawn(path: Path, images: list[Image], journal: Journal) -> np.ndarray:
    """As ``read_outlines``, for those of a building's size, each once. Some must lie where there is data."""
    outlines = read_outlines(path, images, journal)
    sized = (shapely.area(outlines) >= SMALLEST) & (shapely.area(outlines) <= LARGEST)
    if not sized.all():
        cause = f"{path}: {(~sized).sum():,} of its outlines are under {SMALLEST:g} or over {LARGEST:,g} m²"
        if not sized.any():
            raise GpuRoofError(f"{cause}. Draw one outline round each of some roofs.")
        journal.warn(f"{cause}, and are left out.")
    outlines = outlines[sized]
    outlines = outlines[np.unique(shapely.to_wkb(shapely.normalize(outlines)), return_index=True)[1]]
    squares = _squares(images, outlines, _middles(outlines))
    if not any(square.buildings[square.layers.valid].any() for square in squares):
        raise GpuRoofError(f"{path}: its outlines lie where the images have no data. Check the CRS of both.")
    if len(outlines) < FEW:
        journal.warn(
            f"{path}: it has only {len(outlines)} outlines. About 20, of all kinds of roof, do better."
        )
    return outlines


def adapt_to_drawn(model: ImageModel, images: list[Image], drawn: np.ndarray, journal: Journal) -> ImageModel:
    """``model``, once it has learnt from the outlines of ``read_drawn``."""
    rng, middles = np.random.default_rng(0), _middles(drawn)
    boxes = rng.choice([image.box for image in images], ELSEWHERE * len(middles))
    squares = list(_squares(images, drawn, np.r_[middles, rng.uniform(boxes[:, :2], boxes[:, 2:])]))
    advance = journal.stage(f"Learning from {len(drawn):,} outlines", len(squares) + STEPS)
    return replace(model, network=adapt_network(model.network, squares, advance), vets=False)


def _middles(outlines: np.ndarray) -> np.ndarray:
    """A place in each outline, or in ``MOST_SQUARES`` of them."""
    chosen = np.random.default_rng(0).permutation(len(outlines))[:MOST_SQUARES]
    return shapely.get_coordinates(shapely.point_on_surface(outlines[chosen]))


def _squares(images: list[Image], drawn: np.ndarray, middles: np.ndarray) -> Iterator[Marked]:
    """The square round each of ``middles`` (N, 2), unless the images show none of it."""
    for middle in middles:
        grid = grid_round(middle, SQUARE)
        if layers := read_layers(images, grid):
            near = shapely.dwithin(drawn, shapely.Point(middle), SQUARE * grid.size)
            yield Marked(layers, outline_numbers(drawn[near], grid))
