"""LAS, LAZ and COPC files."""

import math
import struct
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path

import laspy
import numpy as np
from laspy import DecompressionSelection as Fields
from pyproj import CRS

from gpu_roof.cloud.points import NOISE, Cloud
from gpu_roof.io.crs import Bounds
from gpu_roof.io.surveys import geokeys
from gpu_roof.io.surveys.tile import CHUNK, Palette, Tile, explained, file_stamp

AREA_POINTS = 3_000_000
"""About how many points of a COPC file are read at once."""
_NEEDED = Fields.XY_RETURNS_CHANNEL | Fields.Z | Fields.CLASSIFICATION | Fields.FLAGS | Fields.RGB
_NEEDED |= Fields.POINT_SOURCE_ID
BANDS = ("red", "green", "blue")


def open_las(path: Path) -> Tile:
    """Read the header alone."""
    with las_reader(path) as reader:
        tile = _tile(str(path), reader.header, partial(_chunks, path.absolute()))
        return replace(tile, stamp=file_stamp(path), areas=_copc_areas(path.absolute(), reader.header))


def las_data_tile(data: laspy.LasData) -> Tile:
    """A tile of points that laspy already holds."""
    data.update_header()
    return _tile("the LasData", data.header, lambda: iter([_cloud(data.points, Palette())]))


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
def las_reader(path: Path, fields: Fields = _NEEDED) -> Iterator[laspy.LasReader]:
    """A checked file. Only ``fields`` are decompressed."""
    with explained(path, "LAS or LAZ"):
        _check_layout(path)
        with laspy.open(path, decompression_selection=fields) as reader:
            yield reader


def sample_las(path: Path, budget: int) -> tuple[Cloud, int | None]:
    """About ``budget`` points from all through the file, its end included; and the bits in its colours."""
    with explained(path, "LAS or LAZ"), laspy.open(path) as reader:
        count, clouds, palette = reader.header.point_count, [], Palette()
        size = count if count <= budget else max(budget // 4, 1000)
        for start in np.unique(np.linspace(0, max(count - size, 0), 4).astype(int)).tolist():
            if start:
                reader.seek(start)
            points = reader.read_points(size)
            if len(points) < min(size, count):
                raise ValueError("it is cut short")
            clouds.append(_cloud(points, palette))
    return Cloud.join(clouds), palette.bits


def _check_layout(path: Path) -> None:
    """laspy trusts the counts in a header, and would loop over billions of records that are not there."""
    with path.open("rb") as file:
        head, size = file.read(375), path.stat().st_size
        if len(head) < 227 or head[:4] != b"LASF":
            raise ValueError("it has no LAS header")
        points_at, records = struct.unpack_from("<II", head, 96)
        if points_at > size or 54 * records > points_at:
            raise ValueError("its header is damaged or cut short")
        position, extended = struct.unpack_from("<QI", head, 235) if head[25] >= 4 else (0, 0)
        for _ in range(extended):
            file.seek(min(position + 20, size))
            position += 60 + int.from_bytes(file.read(8), "little")
            if position > size:
                raise ValueError("it is cut short")


def _tile(name: str, header: laspy.LasHeader, read: Callable[[], Iterator[Cloud]]) -> Tile:
    records = {
        record.record_id: bytes(record.record_data_bytes())
        for record in [*header.vlrs, *(header.evlrs or [])]
        if record.user_id in ("LASF_Projection", "liblas")
    }
    ids = (geokeys.WKT, geokeys.KEYS, geokeys.DOUBLES, geokeys.TEXT)
    crs, z_unit = geokeys.declared_crs(*(records.get(number, b"") for number in ids))
    if not (np.abs(header.scales) > 0).all() or not (np.abs([header.scales, header.offsets]) < 1e15).all():
        raise ValueError("its scales or offsets are not usable numbers")
    bounds = (float(header.x_min), float(header.y_min), float(header.x_max), float(header.y_max))
    return Tile(name, header.point_count, bounds, read, crs, z_unit, float(np.abs(header.scales[:2]).max()))


def _chunks(path: Path) -> Iterator[Cloud]:
    return (cloud for cloud, _ in las_records(path, _NEEDED))


def las_records(path: Path, fields: Fields) -> Iterator[tuple[Cloud, laspy.ScaleAwarePointRecord]]:
    """Each chunk of the file, as a cloud and as it is stored."""
    palette = Palette()
    with las_reader(path, fields) as reader:
        count = 0
        for points in reader.chunk_iterator(max(CHUNK * 40 // max(reader.header.point_format.size, 40), 1)):
            count += len(points)
            yield _cloud(points, palette), points
        if count < reader.header.point_count:
            raise ValueError(f"it is cut short after {count:,} of {reader.header.point_count:,} points")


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
        cloud = _cloud(reader.query(laspy.Bounds(low, high)), Palette())
    yield cloud.within(square)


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
