"""A copy of a survey as one LAS or LAZ file, in which each point has a label."""

import copy
from collections.abc import Callable, Iterator
from pathlib import Path

import laspy
import numpy as np
from laspy import ScaleAwarePointRecord as Record
from laspy.vlrs.vlrlist import VLRList

from gpu_roof.cloud.points import Cloud
from gpu_roof.io.atomic import staged
from gpu_roof.io.crs import length_unit
from gpu_roof.io.results.columns import free_names
from gpu_roof.io.surveys.formats import format_of
from gpu_roof.io.surveys.las import LAS, las_reader, las_records, open_las
from gpu_roof.io.surveys.survey import Survey, in_metres, painted
from gpu_roof.io.surveys.tile import Tile
from gpu_roof.journal import Journal

FIELD = "damaged"
_ALL = laspy.DecompressionSelection.all()

Chunks = Iterator[tuple[Cloud, Record]]
"""Points in metres, and the same points as they will be written."""


def write_labelled(
    survey: Survey, label: Callable[[Cloud], np.ndarray], path: Path, journal: Journal
) -> None:
    """Write every point in order. ``label`` is given each chunk, in metres, and returns its ``FIELD``."""
    tiles = [tile for tile in survey.tiles if tile.name not in journal.unreadable]
    advance = journal.stage("Writing", sum(tile.count for tile in tiles))
    header = _shared_header(tiles)
    if header is None:
        journal.warn(f"The cloud is not LAS of one layout, so {path} keeps only position, class and colour.")
    chunks = _converted if header is None else _copied
    header = _labelled(header or _plain_header(survey), journal)
    with staged(path) as draft, laspy.open(draft, "w", header=header) as writer:
        for tile in tiles:
            for cloud, points in chunks(tile, survey, header):
                points[FIELD] = label(cloud)
                writer.write_points(points)
                advance(len(cloud))
        if header.evlrs:
            writer.write_evlrs(header.evlrs)


def _shared_header(tiles: list[Tile]) -> laspy.LasHeader | None:
    """That of the first tile, if all are LAS with one point format and one CRS."""
    files = [tile.file for tile in tiles if tile.file and format_of(tile.file) is LAS]
    if len(files) < len(tiles):
        return None
    headers = []
    for file in files:
        with las_reader(file) as reader:
            headers.append(reader.header)
    layouts = {(h.point_format.dtype(), t.crs, t.z_unit) for h, t in zip(headers, tiles, strict=True)}
    if len(layouts) > 1:
        return None
    header = headers[0]
    header.scales = np.min([other.scales for other in headers], axis=0)
    # The copy has no octree, so it must not claim one.
    header.vlrs = [record for record in header.vlrs if record.user_id != "copc"]
    header.evlrs = header.evlrs and VLRList(record for record in header.evlrs if record.user_id != "copc")
    if tiles[0].crs != open_las(files[0]).crs and tiles[0].crs and tiles[0].crs.to_epsg():
        header.add_crs(tiles[0].crs)
    return header


def _plain_header(survey: Survey) -> laspy.LasHeader:
    header, corners = laspy.LasHeader(version="1.4", point_format=7), [p.box()[:2] for p in survey.parts()]
    corner = np.nan_to_num(np.fmin.reduce(corners)) / length_unit(survey.working_crs.crs)
    header.scales, header.offsets = np.full(3, 0.001), np.r_[np.floor(corner), 0]
    header.add_crs(survey.working_crs.crs)
    return header


def _labelled(header: laspy.LasHeader, journal: Journal) -> laspy.LasHeader:
    """With ``FIELD`` after all that it had, so that a stored point is the start of a written one."""
    header = copy.deepcopy(header)
    extras, theirs = header.point_format.dimensions, list(header.point_format.extra_dimension_names)
    for old, new in free_names(theirs, [FIELD], 32).items():
        journal.warn(f"The points' field {old} is kept as {new}.")
        extras[:] = [extra._replace(name=new) if extra.name == old else extra for extra in extras]
    header.add_extra_dim(laspy.ExtraBytesParams(FIELD, np.int8, "1 damaged, 0 intact, -1 neither"))
    return header


def _copied(tile: Tile, survey: Survey, header: laspy.LasHeader) -> Chunks:
    assert tile.file is not None
    for cloud, stored in las_records(tile.file, _ALL):
        points = Record.zeros(len(stored), header=header)
        points.array.view(np.uint8).reshape(len(stored), -1)[:, :-1] = stored.array[:, None].view(np.uint8)
        if (stored.scales != header.scales).any() or (stored.offsets != header.offsets).any():
            points.x, points.y, points.z = cloud.xyz.T
        yield painted(in_metres(cloud, tile, survey.working_crs), survey.ortho, survey.working_crs), points


def _converted(tile: Tile, survey: Survey, header: laspy.LasHeader) -> Chunks:
    for stored in tile.read():
        cloud = painted(
            in_metres(stored, tile, survey.working_crs).finite(), survey.ortho, survey.working_crs
        )
        points = Record.zeros(len(cloud), header=header)
        points.x, points.y, points.z = cloud.xyz.T / length_unit(survey.working_crs.crs)
        points.red, points.green, points.blue = cloud.rgb().T * np.uint16(257)
        points.classification = cloud.classes
        points.return_number, points.number_of_returns = np.ones(len(cloud), np.uint8), 1 + cloud.early
        yield cloud, points
