"""What each file holds, and what would stop a run, without running it."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely

from gpu_roof.cloud.index import GridIndex
from gpu_roof.cloud.points import Cloud
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.crs import WorkingCrs, crs_name, length_unit, unit_name
from gpu_roof.io.surveys.formats import OPENERS, find_clouds, open_tile
from gpu_roof.io.surveys.las import open_las, sample_las
from gpu_roof.io.surveys.text import holds_points
from gpu_roof.io.surveys.tile import Tile
from gpu_roof.io.vectors.footprints import Footprints, read_footprints
from gpu_roof.io.vectors.formats import TEXT_SUFFIXES, read_vector
from gpu_roof.journal import Journal
from gpu_roof.options import Reading
from gpu_roof.pipeline.inputs import Inputs, open_inputs

SPARSE = 1.0
"""Points a square metre under which few roofs can be assessed."""
_BUDGET = 6_000_000  # Points to sample, over all files.
_CELL = 4.0

Facts = dict[str, Any]


def check_files(paths: list[Path], reading: Reading) -> list[Facts]:
    """One entry a file. ``problems`` would stop a run or lose a tile; ``warnings`` would not."""
    entries: list[Facts] = []
    for path in paths:
        try:
            folder = path.is_dir() and path.suffix.lower() != ".gdb"
            entries += [
                _entry(file)
                for file in (
                    find_clouds([path]) + sorted(path.glob("*.gpkg")) + sorted(path.glob("*.shp"))
                    if folder
                    else [path]
                )
            ]
        except GpuRoofError as error:
            entries.append(_entry(path) | {"kind": "unknown", "problems": [str(error)]})
    entries = list({entry["file"]: entry for entry in entries}.values())
    tables = [_check_vector(entry, reading) for entry in entries if entry["kind"] == "vector"]
    footprints = next((table for table in tables if table), None)
    clouds = [entry for entry in entries if entry["kind"] == "cloud"]
    seen = [_check_cloud(entry, footprints, reading, _BUDGET // len(clouds)) for entry in clouds]
    if footprints and (placed := [found for found in seen if found]):
        entry = next(entry for entry in entries if entry["file"] == footprints.name)
        entry["footprints_in_clouds"] = int(np.any([mask for mask, _ in placed], axis=0).sum())
        if not entry["footprints_in_clouds"]:
            entry["problems"].append(str(placed[0][1]))
    return entries


def _entry(path: Path) -> Facts:
    suffix = path.suffix.lower()
    cloud = holds_points(path) if suffix in TEXT_SUFFIXES else suffix in OPENERS
    return {"file": str(path), "kind": "cloud" if cloud else "vector", "problems": [], "warnings": []}


def _check_vector(entry: Facts, reading: Reading) -> Footprints | None:
    journal, path = Journal(quiet=True), Path(entry["file"])
    try:
        table = read_vector(path, reading.layer, reading.encoding, journal)
        shapes = table.geometry.to_numpy()
        polygons = shapely.get_dimensions(shapes) == 2
        entry |= {
            "kind": "footprints" if polygons.any() else "labels",
            "rows": len(table),
            "polygons": int(polygons.sum()),
            "invalid": int((polygons & ~shapely.is_valid(shapes)).sum()),
            "crs": table.crs and crs_name(table.crs),
            "columns": [str(name) for name in table.columns if name != table.geometry.name],
        }
        return (
            read_footprints(table, reading.id_field, None, None, journal, str(path))
            if polygons.any()
            else None
        )
    except GpuRoofError as error:
        entry["problems"].append(str(error))
        return None
    finally:
        entry["warnings"] += journal.warnings


def _check_cloud(
    entry: Facts, footprints: Footprints | None, reading: Reading, budget: int
) -> tuple[np.ndarray, GpuRoofError] | None:
    """Gives the footprints that the cloud reaches, and the error to raise if no cloud reaches any."""
    journal, path = Journal(quiet=True), Path(entry["file"])
    try:
        tile = open_tile(path)
        entry |= {"points": tile.count, "crs": tile.crs and crs_name(tile.crs)}
        sample = _sample(tile, path, entry, budget) if tile.count else Cloud.join([])
        classes = np.bincount(sample.classes)
        entry["classes"] = {str(n): round(classes[n] / len(sample), 4) for n in np.flatnonzero(classes)}
        entry |= {"sampled": len(sample) < tile.count, "multiple_returns": bool(sample.early.any())}
        inputs = open_inputs(
            tile,
            footprints,
            reading if footprints else Reading(crs=reading.crs, z_unit=reading.z_unit),
            journal,
        )
        return _place(entry, inputs, sample, journal)
    except GpuRoofError as error:
        entry["problems"].append(str(error))
        return None
    finally:
        entry["warnings"] += journal.warnings


def _sample(tile: Tile, path: Path, entry: Facts, budget: int) -> Cloud:
    if OPENERS.get(path.suffix.lower()) is open_las:
        cloud, entry["colour_bits"] = sample_las(path, budget)
        return cloud.finite()
    parts: list[Cloud] = []
    for cloud in tile.read():
        parts.append(cloud.finite())
        if sum(map(len, parts)) >= budget:
            break
    return Cloud.join(parts)


def _place(
    entry: Facts, inputs: Inputs, sample: Cloud, journal: Journal
) -> tuple[np.ndarray, GpuRoofError] | None:
    working_crs: WorkingCrs = inputs.surveys[0].working_crs
    tile = inputs.surveys[0].tiles[0]
    assert tile.crs is not None and tile.z_unit is not None
    placed = Cloud.from_xyz(
        np.column_stack([working_crs.to_metres(sample.xyz[:, :2], tile.crs), sample.xyz[:, 2]])
    ).finite()
    if len(placed) == 0:
        raise GpuRoofError(
            f"{tile.name}: none of its points has a place in {crs_name(tile.crs)}. Give --crs."
        )
    box, area = np.array(placed.bounds()), len(GridIndex(placed.xyz, _CELL).starts()) * _CELL**2
    if entry["sampled"]:
        corners = np.vstack([box, working_crs.box_to_metres(tile.bounds, tile.crs)]).reshape(-1, 2)
        box = np.r_[np.nanmin(corners, axis=0), np.nanmax(corners, axis=0)].clip(-1e8, 1e8)
        area = max((box[2:] - box[:2]).prod(), area)
    entry |= {
        "density": round(float(tile.count / area), 2),
        "xy_unit": "degree" if tile.crs.is_geographic else unit_name(length_unit(tile.crs)),
        "z_unit": unit_name(tile.z_unit),
    }
    if entry["density"] < SPARSE:
        journal.warn(f"Under {SPARSE:g} point/m²: most buildings will be Not Analysed.")
    if inputs.footprints is None:
        return None
    reached = shapely.intersects(inputs.outlines, shapely.box(*box))
    entry["footprints_inside"] = int(reached.sum())
    return reached, inputs.no_overlap(box)
