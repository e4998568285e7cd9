"""Telling whether a file was edited since we wrote it, and keeping a copy of it if so.

CSV and GPX have no room for a checksum, so every format carries it in the same place outside its content: the
last digits of the file's time of modification, below a tenth of a second. An edit changes both the content
and that time, and they then disagree. They also disagree after a move to a disk with a coarser clock, and for
a file that another program wrote. So doubt costs a needless copy, not a loss.
"""

import hashlib
import itertools
import os
import shutil
from contextlib import suppress
from pathlib import Path

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.results import shapefile
from gpu_roof.io.results.record import sidecar

_TICK = 100  # Nanoseconds: the finest step of the time of a file on Windows.
_CHECKSUMS = 1_000_000  # As many as there are ticks in a tenth of a second.


def seal(path: Path) -> None:
    """Mark the file at ``path`` as being just as we wrote it."""
    with suppress(OSError):  # An unsealed file is merely copied before it is replaced.
        status = path.stat()
        tenth = status.st_mtime_ns - status.st_mtime_ns % (_TICK * _CHECKSUMS)
        os.utime(path, ns=(status.st_atime_ns, tenth + _TICK * _checksum(path)))


def may_be_edited(path: Path) -> bool:
    """Whether the file at ``path`` exists, and cannot be shown to be as ``seal`` left it."""
    try:
        return path.stat().st_mtime_ns % (_TICK * _CHECKSUMS) != _TICK * _checksum(path)
    except OSError:
        return path.exists()


def keep_copy(path: Path) -> Path:
    """Copy ``path``, and the files that belong with it, to the first free name like NAME.kept-1.gpkg."""
    names = (path.with_name(f"{path.stem}.kept-{number}{path.suffix}") for number in itertools.count(1))
    copy = next(name for name in names if not name.exists())
    try:
        for source, target in zip(
            [*_parts(path), sidecar(path)], [*_parts(copy), sidecar(copy)], strict=True
        ):
            if source.exists():
                shutil.copy2(source, target)
    except OSError as error:
        raise GpuRoofError(
            f"{path}: it may hold edits, and no copy of it could be kept ({error.strerror or error}). "
            "Check the free space, or give the output another name."
        ) from None
    return copy


def write_ahead_log(path: Path) -> Path:
    """Where the saved edits to the GeoPackage at ``path`` wait for as long as QGIS has it open."""
    return path.with_name(path.name + "-wal")


def _parts(path: Path) -> list[Path]:
    """The files that may hold the data of ``path``."""
    if path.suffix.lower() == ".shp":
        return [path, *map(path.with_suffix, shapefile.PARTS)]
    return [path, write_ahead_log(path)]


def _checksum(path: Path) -> int:
    digest = hashlib.sha256()
    for part in _parts(path):
        if part.exists() and part.stat().st_size:
            with part.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    return int.from_bytes(digest.digest()) % _CHECKSUMS
