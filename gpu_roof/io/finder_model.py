"""The file of the classifier that finds buildings."""

from functools import cache
from pathlib import Path

from gpu_roof.cloud.finding import classifier
from gpu_roof.cloud.finding.finder import Finder
from gpu_roof.io.models import read_array_model

SHIPPED = Path(classifier.__file__).with_name("model.npz")


def read_finder(path: Path) -> Finder:
    """The model in a file from ``gpu-roof train finder``."""
    return read_array_model(path, "finder", Finder.from_arrays)


@cache
def shipped_finder() -> Finder:
    """The default model. It is read once."""
    return read_finder(SHIPPED)
