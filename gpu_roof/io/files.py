"""Files on this machine, loose or in a zip. Nothing is ever fetched from elsewhere."""

import re
import zipfile
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path, PurePosixPath
from typing import IO, Self

from gpu_roof.errors import GpuRoofError

HEAD = 1024
"""Bytes at the start of a file that tell its format. GDAL looks at as many."""
MOST_NESTING = 3
"""Indexes, zips and VRTs, one within another. Real ones go two deep; more is taken for a loop."""
MOST_INDEX_BYTES = 256 << 20
"""Size of an index or a VRT. At about a kilobyte a tile, this holds a country."""
MOST_MEMBERS = 100_000
"""Files in a zip."""
MOST_SWELLING, HARMLESS_BYTES = 200, 256 << 20
"""A zip may unpack to this many times its size, or else to this many bytes. Real data swells under 30×."""

_ELSEWHERE = re.compile(r"^\s*[\\/]{2}|^\s*[\\/]vsi|://", re.IGNORECASE)


@dataclass(frozen=True)
class Member:
    """A file in a zip, with as much of a ``Path`` as the readers use. It is read in place."""

    archive: Path
    inner: PurePosixPath

    def __str__(self) -> str:
        return f"{self.archive}/{self.inner}"

    @property
    def name(self) -> str:
        """The last part of its path."""
        return self.inner.name

    @property
    def suffix(self) -> str:
        """Its last dot and what follows."""
        return self.inner.suffix

    def with_suffix(self, suffix: str) -> Self:
        """The member beside it that has this suffix."""
        return replace(self, inner=self.inner.with_suffix(suffix))

    def absolute(self) -> Self:
        """The same member, from any working folder."""
        return replace(self, archive=self.archive.absolute())

    def is_file(self) -> bool:
        """Whether the zip holds it."""
        return str(self.inner) in _sizes(self.archive, file_stamp(self.archive))

    def open(self, mode: str = "rb") -> IO[bytes]:
        """Its bytes. The zip stays open until they are closed."""
        with zipfile.ZipFile(self.archive) as archive:
            return archive.open(str(self.inner))


File = Path | Member


def file_size(file: File) -> int:
    """The bytes in a file, once unpacked."""
    if isinstance(file, Path):
        return file.stat().st_size
    return _sizes(file.archive, file_stamp(file.archive))[str(file.inner)]


@lru_cache(maxsize=4)
def _sizes(path: Path, stamp: str) -> dict[str, int]:
    """The unpacked size of each file in a zip, by name."""
    with zipfile.ZipFile(path) as archive:
        return {entry.filename: entry.file_size for entry in archive.infolist()}


def file_stamp(file: File) -> str:
    """The place, size and time of change of a file."""
    if isinstance(file, Member):
        return f"{file_stamp(file.archive)} {file.inner}"
    status = file.stat()
    return f"{file.resolve()} {status.st_size} {status.st_mtime_ns}"


def gdal_name(file: File) -> str:
    """What GDAL calls a file. It is absolute, so that no name can pass for a driver's prefix."""
    if isinstance(file, Member):
        return f"/vsizip/{{{file.archive.absolute().as_posix()}}}/{file.inner}"
    return str(file.absolute())


def read_start(file: File, size: int = HEAD) -> bytes:
    """The first ``size`` bytes of a file, or all if it has fewer."""
    with file.open("rb") as stream:
        return stream.read(size)


def read_index(file: File) -> bytes:
    """The whole of a file that lists other files."""
    if file_size(file) > MOST_INDEX_BYTES:
        raise GpuRoofError(
            f"{file}: it is over the limit of {MOST_INDEX_BYTES >> 20} MB for an index. Give its tiles."
        )
    return read_start(file, file_size(file))


def is_hidden(parts: Iterable[str]) -> bool:
    """Whether a path with these parts is a system's own, such as the shadow files that macOS leaves."""
    return any(part.startswith((".", "__MACOSX")) for part in parts)


def zip_members(path: Path) -> list[Member]:
    """The files in a zip, by name. Raises ``zipfile.BadZipFile`` if it is damaged."""
    with zipfile.ZipFile(path) as archive:
        entries = [entry for entry in archive.infolist() if not entry.is_dir()]
    unpacked = sum(entry.file_size for entry in entries)
    faults = {
        f"it holds more than the limit of {MOST_MEMBERS:,} files": len(entries) > MOST_MEMBERS,
        f"it unpacks to more than the limit of {MOST_SWELLING} times its size": (
            unpacked > max(MOST_SWELLING * file_size(path), HARMLESS_BYTES)
        ),
        "it is encrypted": any(entry.flag_bits & 1 for entry in entries),
        "it is packed by another method than deflate": any(
            entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for entry in entries
        ),
    }
    for cause, found in faults.items():
        if found:
            raise GpuRoofError(f"{path}: {cause}. If you trust it, unpack it and give the folder.")
    names = sorted(PurePosixPath(entry.filename) for entry in entries)
    return [Member(path, name) for name in names if not is_hidden(name.parts)]


def refuse_remote(index: File, reference: str) -> None:
    """Refuse a ``reference`` in ``index`` that is a URL, a network share or one of GDAL's virtual paths."""
    if _ELSEWHERE.search(reference):
        raise GpuRoofError(
            f"{index}: it points off this machine, to {reference.strip()[:200]}, and nothing is fetched. "
            "Download the files, and give their folder."
        )
