"""A hash of the code and the shipped models that saved work depends on, so that none outlives them."""

import hashlib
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
        files = {path.relative_to(root).as_posix(): path for path in (root / package).rglob("*")}
        for name in sorted(filter(_bears_on_measures, files)):
            digest.update(name.encode() + hashlib.sha256(files[name].read_bytes()).digest())
    return digest.hexdigest()


def _bears_on_measures(name: str) -> bool:
    if name.startswith(tuple(f"gpu_roof/{folder}/" for folder in _AFTER_MEASURING)):
        return False
    return name.endswith(_CODE) or (name.endswith(_MODELS) and not name.startswith(_MODELS_BY_RECIPE))
