"""One named field of a cloud's points, such as the labels that someone gave them."""

from collections.abc import Iterable, Iterator
from itertools import tee
from pathlib import Path

import laspy
import numpy as np

from gpu_roof.cloud.points import Cloud
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.surveys.formats import opener_of
from gpu_roof.io.surveys.las import las_records, open_las
from gpu_roof.io.surveys.ply import open_ply, ply_columns
from gpu_roof.io.surveys.text import clouds_of_columns, open_xyz, same_name, xyz_columns
from gpu_roof.io.surveys.tile import explained
from gpu_roof.journal import listing


def read_field(path: Path, field: str) -> Iterator[tuple[Cloud, np.ndarray]]:
    """Each chunk of the file, with its points' values of ``field``."""
    opener = opener_of(path)
    if opener is open_las:
        for cloud, points in las_records(path, laspy.DecompressionSelection.all()):
            yield cloud, np.asarray(points[_stored_name(points.point_format.dimension_names, field, path)])
    elif opener in (open_ply, open_xyz):
        with explained(path, "cloud"):
            first, second = tee(ply_columns(path) if opener is open_ply else xyz_columns(path, field))
            for cloud, columns in zip(clouds_of_columns(first), second, strict=True):
                yield cloud, columns[_stored_name(columns, field, path)]
    else:
        raise GpuRoofError(f"{path}: a raster has no labelled points. Give labelled polygons with --labels.")


def _stored_name(names: Iterable[str], field: str, path: Path) -> str:
    names = list(names)
    alike = [name for name in names if name == field] or [name for name in names if same_name(name, field)]
    if not alike:
        raise GpuRoofError(
            f"{path}: its points have no field {field!r}. Pick one with --label-field; they have "
            f"{listing(names, 40)}. Or give labelled polygons with --labels."
        )
    return alike[0]
