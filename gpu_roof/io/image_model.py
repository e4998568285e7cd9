"""The file of the model that finds buildings in images."""

from functools import cache
from pathlib import Path

from gpu_roof.imagery import model
from gpu_roof.imagery.model import ImageModel
from gpu_roof.io.models import read_array_model

SHIPPED = Path(model.__file__).with_name("model.npz")


def read_image_model(path: Path) -> ImageModel:
    """The model in a file from ``gpu-roof train footprints``."""
    return read_array_model(path, "footprints", ImageModel.from_arrays)


@cache
def shipped_image_model() -> ImageModel:
    """The default model. It is read once."""
    return read_image_model(SHIPPED)
