"""The folder where a run keeps its finished work, and the points that it is working on."""

import hashlib
import json
import shutil
import tempfile
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.atomic import passing_folder, staged
from gpu_roof.streaming.code_stamp import code_stamp

FORMAT_VERSION = 1

Arrays = dict[str, np.ndarray]


def checkpoint_folder(result: Path) -> Path:
    """Where the work behind ``result`` is kept."""
    return result.with_name(f".{result.name}.state")


def fingerprint(*parts: object) -> str:
    """A name for a piece of work, from ``parts`` and from the code that does the work."""
    return hashlib.sha256(json.dumps([code_stamp(), parts], default=str).encode()).hexdigest()[:32]


class Checkpoints:
    """Finished work by fingerprint. Work on other inputs or settings has another, so it is never mistaken."""

    def __init__(self, folder: Path | None = None, resume: bool = False) -> None:
        self.folder, self.resume = folder, resume
        self.used: set[str] = set()
        self.reused = self.computed = 0

    def has_work(self) -> bool:
        """Whether an earlier run left any."""
        return self.folder is not None and any(self.folder.glob("*.npz"))

    def load(self, key: str) -> Arrays | None:
        """What an earlier run saved under ``key``, if resuming. A damaged file is as good as none."""
        if self.folder is None or not self.resume:
            return None
        try:
            with (self.folder / f"{key}.npz").open("rb") as file:
                arrays = dict(np.load(file, allow_pickle=False))
            version = int(arrays.pop("format"))
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, NotImplementedError):
            return None
        if version > FORMAT_VERSION:
            raise GpuRoofError(f"{self.folder}: saved by a newer gpu-roof. Upgrade, or leave out --resume.")
        self.used.add(key)
        return arrays

    def save(self, key: str, arrays: Arrays) -> None:
        """Keep ``arrays``, whole or not at all."""
        if self.folder is not None:
            self.used.add(key)
            with staged(self.folder / f"{key}.npz") as draft:
                np.savez(draft, format=FORMAT_VERSION, **arrays)  # type: ignore[arg-type]

    def finish(self, keep: bool) -> None:
        """Drop the work that no longer applies, or without ``keep`` all of it."""
        if self.folder is not None and not keep:
            shutil.rmtree(self.folder, ignore_errors=True)
        elif self.folder is not None:
            _remove([path for path in self.folder.iterdir() if path.stem not in self.used])

    @contextmanager
    def scratch(self) -> Iterator[Path]:
        """A folder for decoded points. It is beside the result, where a cluster's workers can see it too."""
        if self.folder is None:
            private = tempfile.TemporaryDirectory(prefix="gpu-roof-", ignore_cleanup_errors=True)
            with private, passing_folder(Path(private.name), "points-") as folder:
                yield folder
            return
        _remove(list(self.folder.glob("points-*")))  # Left by a run that was killed.
        try:
            with passing_folder(self.folder, "points-") as folder:
                yield folder
        finally:
            with suppress(OSError):
                self.folder.rmdir()  # Only if it is empty.


def _remove(paths: Collection[Path]) -> None:
    for path in paths:
        shutil.rmtree(path, ignore_errors=True) if path.is_dir() else path.unlink(missing_ok=True)
