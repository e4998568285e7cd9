"""One file of a survey, or one array, whatever its format."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from pyproj import CRS

from gpu_roof.cloud.points import Cloud
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.crs import Bounds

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
def explained(path: Path, kind: str) -> Iterator[None]:
    """Put whatever goes wrong in reading a file of this ``kind`` in plain words."""
    try:
        yield
    except (KeyboardInterrupt, SystemExit, GeneratorExit, GpuRoofError):
        raise
    except OSError as error:
        raise GpuRoofError(f"{path}: cannot be read ({error.strerror or error}). Check the file.") from None
    except BaseException as error:  # The decompressor's panics are not Exceptions.
        raise GpuRoofError(f"{path}: not a sound {kind} file ({error}). Fetch or export it again.") from None


def file_stamp(path: Path) -> str:
    """The place, size and time of change of a file."""
    status = path.stat()
    return f"{path.resolve()} {status.st_size} {status.st_mtime_ns}"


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
