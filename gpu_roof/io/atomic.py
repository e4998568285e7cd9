"""Writing so that no half-written file ever stands under its final name."""

import os
import tempfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from gpu_roof.errors import GpuRoofError


def check_output(path: Path, overwrite: bool, suffixes: Collection[str]) -> None:
    """Refuse, before any long work, a path that could not or should not be written."""
    if path.suffix.lower() not in suffixes:
        raise GpuRoofError(f"{path}: cannot write this format. End the name in {', '.join(suffixes)}.")
    if path.is_dir():
        raise GpuRoofError(f"{path}: this is a folder. Give the name of a file.")
    if path.exists() and not overwrite:
        raise GpuRoofError(f"{path}: the file exists. Give another name, or --overwrite to replace it.")
    folder = next(parent for parent in path.absolute().parents if parent.exists())
    if not folder.is_dir() or not os.access(folder, os.W_OK | os.X_OK):
        raise GpuRoofError(f"{path}: cannot write in {folder}. Choose another folder.")


def check_apart(path: Path, inputs: Collection[Path]) -> None:
    """Refuse to replace an input, even with --overwrite."""
    if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
        raise GpuRoofError(f"{path}: this is one of the inputs. Give the output another name.")


@contextmanager
def staged(path: Path, companions: Collection[str] = ()) -> Iterator[Path]:
    """A path of the same name in a hidden folder. On success, all that was written there moves into place.

    ``companions`` are the suffixes of files that belong with ``path``: old ones must not outlive it.
    """
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=path.parent) as folder:
            draft = Path(folder, path.name)
            yield draft
            files = sorted(Path(folder).iterdir(), key=lambda file: file.name.lower() == path.name.lower())
            for file in files:
                with file.open("rb+") as handle:
                    os.fsync(handle.fileno())
            for old in [path, *map(path.with_suffix, companions)] if companions else []:
                old.unlink(missing_ok=True)
            for file in files[:-1]:
                file.replace(path.parent / file.name)
            files[-1].replace(path)
    except OSError as error:
        cause = error.strerror or error
        raise GpuRoofError(
            f"{path}: could not be written ({cause}). Check the folder and the free space."
        ) from None
