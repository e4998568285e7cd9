"""What ``check`` says of one tile or one image."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from pyproj import CRS

from gpu_roof.cloud.index import GridIndex, box_round
from gpu_roof.cloud.points import Cloud
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.crs import crs_name, length_unit, unit_name
from gpu_roof.io.images import open_images
from gpu_roof.io.rasters import open_raster
from gpu_roof.io.surveys.formats import format_of
from gpu_roof.io.surveys.las import LAS, colour_bits
from gpu_roof.io.surveys.survey import Part, in_metres
from gpu_roof.io.surveys.tile import Tile
from gpu_roof.io.vectors.footprints import Footprints
from gpu_roof.journal import Journal
from gpu_roof.options import Reading
from gpu_roof.pipeline.inputs import Inputs, read_inputs
from gpu_roof.workflows.footprints_from_images import _usable

SPARSE = 1.0
"""Points a square metre under which few roofs can be assessed."""
_CELL = 4.0
"""Side of the cells that a tile's area is counted in, in metres. Few are empty at any useful density."""
_GLANCE = 256
"""Cells along the side of the window that a raster's texture is judged in."""
_GRAIN = 0.01
"""An image's pixels differ from the next by more than this share of their spread nearly everywhere."""

Facts = dict[str, Any]


def new_entry(file: str, kind: str, *problems: str) -> Facts:
    """The entry of a file that nothing more is known of yet."""
    return {"file": file, "kind": kind, "problems": list(problems), "warnings": []}


@contextmanager
def noting(entry: Facts) -> Iterator[Journal]:
    """A journal whose warnings go into ``entry``. An error ends the block, and becomes a problem of it."""
    journal = Journal(quiet=True)
    try:
        yield journal
    except GpuRoofError as error:
        entry["problems"].append(str(error))
    entry["warnings"] += [text for text in journal.warnings if text not in entry["warnings"]]


def describe_tile(
    entry: Facts, tile: Tile, footprints: Footprints | None, reading: Reading, budget: int
) -> tuple[Inputs, np.ndarray] | None:
    """Fill in ``entry``. Gives the tile as the input of a job, and its bounds in metres, if it can be one."""
    with noting(entry) as journal:
        entry |= {"points": tile.count, "crs": tile.crs and crs_name(tile.crs), "crs_source": "declared"}
        sample = _sample(tile, budget)
        classes = np.bincount(sample.classes)
        entry["classes"] = {str(n): round(classes[n] / len(sample), 4) for n in np.flatnonzero(classes)}
        entry |= {"sampled": tile.count > budget, "multiple_returns": bool(sample.early.any())}
        if tile.file and format_of(tile.file) is LAS:
            entry["colour_bits"] = colour_bits(tile.file, budget)
        inputs = read_inputs(tile, footprints, reading, journal)
        return inputs, _place(entry, inputs, sample, reading, journal)
    return None


def _sample(tile: Tile, budget: int) -> Cloud:
    parts: list[Cloud] = []
    for cloud in tile.sample(budget) if tile.sample else tile.read():
        parts.append(cloud.finite())
        if not tile.sample and sum(map(len, parts)) >= budget:
            break
    return Cloud.join(parts)


def _place(entry: Facts, inputs: Inputs, sample: Cloud, reading: Reading, journal: Journal) -> np.ndarray:
    working_crs, tile = inputs.surveys[0].working_crs, inputs.surveys[0].tiles[0]
    assert tile.crs is not None and tile.z_unit is not None
    if reading.crs is not None or entry["crs"] != crs_name(tile.crs):
        entry |= {"crs": crs_name(tile.crs), "crs_source": "assumed" if reading.crs is None else "given"}
    placed = in_metres(sample, tile, working_crs).finite()
    if len(placed) == 0:
        raise GpuRoofError(
            f"{tile.name}: none of its points has a place in {crs_name(tile.crs)}. Give --crs."
        )
    box, area = np.array(placed.bounds()), len(GridIndex(placed.xyz, _CELL).starts()) * _CELL**2
    declared, points = Part(tile, working_crs, indexed=False).box(), len(placed)
    if entry["sampled"] and np.isfinite(declared).all():
        box = box_round(np.array([box, declared]))
        area, points = max((box[2:] - box[:2]).prod(), area), tile.count
    entry |= {
        "density": round(float(points / area), 2),
        "xy_unit": "degree" if tile.crs.is_geographic else unit_name(length_unit(tile.crs)),
        "z_unit": unit_name(tile.z_unit),
    }
    if entry["density"] < SPARSE and not tile.whole:
        journal.warn(f"Under {SPARSE:g} point/m²: small buildings will be Not Analysed.")
    if inputs.footprints is not None:
        entry["footprints_inside"] = int(shapely.intersects(inputs.outlines, shapely.box(*box)).sum())
    return box


def looks_like_image(tile: Tile) -> bool:
    """Whether a raster of one band is a panchromatic image: 16 bits, with a grain that no surface has."""
    if not (tile.cell and tile.z_step == 1 and tile.z_unit is None and isinstance(tile.file, Path)):
        return False
    try:
        with open_raster(tile.file) as raster:
            if raster.dtypes[0] != "uint16":
                return False
            starts = [max(side - _GLANCE, 0) // 2 for side in raster.shape]
            values = raster.read(1, window=tuple((start, start + _GLANCE) for start in starts)).astype(float)
    except GpuRoofError:
        return False
    bends = np.abs(np.diff(values, 2, axis=1))[values[:, 1:-1] > 0]
    if len(bends) == 0:
        return False
    spread = np.ptp(np.quantile(values[values > 0], [0.02, 0.98]))
    return bool(np.median(bends) > max(_GRAIN * spread, 2))  # Rounding alone bends a plane by up to 2.


def describe_image(name: str, crs: CRS | None, as_survey: bool, doubtful: bool = False) -> Facts:
    """The entry of an image, vetted for ``gpu-roof footprints``.

    ``as_survey`` says that it came with footprints, and ``doubtful`` that it could also hold heights.
    """
    entry = new_entry(name, "image")
    with noting(entry) as journal:
        if doubtful:
            journal.warn(f"{name}: taken for a panchromatic image. If it holds heights, give --z-unit.")
        if as_survey:
            journal.warn(f"{name}: it is a picture, not heights. It serves gpu-roof footprints, or --ortho.")
        (image,) = open_images([Path(name)], None, crs)
        entry |= {
            "pixel": round(image.pixel, 3),
            "bands": list(image.bands),
            "crs": crs_name(image.crs),
            "crs_source": "given" if crs else "declared",
            "bounds": image.working_crs.box_in_degrees(image.box),
        }
        _usable([image], journal)
    return entry
