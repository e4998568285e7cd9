"""Clouds from named columns, as text and PLY files store them."""

import re
from collections.abc import Callable, Iterable, Iterator
from itertools import tee

import numpy as np

from gpu_roof.cloud.points import Cloud
from gpu_roof.io.files import File, file_stamp
from gpu_roof.io.surveys.geokeys import from_sidecar
from gpu_roof.io.surveys.tile import Palette, Tile, explained, field_name

BANDS = ("red", "green", "blue")
_NAMES = {
    "x": ("x", "e", "east", "easting", "lon", "long", "longitude"),
    "y": ("y", "n", "north", "northing", "lat", "latitude"),
    "z": ("z", "h", "height", "elev", "elevation", "alt", "altitude"),
    "class": ("class", "classification"),
    "return": ("returnnumber",),
    "returns": ("numberofreturns",),
    "red": ("r", "red", "diffusered", "rf"),
    "green": ("g", "green", "diffusegreen", "gf"),
    "blue": ("b", "blue", "diffuseblue", "bf"),
}
_ROLES = {name: role for role, names in _NAMES.items() for name in names}
_ORNAMENT = re.compile(r"^scalar_|\([^()]*\)|\[[^\[\]]*\]|[^a-z]")
"""What a name is read without: CloudCompare's prefix, a unit in brackets, and all but letters."""

Columns = dict[str, np.ndarray]


def role_of(name: str) -> str | None:
    """What a column of this name holds, such as "x" or "red"; None if it is of no use."""
    return _ROLES.get(_ORNAMENT.sub("", name.lower()))


def clouds_of_columns(chunks: Iterable[Columns]) -> Iterator[Cloud]:
    """Clouds from the chunks of one file, whose columns have any of the usual names."""
    palette = Palette()
    return (_cloud(columns, palette) for columns in chunks)


def field_of_columns(file: File, chunks: Iterable[Columns], field: str) -> Iterator[tuple[Cloud, np.ndarray]]:
    """Each chunk as a cloud, with its values of ``field``."""
    with explained(file, "cloud"):
        first, second = tee(chunks)
        for cloud, columns in zip(clouds_of_columns(first), second, strict=True):
            yield cloud, columns[field_name(columns, field, file)]


def scanned_tile(file: File, read: Callable[[], Iterator[Cloud]]) -> Tile:
    """The tile of a format with no bounds and no CRS of its own. A .prj beside it gives the CRS."""
    chunks, blank = [], 0
    for stored in read():
        cloud = stored.finite()
        chunks += [(*cloud.bounds(), len(cloud))] if len(cloud) else []
        blank += len(stored) - len(cloud)
    west, south, east, north, counts = zip(*chunks or [(0.0, 0.0, 0.0, 0.0, 0)], strict=True)
    declared = from_sidecar(file)
    return Tile(
        str(file),
        sum(counts),
        (min(west), min(south), max(east), max(north)),
        read,
        declared.crs,
        declared.z_unit,
        stamp=file_stamp(file),
        file=file.absolute(),
        guesses=(f"{file}: {blank:,} of its points lack an x, a y or a z, and are left out.",)
        if blank
        else (),
    )


def _cloud(columns: Columns, palette: Palette) -> Cloud:
    found = {role_of(name): values for name, values in reversed(columns.items())}
    if not {"x", "y", "z"} <= set(found):
        raise ValueError("it has no x, y and z")
    none = np.zeros(len(found["x"]))
    with np.errstate(invalid="ignore"):  # Damaged bytes may spell a signalling NaN.
        number, classes = found.get("return", none), np.nan_to_num(found.get("class", none)).clip(0, 255)
        xyz = np.column_stack([found[axis].astype(np.float64) for axis in "xyz"])
    colour = palette.colours([found[band] for band in BANDS]) if set(BANDS) <= set(found) else None
    return Cloud(xyz, classes.astype(np.uint8), (number > 0) & (number < found.get("returns", none)), colour)
