"""Model files: versioned JSON or arrays, never a pickle."""

import json
import re
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.atomic import staged
from gpu_roof.methods.heights.tree import Tree
from gpu_roof.methods.scorecard import Scorecard
from gpu_roof.methods.topics.model import TopicModel

_METHODS = Path(__file__).parents[1] / "methods"
SHIPPED = {"triage": _METHODS / "triage.json", "topics": _METHODS / "topics" / "model.npz", "heights": None}
"""The methods that take a model, and the one that each uses by default."""


def read_model(method: str, path: Path | None = None) -> Any:
    """The model of ``method`` in ``path``, or its default."""
    path = path or SHIPPED[method]
    if path is None:
        return Tree()
    try:
        if method == "topics":
            return TopicModel.from_arrays(_arrays(path))
        if zipfile.is_zipfile(path):
            raise ValueError("it is not JSON; a .npz is for topics")
        return (Scorecard if method == "triage" else Tree).from_json(json.loads(path.read_bytes()))
    except OSError as error:
        cause = error.strerror
    except KeyError as error:
        cause = f"it has no {error}"
    except (ValueError, TypeError, RecursionError, EOFError, zipfile.BadZipFile, zlib.error) as error:
        cause = str(error)
    raise GpuRoofError(f"{path}: not a usable model ({cause}). Make one with gpu-roof train {method}.")


def write_model(model: Scorecard | Tree | TopicModel, path: Path) -> None:
    """JSON has each list of numbers on one line, so that a person can read it."""
    with staged(path) as draft, draft.open("wb") as file:
        if isinstance(model, TopicModel):
            np.savez_compressed(file, **model.to_arrays())  # type: ignore[arg-type]
        else:
            text = json.dumps(model.to_json(), indent=2) + "\n"
            file.write(
                re.sub(r"\[[-\d\s.,e]+\]", lambda found: json.dumps(json.loads(found[0])), text).encode()
            )


def _arrays(path: Path) -> dict[str, np.ndarray]:
    with path.open("rb") as file:
        if file.read(2) != b"PK":
            raise ValueError("it is not a .npz file")
        file.seek(0)
        return dict(np.load(file, allow_pickle=False))
