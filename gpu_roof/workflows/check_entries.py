"""What ``check`` says of one tile or one image."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from gpu_roof.cloud.index import GridIndex, box_round
from gpu_roof.cloud.points import Cloud
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.crs import crs_name, length_unit, unit_name
from gpu_roof.io.images import open_images
from gpu_roof.io.rasters import open_raster
from gpu_roof.io.surveys.formats import Opened, format_of, usable_tiles
from gpu_roof.io.surveys.las import LAS, colour_bits
from gpu_roof.io.surveys.settling import settle_tiles
from gpu_roof.io.surveys.survey import Part, Survey, has_sound_bounds, in_metres
from gpu_roof.io.surveys.tile import Tile
from gpu_roof.io.vectors.footprints import Footprints
from gpu_roof.journal import Journal
from gpu_roof.options import Reading
from gpu_roof.pipeline.audit.axes import settle_axes
from gpu_roof.workflows.footprints_from_images import usable_images

SPARSE = 1.0
"""Points a square metre under which few roofs can be assessed."""
_CELL = 4.0
"""Side of the cells that a tile's area is counted in, in metres. Few are empty at any useful density."""
_COLOUR_POINTS = 200_000
"""That the depth of the colours is judged on."""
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
) -> Tile | None:
    """Fill in ``entry``. Gives the tile, with the bounds that its points showed, if it is usable."""
    with noting(entry) as journal:
        entry |= {"points": tile.count, "crs": tile.crs and crs_name(tile.crs), "crs_source": "declared"}
        sample = _sample(tile, budget)
        classes = np.bincount(sample.classes)
        entry["classes"] = {str(n): round(classes[n] / len(sample), 4) for n in np.flatnonzero(classes)}
        entry |= {"sampled": tile.count > budget, "multiple_returns": bool(sample.early.any())}
        if tile.file and format_of(tile.file) is LAS:
            entry["colour_bits"] = colour_bits(tile.file, min(budget, _COLOUR_POINTS))
        usable_tiles(Opened([tile]), journal)  # For its warnings, and its error if it is empty.
        boxes = [sample.bounds()] if len(sample) else []
        if not boxes or (entry["sampled"] and has_sound_bounds(tile)):
            boxes.append(tile.bounds)
        tile = replace(tile, bounds=tuple(box_round(np.array(boxes)).tolist()))
        settled = settle_tiles([tile], footprints.table.crs if footprints else None, reading, journal)
        _place(entry, Survey.of(settle_axes(settled, None, Journal(quiet=True))), sample, reading, journal)
        return tile
    return None


def _sample(tile: Tile, budget: int) -> Cloud:
    parts: list[Cloud] = []
    for cloud in tile.sample(budget) if tile.sample else tile.read():
        parts.append(cloud.finite())
        if not tile.sample and sum(map(len, parts)) >= budget:
            break
    return Cloud.join(parts)


def _place(entry: Facts, survey: Survey, sample: Cloud, reading: Reading, journal: Journal) -> None:
    """Fill in the CRS, the units and the density of a survey of one tile."""
    working_crs, tile = survey.working_crs, survey.tiles[0]
    assert tile.crs is not None and tile.z_unit is not None
    if reading.crs is not None or entry["crs"] != crs_name(tile.crs):
        entry |= {"crs": crs_name(tile.crs), "crs_source": "assumed" if reading.crs is None else "given"}
    placed = in_metres(sample, tile, working_crs).finite()
    if len(placed) == 0:
        raise GpuRoofError(
            f"{tile.name}: none of its points has a place in {crs_name(tile.crs)}. Give --crs."
        )
    area, points = len(GridIndex(placed.xyz, _CELL).starts()) * _CELL**2, len(placed)
    if entry["sampled"]:
        west, south, east, north = Part(tile, working_crs, indexed=False).box()
        area, points = np.fmax((east - west) * (north - south), area), tile.count
    entry |= {
        "density": round(float(points / area), 2),
        "xy_unit": "degree" if tile.crs.is_geographic else unit_name(length_unit(tile.crs)),
        "z_unit": unit_name(tile.z_unit),
    }
    if entry["density"] < SPARSE and not tile.whole:
        journal.warn(f"Under {SPARSE:g} point/m²: small buildings will be Not Analysed.")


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


def describe_image(name: str, crs: CRS | None, doubtful: bool = False) -> Facts:
    """The entry of an image, vetted for ``gpu-roof footprints``. A ``doubtful`` one may hold heights."""
    entry = new_entry(name, "image")
    with noting(entry) as journal:
        if doubtful:
            journal.warn(f"{name}: taken for a panchromatic image. If it holds heights, give --z-unit.")
        (image,) = open_images([Path(name)], None, crs)
        entry |= {
            "pixel": round(image.pixel, 3),
            "bands": list(image.bands),
            "crs": crs_name(image.crs),
            "crs_source": "given" if crs else "declared",
            "bounds": image.working_crs.box_in_degrees(image.box),
        }
        usable_images([image], journal)
    return entry
