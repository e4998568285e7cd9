"""LAS, LAZ and COPC files."""

import math
import struct
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager
from dataclasses import replace
from functools import partial
from itertools import chain, pairwise
from pathlib import Path

import laspy
import numpy as np
from laspy import DecompressionSelection as Fields
from pyproj import CRS

from gpu_roof.cloud.points import NOISE, Cloud
from gpu_roof.io.crs import Bounds, middle_of
from gpu_roof.io.files import File, file_size, file_stamp
from gpu_roof.io.surveys import geokeys
from gpu_roof.io.surveys.gps_time import split_by_hour
from gpu_roof.io.surveys.laz_decoder import FEWEST_POINTS, Decoder
from gpu_roof.io.surveys.tile import CHUNK, Palette, SurveyFormat, Tile, dated, explained, field_name, hour_of

AREA_POINTS = 3_000_000
"""About how many points of a COPC file are read at once."""
BANDS = ("red", "green", "blue")
_NEEDED = Fields.XY_RETURNS_CHANNEL | Fields.Z | Fields.CLASSIFICATION | Fields.FLAGS | Fields.RGB
_NEEDED |= Fields.POINT_SOURCE_ID | Fields.GPS_TIME
_RUNS = 4
"""Places at which a large file is sampled."""
_SLICE = 250_000
"""Points that are unpacked at a time. Each field takes a pass over them, so they should stay in cache."""
_USUAL_RECORD = 40
"""Bytes in a point. A file with longer records is read in smaller chunks."""
_EARLIEST_YEAR = 1990
"""An earlier date in a header is a blank field."""


def open_las(file: File) -> Tile:
    """Read the header alone."""
    place = file.absolute()
    with las_reader(file) as reader:
        header = reader.header
        tile = _tile(str(file), header, partial(_chunks, place), geokeys.from_sidecar(file))
        areas = _copc_areas(place, header) if isinstance(place, Path) else ()
    return replace(tile, stamp=file_stamp(file), areas=areas, file=place, sample=partial(_sample, place))


def las_data_tile(data: laspy.LasData) -> Tile:
    """A tile of points that laspy already holds."""
    data.update_header()

    def read() -> Iterator[Cloud]:
        return split_by_hour(_cloud(data.points, Palette()), data.points)

    return _tile("the LasData", data.header, read, geokeys.Declaration("sidecar"))


def write_las(cloud: Cloud, crs: CRS, path: Path, labels: np.ndarray | None = None) -> None:
    """Write LAS 1.4 to the millimetre, compressed if ``path`` ends in .laz. ``labels`` go in ``label``."""
    header = laspy.LasHeader(version="1.4", point_format=6 if cloud.colour is None else 7)
    if labels is not None:
        header.add_extra_dim(laspy.ExtraBytesParams("label", np.int8))
    header.scales, header.offsets = np.full(3, 0.001), np.floor(cloud.xyz.min(axis=0))
    header.add_crs(crs)
    data = laspy.LasData(header)
    data.xyz, data.classification = cloud.xyz, cloud.classes
    second = np.r_[False, cloud.early[:-1]] & ~cloud.early
    data.return_number, data.number_of_returns = 1 + second, 1 + (second | cloud.early)
    if cloud.colour is not None:
        data.red, data.green, data.blue = cloud.colour.T * np.uint16(257)
    data.point_source_id = cloud.lines()
    if labels is not None:
        data.label = labels
    data.write(path)


@contextmanager
def las_reader(file: File, fields: Fields = _NEEDED) -> Iterator[laspy.LasReader]:
    """A checked file. Only ``fields`` are decompressed."""
    with explained(file, "LAS or LAZ"):
        _check_layout(file)
        with file.open("rb") as stream, laspy.open(stream, decompression_selection=fields) as reader:
            yield reader


def las_records(file: File, fields: Fields) -> Iterator[tuple[Cloud, laspy.ScaleAwarePointRecord]]:
    """Each chunk of the file, as a cloud and as it is stored."""
    palette = Palette()
    with las_reader(file, fields) as reader:
        for span in _spans(reader.header):
            points = _stored(reader, *span)
            yield _cloud(points, palette), points


def colour_bits(file: File, budget: int) -> int | None:
    """8 or 16, by about ``budget`` points from all through the file; None if they have no colour."""
    palette = Palette()
    with las_reader(file) as reader:
        for span in (
            _spans(reader.header, budget) if "red" in reader.header.point_format.dimension_names else ()
        ):
            _cloud(_stored(reader, *span), palette)
    return palette.bits


def _chunks(file: File) -> Iterator[Cloud]:
    return _clouds(file, None)


def _sample(file: File, budget: int) -> Iterator[Cloud]:
    return _clouds(file, budget)


def _clouds(file: File, budget: int | None) -> Iterator[Cloud]:
    palette = Palette()
    with las_reader(file) as reader:
        header, spans = reader.header, _spans(reader.header, budget)
        if isinstance(file, Path) and header.are_points_compressed and header.point_count >= FEWEST_POINTS:
            stored = _decoded_elsewhere(file, reader, spans, keep=budget is not None)
        else:
            stored = (_stored(reader, *span) for span in spans)
        with closing(stored):
            for chunk in stored:
                for points in (chunk[first : first + _SLICE] for first in range(0, len(chunk), _SLICE)):
                    yield from split_by_hour(_cloud(points, palette), points)


def _spans(header: laspy.LasHeader, budget: int | None = None) -> Iterator[tuple[int, int]]:
    """The first point and the stop of each chunk; or of a few runs, with about ``budget`` points in all.

    The last run ends the file, so one that is cut short fails.
    """
    count = header.point_count
    size = max(CHUNK * _USUAL_RECORD // max(header.point_format.size, _USUAL_RECORD), 1)
    if budget is None or count <= budget:
        return ((first, min(first + size, count)) for first in range(0, count, size))
    size = min(max(budget // _RUNS, 1), size)
    return ((first, first + size) for first in np.linspace(0, count - size, _RUNS).astype(int).tolist())


def _stored(reader: laspy.LasReader, first: int, stop: int) -> laspy.ScaleAwarePointRecord:
    if reader.points_read != first:
        reader.seek(first)
    points = reader.read_points(stop - first)
    if len(points) < stop - first:
        raise ValueError(
            f"it is cut short after {first + len(points):,} of {reader.header.point_count:,} points"
        )
    return points


def _decoded_elsewhere(
    path: Path, reader: laspy.LasReader, spans: Iterator[tuple[int, int]], keep: bool
) -> Generator[laspy.ScaleAwarePointRecord, None, None]:
    """Each span is decompressed while the one before it is used. ``keep`` saves them for a next reading."""
    header = reader.header
    decoder = Decoder(path, header.point_format.size)
    try:
        for (first, stop), following in pairwise(chain(spans, [(0, 0)])):
            decoder.start(first, stop)
            decoder.start(*following)
            records = np.empty(stop - first, header.point_format.dtype())
            if decoder.read_into(records.view(np.uint8).data, first):
                yield laspy.ScaleAwarePointRecord(records, header.point_format, header.scales, header.offsets)
            else:
                yield _stored(reader, first, stop)
            decoder.drop_before(0 if keep else stop)
    finally:
        decoder.close(keep)


def _read_field(file: File, field: str) -> Iterator[tuple[Cloud, np.ndarray]]:
    for cloud, points in las_records(file, Fields.all()):
        yield cloud, np.asarray(points[field_name(points.point_format.dimension_names, field, file)])


def _check_layout(file: File) -> None:
    """laspy trusts the counts in a header, and would loop over billions of records that are not there.

    The offsets and sizes are those of the public header block in the LAS 1.4 specification.
    """
    with file.open("rb") as stream:
        head, size = stream.read(375), file_size(file)
        if len(head) < 227 or head[:4] != b"LASF":
            raise ValueError("it has no LAS header" if size else "it has no bytes at all")
        points_at, records = struct.unpack_from("<II", head, 96)
        if points_at > size or 54 * records > points_at:
            raise ValueError("its header is damaged or cut short")
        position, extended = struct.unpack_from("<QI", head, 235) if head[25] >= 4 else (0, 0)
        for _ in range(extended):
            stream.seek(min(position + 20, size))
            position += 60 + int.from_bytes(stream.read(8), "little")
            if position > size:
                raise ValueError("it is cut short")


def _tile(
    name: str, header: laspy.LasHeader, read: Callable[[], Iterator[Cloud]], sidecar: geokeys.Declaration
) -> Tile:
    steps = np.abs(header.scales)
    if not (steps > 0).all() or not (np.abs([header.scales, header.offsets]) < 1e15).all():
        raise ValueError("its scales or offsets are not usable numbers")
    bounds = (float(header.x_min), float(header.y_min), float(header.x_max), float(header.y_max))
    declared, losers = geokeys.reconcile([*geokeys.from_header(header), sidecar], middle_of(bounds))
    made = header.creation_date
    return Tile(
        name,
        header.point_count,
        bounds,
        read,
        declared.crs,
        declared.z_unit,
        step=float(steps[:2].max()),
        z_step=float(steps[2]),
        made=made if made and made.year >= _EARLIEST_YEAR else None,
        guesses=tuple(geokeys.contradiction(name, declared, loser) for loser in losers[:1]),
    )


def _copc_areas(
    path: Path, header: laspy.LasHeader
) -> tuple[tuple[Bounds, Callable[[], Iterator[Cloud]]], ...]:
    """Squares of the octree's cube, which holds every point whatever the header's bounds say."""
    info = next((record for record in header.vlrs if isinstance(record, laspy.copc.CopcInfoVlr)), None)
    if info is None or header.point_count <= AREA_POINTS:
        return ()
    sides = min(2 ** math.ceil(math.log(header.point_count / AREA_POINTS, 4)), 256)
    x, y, z = np.linspace(info.center - info.halfsize, info.center + info.halfsize, sides + 1).T
    for edges, step in zip((x, y, z), header.scales, strict=True):
        edges[[0, -1]] += (-2 * step, 2 * step)
    squares = [(x[i], y[j], x[i + 1], y[j + 1]) for j in range(sides) for i in range(sides)]
    return tuple((square, partial(_copc_area, path, square, z[0], z[-1])) for square in squares)


def _copc_area(path: Path, square: Bounds, bottom: float, top: float) -> Iterator[Cloud]:
    with (
        explained(path, "LAS or LAZ"),
        laspy.CopcReader.open(path, decompression_selection=_NEEDED) as reader,
    ):
        slack = reader.header.scales
        low, high = np.array([*square[:2], bottom]) - slack, np.array([*square[2:], top]) + slack
        points = reader.query(laspy.Bounds(low, high))
        for cloud in split_by_hour(_cloud(points, Palette()), points):
            yield dated(cloud.within(square), hour_of(cloud))


def _cloud(points: laspy.ScaleAwarePointRecord, palette: Palette) -> Cloud:
    xyz = np.empty((len(points), 3))
    for axis, name in enumerate("XYZ"):
        xyz[:, axis] = points.array[name] * points.scales[axis] + points.offsets[axis]
    classes = np.where(np.asarray(points.withheld), np.uint8(NOISE[0]), np.asarray(points.classification))
    number = np.asarray(points.return_number)
    early = (number > 0) & (number < np.asarray(points.number_of_returns))
    coloured, line = "red" in points.array.dtype.names, points.array["point_source_id"].copy()
    colour = palette.colours([points.array[band] for band in BANDS]) if coloured else None
    return Cloud(xyz, classes, early, colour, line if line.any() else None)


LAS = SurveyFormat(
    "LAS, LAZ, COPC", (".las", ".laz"), lambda file, head: head.startswith(b"LASF"), open_las, _read_field
)
