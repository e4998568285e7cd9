"""Model files: versioned JSON or arrays, never a pickle. Each method says what its own hold."""

import json
import re
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.atomic import staged

Model = TypeVar("Model")

MOST_BYTES = 512 << 20
"""In a model, once it is unpacked. The shipped ones have a few megabytes."""
_LIST_OF_NUMBERS = re.compile(r"\[[-\d\s.,e]+\]")
_DAMAGE = (
    ArithmeticError,
    AttributeError,
    IndexError,
    RuntimeError,
    EOFError,
    zipfile.BadZipFile,
    zlib.error,
)
"""What else a damaged file makes a parser raise."""


def read_json_model(path: Path, method: str, parse: Callable[[Any], Model]) -> Model:
    """The model that ``parse`` makes of a JSON file. ``parse`` raises ``ValueError`` with the cause."""
    with _explained(path, method):
        if zipfile.is_zipfile(path):
            raise ValueError("it is not JSON; a .npz is for topics")
        _check_size(path.stat().st_size)
        return parse(json.loads(path.read_bytes()))


def read_array_model(path: Path, method: str, parse: Callable[[dict[str, np.ndarray]], Model]) -> Model:
    """The model that ``parse`` makes of a .npz file. ``parse`` raises ``ValueError`` with the cause."""
    with _explained(path, method), path.open("rb") as file:
        if file.read(2) != b"PK":
            raise ValueError("it is not a .npz file")
        with zipfile.ZipFile(file) as archive:
            _check_size(sum(entry.file_size for entry in archive.infolist()))
        file.seek(0)
        return parse(dict(np.load(file, allow_pickle=False)))


def write_json_model(data: dict[str, Any], path: Path) -> None:
    """Each list of numbers goes on one line, so that a person can read the file."""
    text = _LIST_OF_NUMBERS.sub(lambda found: json.dumps(json.loads(found[0])), json.dumps(data, indent=2))
    with staged(path) as draft:
        draft.write_bytes(f"{text}\n".encode())


def write_array_model(arrays: dict[str, Any], path: Path) -> None:
    """Write a compressed .npz file."""
    with staged(path) as draft, draft.open("wb") as file:
        np.savez_compressed(file, **arrays)


def check_model_header(data: Any, method: str, versions: Collection[int]) -> None:
    """Raises ``ValueError`` unless the JSON ``data`` is a model of ``method``, in one of these formats."""
    if not isinstance(data, dict) or data.get("method") != method:
        raise ValueError(f"it is not a {method} model")
    if data.get("format") not in versions:
        raise ValueError(
            f"its format is {data.get('format')!r}, and this release reads up to {max(versions)}"
        )


def _check_size(size: int) -> None:
    if size > MOST_BYTES:
        raise ValueError(f"it is over the limit of {MOST_BYTES >> 20} MB")


@contextmanager
def _explained(path: Path, method: str) -> Iterator[None]:
    try:
        yield
        return
    except OSError as error:
        cause = error.strerror
    except KeyError as error:
        cause = f"it has no {error}"
    except MemoryError:
        cause = "it claims more numbers than it holds"
    except (ValueError, TypeError, *_DAMAGE) as error:
        cause = str(error)
    raise GpuRoofError(f"{path}: not a usable model ({cause}). Make one with gpu-roof train {method}.")
