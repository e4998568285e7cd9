"""What each file holds, and what would stop a run, without running it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import shapely

from cpu_fallback import NumpyBackend
from gpu_roof.cloud.index import box_round, grown
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.crs import crs_name, parse_crs
from gpu_roof.io.surveys import text
from gpu_roof.io.surveys.clipping import clip_to
from gpu_roof.io.surveys.formats import Opened, find_clouds, format_of, open_files
from gpu_roof.io.surveys.survey import Part
from gpu_roof.io.surveys.tile import Tile
from gpu_roof.io.vectors.footprints import Footprints, outlines_among, read_footprints
from gpu_roof.io.vectors.formats import list_layers, pick_layer
from gpu_roof.io.vectors.layer import Clip
from gpu_roof.io.vectors.text import TEXT_SUFFIXES
from gpu_roof.journal import Journal
from gpu_roof.options import Reading
from gpu_roof.pipeline.audit.sample import Sample
from gpu_roof.pipeline.inputs import Inputs, audit_inputs, read_inputs
from gpu_roof.pipeline.survey_quality import describe_quality, quality_of_points
from gpu_roof.streaming.point_cache import BlockPoints, PointCache
from gpu_roof.workflows.check_entries import (
    Facts,
    describe_image,
    describe_tile,
    looks_like_image,
    new_entry,
    noting,
)

_BUDGET = 6_000_000
"""Points that are sampled, over all files, to describe them."""
_VECTORS_IN_FOLDERS = ("*.gpkg", "*.shp")


@dataclass
class Findings:
    """``problems`` in an entry would stop a run or lose a tile; ``warnings`` would not."""

    files: list[Facts] = field(default_factory=list)
    survey: Facts = field(default_factory=dict)
    """What holds for all the clouds together."""

    @property
    def ok(self) -> bool:
        """Whether nothing was found that would stop a run."""
        return not any(entry["problems"] for entry in self.files)


def check_files(paths: list[Path], reading: Reading, before: list[Path] | None = None) -> Findings:
    """Describe each file, then audit the clouds together, as ``assess`` would."""
    findings = Findings()
    clouds, vectors = _sort_files(paths, findings)
    opened = open_files(clouds)
    # Whole numbers in one band may be heights or a panchromatic image. Footprints say that heights are meant.
    images = [] if vectors or reading.z_unit else [tile for tile in opened.tiles if looks_like_image(tile)]
    opened.tiles = [tile for tile in opened.tiles if tile not in images]
    given = None if reading.crs is None else parse_crs(reading.crs)
    filled = [tile for tile in opened.tiles if tile.count]
    clip = clip_to(filled, given) if reading.clip and filled else None
    tables = [new_entry(str(path), "vector") for path in vectors]
    footprints = next(filter(None, [_check_vector(entry, reading, clip) for entry in tables]), None)
    if footprints is None:
        reading = replace(reading, id_field=None, layer=None, clip=False, add_missing=False)

    sound: list[tuple[Facts, Tile]] = []
    for tile in opened.tiles:
        entry = new_entry(tile.name, "cloud")
        findings.files.append(entry)
        if seen := describe_tile(entry, tile, footprints, reading, _BUDGET // len(opened.tiles)):
            sound.append((entry, seen))
    findings.files += [new_entry(name, "cloud", error) for name, error in opened.unreadable.items()]
    pictures = [describe_image(name, given) for name in opened.pictures]
    if footprints and not opened.tiles:  # With nothing else to be the survey, a picture was meant as one.
        for entry in pictures:
            entry["problems"].append(opened.pictures[entry["file"]])
    pictures += [describe_image(tile.name, given, doubtful=True) for tile in images]
    findings.files += pictures + tables
    if not sound:
        corners = [entry["bounds"] for entry in pictures if entry.get("bounds")]
        findings.survey["bounds"] = box_round(np.array(corners)).tolist() if corners else None
        return findings

    entries, tiles = zip(*sound, strict=True)
    with noting(entries[0]) as journal:
        inputs = read_inputs(Opened(list(tiles)), footprints, reading, journal, before)
        survey = inputs.surveys[0]
        boxes = np.array([Part(tile, survey.working_crs, indexed=False).box() for tile in survey.tiles])
        extent = shapely.total_bounds(shapely.box(*boxes.T))
        findings.survey["bounds"] = survey.working_crs.box_in_degrees(extent)
        if footprints:
            own = next(entry for entry in tables if entry["file"] == footprints.name)
            _count_overlap(own, entries, boxes, inputs)
        findings.survey |= _describe_survey(*audit_inputs(inputs, journal), journal)
    return findings


def _sort_files(paths: list[Path], findings: Findings) -> tuple[list[Path], list[Path]]:
    """The files of the survey, and the vector files. A path that gives neither becomes an entry."""
    clouds: list[Path] = []
    vectors: list[Path] = []
    for path in paths:
        if path.is_dir() and path.suffix.lower() != ".gdb":
            vectors += [file for pattern in _VECTORS_IN_FOLDERS for file in sorted(path.glob(pattern))]
            try:
                clouds += find_clouds([path])
            except GpuRoofError as error:
                findings.files.append(new_entry(str(path), "unknown", str(error)))
        elif not path.exists():
            findings.files.append(new_entry(str(path), "unknown", f"{path}: no such file. Check the path."))
        else:
            (vectors if _is_vector(path) else clouds).append(path)
    return clouds, list(dict.fromkeys(vectors))


def _is_vector(path: Path) -> bool:
    """Text, zips and GeoPackages may be either, so those are looked into."""
    try:
        format = format_of(path)
    except GpuRoofError:
        return True
    if format is text.TEXT:
        return path.suffix.lower() in TEXT_SUFFIXES and not text.is_cloud(path)
    try:
        return path.suffix.lower() in (".zip", ".gz", ".gpkg", ".vrt") and bool(list_layers(path))
    except GpuRoofError:
        return False


def _check_vector(entry: Facts, reading: Reading, clip: Clip | None) -> Footprints | None:
    with noting(entry) as journal:
        table = pick_layer(Path(entry["file"]), reading.layer).read(reading.encoding, journal, clip)
        shapes = outlines_among(table.geometry.to_numpy())
        polygons = shapely.get_dimensions(shapes) == 2
        entry |= {
            "kind": "footprints" if polygons.any() or (clip and len(table) == 0) else "labels",
            "rows": len(table),
            "polygons": int(polygons.sum()),
            "invalid": int((polygons & ~shapely.is_valid(shapes)).sum()),
            "crs": table.crs and crs_name(table.crs),
            "columns": [str(name) for name in table.columns if name != table.geometry.name],
        }
        if entry["kind"] == "footprints":
            return read_footprints(table, reading.id_field, None, None, journal, entry["file"], clip)
    return None


def _count_overlap(own: Facts, entries: Sequence[Facts], boxes: np.ndarray, inputs: Inputs) -> None:
    """Fill in how many footprints lie in each of the tiles' ``boxes``, and in all, in their ``own`` entry."""
    tiles, rows = shapely.STRtree(inputs.outlines).query(shapely.box(*boxes.T), "intersects")
    for entry, count in zip(entries, np.bincount(tiles, minlength=len(boxes)).tolist(), strict=True):
        entry["footprints_inside"] = count
    own["footprints_in_clouds"] = len(np.unique(rows))
    if len(rows) == 0:
        own["problems"].append(str(inputs.no_overlap(shapely.total_bounds(shapely.box(*boxes.T)))))


def _describe_survey(inputs: Inputs, sample: Sample, journal: Journal) -> dict[str, Any]:
    if inputs.shift.any():
        east, north = inputs.shift
        journal.warn(
            f"The footprints lie off their roofs, and will move {east:+.0f} m east, {north:+.0f} m north."
        )
    quality = {}
    if sample.patches:  # The first has the most footprints. The patch's own points have been thinned.
        box = grown(np.array(sample.patches[0].cloud.bounds()), 1)
        points = BlockPoints([PointCache.of(sample.cloud.within(box))], [])
        quality = quality_of_points(points, box, NumpyBackend())
    phrases = describe_quality(quality) if quality else []
    return {"dates": inputs.surveys[0].dates, "quality": quality, "quality_in_words": phrases}
