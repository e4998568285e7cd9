"""Decompressing LAZ in other processes, ahead of need.

The decompressor holds Python's lock while it works, so in this process it would stall every other thread.
Runs of points wait in nameless temporary files. Those that the audit has read are kept for the job itself.
This module loads no NumPy, so that the first runs can start while the libraries are still being imported.
"""

import atexit
import os
import struct
import subprocess
import sys
import tempfile
import threading
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from itertools import islice
from pathlib import Path

FEWEST_POINTS = 30_000
"""Of a file. A smaller one is decompressed in less time than a process takes to start."""
MOST_KEPT = 150_000_000
"""Bytes of points that may wait for a reader."""
_MOST_FILES_AHEAD = 8

_kept: dict[tuple[Path, int, int], list["_Run"]] = {}
"""By a file's path, size and time, the oldest first."""
_kept_lock = threading.Lock()


class _Run:
    """Some points that one process is decompressing, or has."""

    def __init__(self, path: Path, first: int, stop: int, record_size: int, threads: int = 0) -> None:
        self.first, self.stop, self.size = first, stop, (stop - first) * record_size
        self.file = tempfile.TemporaryFile(buffering=0)  # noqa: SIM115  ``drop`` closes it.
        try:
            self.process = subprocess.Popen(
                [*_command(), path, str(first), str(stop), str(record_size)],
                stdin=subprocess.DEVNULL,
                stdout=self.file,
                stderr=subprocess.DEVNULL,
                env=os.environ | {"RAYON_NUM_THREADS": str(threads)} if threads else None,
            )
        except OSError:
            self.file.close()
            raise

    def read_into(self, target: memoryview, offset: int) -> bool:
        """Wait for it, and fill ``target`` from ``offset`` bytes in. False if it failed."""
        if self.process.wait():
            return False
        self.file.seek(offset)
        return self.file.readinto(target) == len(target)

    def drop(self) -> None:
        self.process.kill()
        self.process.wait()
        self.file.close()


class Decoder:
    """The runs of one file. Once one has failed, it gives no more, and the caller reads the file itself."""

    def __init__(self, path: Path, record_size: int) -> None:
        facts = path.stat()
        self._path, self._record_size, self._working = path, record_size, bool(_command())
        self._key = path.absolute(), facts.st_size, facts.st_mtime_ns
        with _kept_lock:
            self._runs = _kept.pop(self._key, [])

    def start(self, first: int, stop: int, threads: int = 0) -> None:
        """Begin on those of the points from ``first`` up to ``stop`` that no run has yet."""
        try:
            for gap in list(self._gaps(first, stop)) if self._working else []:
                self._runs.append(_Run(self._path, *gap, self._record_size, threads))
        except OSError:
            self._working = False

    def read_into(self, target: memoryview, first: int) -> bool:
        """Fill ``target`` with the records from ``first`` on, which have been started. False on a failure."""
        size = self._record_size
        for run in self._runs:
            low, high = max(first, run.first), min(first + len(target) // size, run.stop)
            if low < high and self._working:
                own = target[(low - first) * size : (high - first) * size]
                self._working = run.read_into(own, (low - run.first) * size)
        return self._working

    def drop_before(self, point: float) -> None:
        """Let go of the runs that end by ``point``."""
        for run in [run for run in self._runs if run.stop <= point]:
            self._runs.remove(run)
            run.drop()

    def close(self, keep: bool) -> None:
        """With ``keep``, the next decoder of this file gets its runs."""
        if not keep or not self._working:
            return self.drop_before(float("inf"))
        with _kept_lock:
            replaced, _kept[self._key] = _kept.pop(self._key, []), self._runs
        for run in replaced:
            run.drop()
        return drop_kept(MOST_KEPT)

    def _gaps(self, first: int, stop: int) -> Iterator[tuple[int, int]]:
        for run in sorted(self._runs, key=lambda run: run.first):
            if first < min(run.first, stop):
                yield first, min(run.first, stop)
            first = max(first, run.stop)
        if first < stop:
            yield first, stop


@atexit.register
def drop_kept(down_to: int = 0) -> None:
    """Let go of the oldest runs that wait for a reader, until only so many bytes do."""
    with _kept_lock:
        while sum(run.size for runs in _kept.values() for run in runs) > down_to:
            for run in _kept.pop(next(iter(_kept))):
                run.drop()


def decode_ahead(paths: Iterable[Path]) -> None:
    """Begin on the first LAZ files in or among ``paths``. What is wrong with one is for its reader to say."""
    room = MOST_KEPT
    with suppress(OSError, struct.error):
        files = (file for path in paths for file in (path.iterdir() if path.is_dir() else [path]))
        compressed = (file for file in files if file.suffix.lower() == ".laz" and file.is_file())
        for path in islice(compressed, _MOST_FILES_AHEAD):
            count, record_size = _points_in(path)
            count = min(count, room // max(record_size, 1))
            if count >= FEWEST_POINTS and record_size:
                decoder = Decoder(path, record_size)
                decoder.start(0, count, threads=max((os.cpu_count() or 1) - 1, 1))  # One core is importing.
                decoder.close(keep=True)
                room -= count * record_size


def _points_in(path: Path) -> tuple[int, int]:
    """The number of points in a header, and the bytes of each."""
    with path.open("rb") as file:
        header = file.read(255)
    minor_version, record_size, count = struct.unpack_from("<25xB79xHI", header)
    return struct.unpack_from("<Q", header, 247)[0] if minor_version >= 4 else count, record_size


@cache
def _command() -> list[str]:
    """Empty where there is no Python to start, as inside a desktop GIS."""
    library = find_spec("lazrs")
    if not (library and library.origin and Path(sys.executable or "").name.lower().startswith("python")):
        return []
    program = Path(__file__).with_name("laz_process.py")
    return [sys.executable, "-I", "-S", str(program), str(Path(library.origin).parents[1])]
