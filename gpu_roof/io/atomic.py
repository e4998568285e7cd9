"""Writing so that no half-written file ever stands under its final name."""

import os
import shutil
import uuid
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
def passing_folder(parent: Path, prefix: str) -> Iterator[Path]:
    """A new folder in ``parent``, removed afterwards.

    Unlike one from ``tempfile``, it has the permissions of any other. On Windows, a file made in an
    owner-only folder stays owner-only when it is moved out.
    """
    folder = parent.absolute() / f"{prefix}{uuid.uuid4().hex[:12]}"
    folder.mkdir(parents=True)
    try:
        yield folder
    finally:
        for _ in range(2):  # Another thread may add a file during the first try.
            shutil.rmtree(folder, ignore_errors=True)


@contextmanager
def staged(path: Path, companions: Collection[str] = ()) -> Iterator[Path]:
    """A path of the same name in a hidden folder. On success, all that was written there moves into place.

    ``companions`` are the suffixes of files that belong with ``path``: old ones must not outlive it.
    """
    try:
        with passing_folder(path.parent, ".writing-") as folder:
            yield folder / path.name
            # The main file moves last, so that it never stands without its companions.
            files = sorted(folder.iterdir(), key=lambda file: file.name.lower() == path.name.lower())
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
            f"{path}: could not be written ({cause}). Check the folder and the free space, "
            "and that no other program has the file open."
        ) from None
