"""A hash of the code and the shipped models that saved work depends on, so that none outlives them."""

import hashlib
import os
from collections.abc import Iterator
from functools import cache
from pathlib import Path

_ROOT = Path(__file__).parents[2]
_PACKAGES = ("gpu_roof", "cpu_fallback")
_CODE, _MODELS = (".py", ".cu", ".cuh"), (".json", ".npz")
_AFTER_MEASURING = (
    "cli",
    "evaluation",
    "io/results",
    "report",
    "response",
    "simulation",
    "workflows",
)
"""Folders of gpu_roof that no saved work goes through. A new folder counts until it is listed here."""
_MODELS_BY_RECIPE = "gpu_roof/methods/"
"""A method whose measures need its model puts that in its own key. The others' models only judge."""


@cache
def code_stamp(root: Path = _ROOT) -> str:
    """The same for two installations only if they measure alike."""
    digest = hashlib.sha256()
    for package in _PACKAGES:
        for name in sorted(filter(_bears_on_measures, _files(root, package))):
            digest.update(name.encode() + hashlib.sha256((root / name).read_bytes()).digest())
    return digest.hexdigest()


def _files(root: Path, folder: str) -> Iterator[str]:
    for entry in os.scandir(root / folder):
        if not entry.is_dir():
            yield f"{folder}/{entry.name}"
        elif entry.name != "__pycache__":
            yield from _files(root, f"{folder}/{entry.name}")


def _bears_on_measures(name: str) -> bool:
    if name.startswith(tuple(f"gpu_roof/{folder}/" for folder in _AFTER_MEASURING)):
        return False
    return name.endswith(_CODE) or (name.endswith(_MODELS) and not name.startswith(_MODELS_BY_RECIPE))
