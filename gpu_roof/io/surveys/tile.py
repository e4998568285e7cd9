"""One file of a survey, or one array, whatever its format; and what a format must provide."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import date

import numpy as np
from pyproj import CRS

from gpu_roof.cloud.points import Cloud
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.crs import Bounds
from gpu_roof.io.files import File
from gpu_roof.journal import listing

CHUNK = 1_000_000
"""Points read at a time."""


@dataclass(frozen=True)
class Tile:
    """What a header declares, in the file's own units, and a way to the points."""

    name: str
    count: int
    bounds: Bounds
    """May be wrong: nothing is ever dropped for lying outside."""
    read: Callable[[], Iterator[Cloud]]
    """The points in chunks, in the file's own units. Raises ``GpuRoofError`` if the file is damaged."""
    crs: CRS | None = None
    z_unit: float | None = None
    """Metres in a unit of z."""
    step: float = 0.0
    """Resolution that x and y are stored at."""
    stamp: str = ""
    """Changes when the file does. Blank for data in memory."""
    areas: tuple[tuple[Bounds, Callable[[], Iterator[Cloud]]], ...] = ()
    """Where the file has a spatial index: true bounds and a reader for each part of it."""
    file: File | None = None
    """Where it is, from any working folder. None for data in memory."""
    sample: Callable[[int], Iterator[Cloud]] | None = None
    """Gives about so many points, in a few runs from all through the file, if the format can seek."""
    z_step: float = 0.0
    """Resolution that z is stored at; 0 for floating point."""
    cell: float = 0.0
    """Side of a raster's cell; 0 for a cloud."""
    made: date | None = None
    """The file's date, by its header."""
    whole: str = ""
    """The index that spreads one cloud over this file and others."""
    guesses: tuple[str, ...] = ()
    """What the reader had to assume, to warn of."""
    swapped: bool = False
    """Its x is the northing. Settled with the CRS."""
    z_assumed: bool = False
    """Neither the file nor the user named its height unit. Settled with the CRS."""


@dataclass(frozen=True)
class Listing:
    """The files that a zip or an index holds, and what it declares for those that declare nothing."""

    files: Sequence[File]
    crs: CRS | None = None
    z_unit: float | None = None
    one_cloud: bool = False
    """The files share out the points of one cloud, so they may all cover one place."""
    mixed: bool = False
    """Like a folder, it may also hold files that are not tiles."""


@dataclass(frozen=True)
class SurveyFormat:
    """One kind of file that a survey may come in. ``formats.FORMATS`` lists them all."""

    name: str
    endings: tuple[str, ...]
    """How the names of its files end, in lower case. A folder is searched for these."""
    recognises: Callable[[File, bytes], bool]
    """Whether a file is of this format, given its first bytes."""
    open: Callable[[File], Tile | Listing]
    """Reads the header. Raises ``GpuRoofError`` with the cause and the remedy."""
    read_field: Callable[[File, str], Iterator[tuple[Cloud, np.ndarray]]] | None = None
    """Gives each chunk with its points' values of a named field, if the format has fields."""


class PictureError(GpuRoofError):
    """A raster holds a picture, not heights. In a folder of tiles, it is passed over."""


@dataclass(frozen=True)
class DatedCloud(Cloud):
    """Points that were all measured within one hour."""

    hour: float = np.nan
    """Counted from the start of GPS time, on 6 January 1980; or, if under 169, from that of a week."""


def hour_of(cloud: Cloud) -> float:
    """The GPS hour of a chunk as it was read; NaN if that is not recorded."""
    return cloud.hour if isinstance(cloud, DatedCloud) else np.nan


def dated(cloud: Cloud, hour: float) -> Cloud:
    """``cloud`` with its GPS ``hour``, if that is known."""
    return cloud if np.isnan(hour) else replace(DatedCloud(**vars(cloud)), hour=hour)


class Palette:
    """Brings the colours of one file to eight bits.

    Many writers put 8-bit values in 16-bit fields, or leave them all zero, and text may hold fractions. So
    the depth is that of the brightest value yet seen.
    """

    def __init__(self) -> None:
        self.brightest = 0.0

    @property
    def bits(self) -> int | None:
        """8 or 16, or None while all has been black."""
        return None if self.brightest == 0 else 8 if self.brightest < 256 else 16

    def colours(self, bands: Sequence[np.ndarray]) -> np.ndarray | None:
        """(N, 3) uint8 from red, green and blue; None while all has been black."""
        rgb = np.column_stack(bands)
        fractions = rgb.dtype.kind == "f"
        rgb = np.nan_to_num(rgb).clip(0, 65535) if fractions else rgb
        self.brightest = max(self.brightest, float(rgb.max(initial=0)))
        if self.bits is None:
            return None
        if fractions and self.brightest <= 1:
            return np.rint(rgb * 255).astype(np.uint8)
        return (rgb // 256 if self.bits == 16 else rgb).astype(np.uint8)


@contextmanager
def explained(path: File, kind: str) -> Iterator[None]:
    """Put whatever goes wrong in reading a file of this ``kind`` in plain words."""
    try:
        yield
    except (KeyboardInterrupt, SystemExit, GeneratorExit, GpuRoofError):
        raise
    except OSError as error:
        raise GpuRoofError(f"{path}: cannot be read ({error.strerror or error}). Check the file.") from None
    except BaseException as error:  # The decompressor's panics are not Exceptions.
        raise GpuRoofError(f"{path}: not a sound {kind} file ({error}). Fetch or export it again.") from None


def field_name(stored: Iterable[str], wanted: str, file: File) -> str:
    """The one of the ``stored`` names of fields that is ``wanted``, or an error that lists them."""
    names = list(stored)
    alike = [name for name in names if name == wanted] or [name for name in names if same_name(name, wanted)]
    if not alike:
        raise GpuRoofError(
            f"{file}: its points have no field {wanted!r}. Pick one with --label-field; they have "
            f"{listing(names, 40)}. Or give labelled polygons with --labels."
        )
    return alike[0]


def same_name(stored: str, wanted: str) -> bool:
    """Whether a field is the one asked for, in any case. CloudCompare puts "scalar_" before a name."""
    return bool(wanted) and wanted.lower() in (stored.lower(), stored.lower().removeprefix("scalar_"))


def array_tile(points: object) -> Tile:
    """A tile of an (N, 3) array."""
    try:
        cloud = points if isinstance(points, Cloud) else Cloud.from_xyz(np.asarray(points, dtype=np.float64))
    except (TypeError, ValueError):
        cloud = None
    if cloud is None or cloud.xyz.shape[1:] != (3,):
        found = type(points).__name__ if cloud is None else f"shape {cloud.xyz.shape}"
        raise GpuRoofError(f"A cloud must be a path, a LasData or an array of shape (N, 3), not {found}.")
    finite = cloud.finite()
    bounds = finite.bounds() if len(finite) else (0.0, 0.0, 0.0, 0.0)
    return Tile("the point array", len(finite), bounds, lambda: iter([finite]))
