"""The record of how a result was made, and the file that holds it where the format has no room."""

import json
from pathlib import Path
from typing import Any

FORMAT_VERSION = 2
"""Of the columns and the record together. Raise it, and migrate on reading, when either changes meaning.

In format 1, ``grade`` and ``damaged`` were always the model's. Since format 2, a checked verdict may stand
there, and the model's grade is in ``model_said``.
"""
KEY = "gpu_roof"
"""The name of the record, inside a file that has room for it."""
LAYER = "buildings"

Record = dict[str, Any]


def sidecar(path: Path) -> Path:
    """Where the record of the result at ``path`` goes when its format has no room for it."""
    return path.with_name(path.name + ".json")


def write_sidecar(record: Record, path: Path) -> None:
    """Store ``record`` beside the result at ``path``."""
    sidecar(path).write_text(json.dumps(record, indent=2))


def read_sidecar(path: Path) -> Record:
    """The record that is stored beside the result at ``path``."""
    return json.loads(sidecar(path).read_bytes())
