"""The CRS and the height unit that a LAS header declares, as WKT or as GeoTIFF keys."""

import struct
import warnings
from functools import lru_cache

import numpy as np
from pyproj import CRS
from pyproj.exceptions import CRSError

from gpu_roof.io.crs import height_unit, is_map_crs, length_unit

WKT, KEYS, DOUBLES, TEXT = 2112, 34735, 34736, 34737
"""Record ids in the header. The last three are also the TIFF tags of the same data."""

_MODEL, _GEOGRAPHIC, _PROJECTED, _LENGTH_UNIT, _VERTICAL, _HEIGHT_UNIT = 1024, 2048, 3072, 3076, 4096, 4099
_UNITS = {9001: 1.0, 9002: 0.3048, 9003: 1200 / 3937}
_USER_DEFINED = 32767


@lru_cache(maxsize=64)
def declared_crs(wkt: bytes, keys: bytes, doubles: bytes, text: bytes) -> tuple[CRS | None, float | None]:
    """The CRS, and the metres in a unit of z, from the four records. Either is None if not declared."""
    entries = np.frombuffer(keys[8 : len(keys) // 8 * 8], "<u2").reshape(-1, 4)
    entries = entries[entries[:, 0] > 0]
    codes = {int(key): int(value) for key, location, _, value in entries if location == 0}
    crs = _lookup(wkt.split(b"\0")[0].decode(errors="replace"))
    if not is_map_crs(crs) and len(entries):
        crs = _from_codes(codes) or _from_gdal(entries, doubles, text)
        # Readers fall back on the datum's degrees when they cannot make out a projection.
        if crs is not None and crs.is_geographic and codes.get(_MODEL) == 1:
            crs = None
    crs = crs if is_map_crs(crs) else None
    unit = (height_unit(crs) if crs else None) or _UNITS.get(codes.get(_HEIGHT_UNIT, 0))
    vertical = None if unit else _lookup(codes.get(_VERTICAL))
    return crs, length_unit(vertical) if vertical is not None and vertical.is_vertical else unit


def _lookup(definition: str | int | None) -> CRS | None:
    try:
        return CRS.from_user_input(definition) if definition and definition != _USER_DEFINED else None
    except CRSError:
        return None


def _from_codes(codes: dict[int, int]) -> CRS | None:
    """The usual case: an EPSG code, in its own unit."""
    crs = _lookup(codes.get(_GEOGRAPHIC if codes.get(_MODEL) == 2 else _PROJECTED))
    if crs is None or not is_map_crs(crs) or crs.is_geographic or _LENGTH_UNIT not in codes:
        return crs
    return crs if abs(_UNITS.get(codes[_LENGTH_UNIT], 0) - length_unit(crs)) < 1e-9 else None


def _from_gdal(entries: np.ndarray, doubles: bytes, text: bytes) -> CRS | None:
    """Wrap the keys in a TIFF of one pixel, so that GDAL works out custom projections and units."""
    import rasterio

    entries = entries[entries[:, 0] < _VERTICAL]
    directory = struct.pack("<4H", 1, 1, 0, len(entries)) + entries.tobytes()
    text = text.replace(b"\0", b"|").ljust(8) + b"\0"
    shorts = {256: 1, 257: 1, 258: 8, 259: 1, 262: 1, 273: 8, 279: 1}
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
