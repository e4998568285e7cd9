"""One table in a vector file, whatever its format."""

import warnings
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from pyarrow import ArrowException
from pyogrio.errors import DataLayerError, DataSourceError
from pyproj import CRS
from pyproj.exceptions import CRSError
from shapely.errors import ShapelyError

from gpu_roof.errors import GpuRoofError
from gpu_roof.journal import Journal

MOST_ROWS = 5_000_000
"""That are held at once: a few gigabytes."""
_READ_ERRORS = (DataSourceError, DataLayerError, CRSError, ShapelyError, ArrowException, zipfile.BadZipFile)
_READ_ERRORS_OF_PYTHON = (OSError, EOFError, ValueError, LookupError, NotImplementedError, zlib.error)

Clip = Callable[[CRS | None], np.ndarray]
"""Gives the polygons that wanted rows touch, in the CRS of the rows, or in their own if that is unknown."""


@dataclass(frozen=True)
class Layer:
    """A table that can be read."""

    path: Path
    name: str
    reader: Callable[[str | None, Journal, Clip | None], pd.DataFrame]
    """Takes the arguments of ``read``. It may give rows that the clip does not touch."""
    geometry: str = "Unknown"

    def read(
        self, encoding: str | None = None, journal: Journal | None = None, clip: Clip | None = None
    ) -> gpd.GeoDataFrame:
        """Its rows, indexed by their numbers in the file. The geometry is null where there is none."""
        with explained(self.path):
            table = self.reader(encoding, journal or Journal(quiet=True), clip)
            if not isinstance(table, gpd.GeoDataFrame):
                table = gpd.GeoDataFrame(table, geometry=gpd.GeoSeries([None] * len(table), table.index))
            return touching(table, clip)


def touching(table: gpd.GeoDataFrame, clip: Clip | None) -> gpd.GeoDataFrame:
    """The rows that touch ``clip``, or without one all of them."""
    if clip is None:
        return table
    rows, _ = shapely.STRtree(clip(table.crs)).query(table.geometry.to_numpy(), "intersects")
    return table.iloc[np.unique(rows)]


def check_size(path: Path, rows: int) -> None:
    """Refuse to hold more than ``MOST_ROWS``."""
    if rows > MOST_ROWS:
        raise GpuRoofError(
            f"{path}: it has more than the limit of {MOST_ROWS:,} rows. "
            "Give --clip, which reads only those near the survey."
        )


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Put whatever goes wrong in reading a vector file in plain words."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # Open rings and measured geometries, which are mended.
            yield
    except UnicodeError:
        raise GpuRoofError(
            f"{path}: its text is in another encoding. Name it, as in --encoding cp1252."
        ) from None
    except (*_READ_ERRORS, *_READ_ERRORS_OF_PYTHON) as error:
        cause = str(error).split(";")[0].split("\n")[0].rstrip(".")
        raise GpuRoofError(f"{path}: cannot be read ({cause}). Export it again as a GeoPackage.") from None
