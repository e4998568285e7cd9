"""The CRS and the height unit that a cloud declares: as WKT, as GeoTIFF keys, or in a .prj beside it."""

import struct
import warnings
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import laspy
import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.crs import can_lie_in, crs_name, height_unit, is_map_crs, length_unit, reproject
from gpu_roof.io.files import File, read_start
from gpu_roof.io.text import sniff_encoding

WKT, KEYS, DOUBLES, TEXT = 2112, 34735, 34736, 34737
"""Record ids in a LAS header. The last three are also the TIFF tags of the same data."""

_MODEL, _GEOGRAPHIC, _PROJECTED, _LENGTH_UNIT, _VERTICAL, _HEIGHT_UNIT = 1024, 2048, 3072, 3076, 4096, 4099
_PROJECTED_MODEL, _GEOGRAPHIC_MODEL, _GEOCENTRIC_MODEL = 1, 2, 3
_UNITS = {9001: 1.0, 9002: 0.3048, 9003: 1200 / 3937}
_USER_DEFINED = 32767
_LONGEST_WKT = 1 << 16
"""Bytes. The longest in the EPSG register has a few thousand."""
_SAME_PLACE = 5.0
"""Metres within which two records put a point if they mean one CRS. Kindred datums differ by 1 or 2."""


@dataclass(frozen=True)
class Declaration:
    """What one record says of the coordinates."""

    source: str
    """The record, for a message."""
    crs: CRS | None = None
    z_unit: float | None = None
    """Metres in a unit of z."""
    is_wkt: bool = True


def from_header(header: laspy.LasHeader) -> list[Declaration]:
    """What each record of a LAS header declares, in the order of authority that the specification gives.

    The header's WKT bit says whether the WKT or the keys hold. A libLAS record is outside the specification,
    and other programs leave it stale when they reproject.
    """
    records = {
        (record.user_id, record.record_id): bytes(record.record_data_bytes())
        for record in [*header.vlrs, *(header.evlrs or [])]
        if record.user_id in ("LASF_Projection", "liblas")
    }
    wkt = from_wkt(records.get(("LASF_Projection", WKT), b""), "WKT")
    keys = from_keys(*(records.get(("LASF_Projection", number), b"") for number in (KEYS, DOUBLES, TEXT)))
    liblas = from_wkt(records.get(("liblas", WKT), b""), "libLAS record")
    return [wkt, keys, liblas] if header.global_encoding.wkt else [keys, wkt, liblas]


@lru_cache(maxsize=64)
def from_wkt(wkt: bytes, source: str) -> Declaration:
    """What a WKT record declares; nothing if it is broken."""
    encoding = sniff_encoding(wkt.rstrip(b"\0"))  # A record's padding would pass for UTF-16.
    crs = _lookup(wkt.decode(encoding, "replace").split("\0")[0].strip())
    if crs is None or len(crs.axis_info) < 2:
        return Declaration(source)
    return Declaration(source, crs, height_unit(crs))


def from_sidecar(file: File) -> Declaration:
    """What the .prj beside ``file`` declares; nothing if there is none."""
    for suffix in (".prj", ".PRJ", f"{file.suffix}.prj"):
        beside = file.with_suffix(suffix)
        if beside.is_file():
            return from_wkt(read_start(beside, _LONGEST_WKT), ".prj file")
    return Declaration(".prj file")


@lru_cache(maxsize=64)
def from_keys(keys: bytes, doubles: bytes, text: bytes) -> Declaration:
    """What the three records of GeoTIFF keys declare."""
    entries = np.frombuffer(keys[8 : len(keys) // 8 * 8], "<u2").reshape(-1, 4)
    entries = entries[entries[:, 0] > 0]
    codes = {int(key): int(value) for key, location, _, value in entries if location == 0}
    crs = (_from_codes(codes) or _from_gdal(entries, doubles, text)) if len(entries) else None
    # Readers fall back on the datum's degrees when they cannot make out a projection.
    if not is_map_crs(crs) or (crs and crs.is_geographic and codes.get(_MODEL) == _PROJECTED_MODEL):
        crs = None
    if codes.get(_MODEL) == _GEOCENTRIC_MODEL:
        crs = CRS.from_epsg(4978)
    unit = (height_unit(crs) if crs else None) or _UNITS.get(codes.get(_HEIGHT_UNIT, 0))
    vertical = None if unit else _lookup(codes.get(_VERTICAL))
    if vertical is not None and vertical.is_vertical:
        unit = length_unit(vertical)
    return Declaration("GeoTIFF keys", crs, unit, is_wkt=False)


def reconcile(records: Sequence[Declaration], place: np.ndarray) -> tuple[Declaration, list[Declaration]]:
    """The record to believe of a cloud that lies about ``place`` (2,), and those that contradict it.

    ``records`` are in order of authority. The first wins, unless the cloud cannot lie in its CRS and can in
    another's. Of those that agree with the winner, WKT is taken, as it says more than keys.
    """
    mapped = [record for record in records if is_map_crs(record.crs)]
    if len(mapped) > 1:
        winner = next((r for r in mapped if r.crs and can_lie_in(r.crs, place)), mapped[0])
        losers = [record for record in mapped if not _agree(record, winner, place)]
        believed = sorted((r for r in mapped if r not in losers), key=lambda record: not record.is_wkt)
    else:
        believed, losers = mapped or [record for record in records if record.crs is not None], []
    believed += [record for record in records if record.crs is None]
    z_unit = next((record.z_unit for record in believed if record.z_unit), None)
    return replace(believed[0], z_unit=z_unit), losers


def contradiction(name: str, winner: Declaration, loser: Declaration) -> str:
    """The warning for a file whose records disagree."""
    assert winner.crs is not None and loser.crs is not None
    return (
        f"{name}: its CRS is {crs_name(winner.crs)} by its {winner.source}, which is followed, but "
        f"{crs_name(loser.crs)} by its {loser.source}. --crs sets another."
    )


def _agree(one: Declaration, other: Declaration, place: np.ndarray) -> bool:
    assert one.crs is not None and other.crs is not None
    if one is other:
        return True
    try:
        gap = np.hypot(*(reproject(place[None], one.crs, other.crs)[0] - place))
    except GpuRoofError:
        return False
    return bool(gap * (111_000 if other.crs.is_geographic else length_unit(other.crs)) < _SAME_PLACE)


def _lookup(definition: str | int | None) -> CRS | None:
    try:
        return CRS.from_user_input(definition) if definition and definition != _USER_DEFINED else None
    except (CRSError, ValueError, RecursionError):
        return None


def _from_codes(codes: dict[int, int]) -> CRS | None:
    """The usual case: an EPSG code, in its own unit."""
    crs = _lookup(codes.get(_GEOGRAPHIC if codes.get(_MODEL) == _GEOGRAPHIC_MODEL else _PROJECTED))
    if crs is None or not is_map_crs(crs) or crs.is_geographic or _LENGTH_UNIT not in codes:
        return crs
    return crs if abs(_UNITS.get(codes[_LENGTH_UNIT], 0) - length_unit(crs)) < 1e-9 else None


def _from_gdal(entries: np.ndarray, doubles: bytes, text: bytes) -> CRS | None:
    """Wrap the keys in a TIFF of one pixel, so that GDAL works out custom projections and units."""
    import rasterio

    entries = entries[entries[:, 0] < _VERTICAL]
    directory = struct.pack("<4H", 1, 1, 0, len(entries)) + entries.tobytes()
    text = text.replace(b"\0", b"|").ljust(8) + b"\0"
    # Width, height, bits, compression, colour space, and the place and size of the pixel.
    shorts = {256: 1, 257: 1, 258: 8, 259: 1, 262: 1, 273: 8, 279: 1}
    # Each with its tag, its TIFF type and the bytes in one value.
    records = [(KEYS, 3, 2, directory), (DOUBLES, 12, 8, doubles.ljust(8, b"\0")), (TEXT, 2, 1, text)]
    tags, body = [struct.pack("<HHII", tag, 3, 1, value) for tag, value in shorts.items()], b""
    start = 8 + 2 + 12 * (len(shorts) + len(records)) + 4
    for tag, kind, size, data in records:
        tags.append(struct.pack("<HHII", tag, kind, len(data) // size, start + len(body)))
        body += data
    tiff = b"II*\0" + struct.pack("<IH", 8, len(tags)) + b"".join(tags) + bytes(4) + body
    try:
        with warnings.catch_warnings(), rasterio.Env(), rasterio.MemoryFile(tiff) as memory:
            warnings.simplefilter("ignore")
            with memory.open() as image:
                return _lookup(image.crs.to_wkt() if image.crs else None)
    except (rasterio.errors.RasterioError, ValueError):
        return None
