"""One named field of a cloud's points, such as the labels that someone gave them."""

from collections.abc import Iterator

import numpy as np

from gpu_roof.cloud.points import Cloud
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.files import File
from gpu_roof.io.surveys.formats import format_of


def read_field(file: File, field: str) -> Iterator[tuple[Cloud, np.ndarray]]:
    """Each chunk of the file, with its points' values of ``field``."""
    reader = format_of(file).read_field
    if reader is None:
        raise GpuRoofError(f"{file}: a raster has no labelled points. Give labelled polygons with --labels.")
    return reader(file, field)
