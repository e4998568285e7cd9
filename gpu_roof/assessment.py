"""The result of a job."""

from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

import geopandas as gpd

from gpu_roof.io.atomic import check_output
from gpu_roof.io.results import WRITERS, write_result


@dataclass(frozen=True)
class Assessment:
    """A verdict for each building, and how it was reached."""

    table: gpd.GeoDataFrame
    """One row for each footprint, in order: the result columns, then the footprint's own."""
    metadata: dict[str, Any]
    """Versions, parameters, threshold, backend, and every assumption made about the input."""

    def write(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Save as .gpkg, .geojson, .shp or .csv, or draw the map as .png."""
        path = Path(path)
        check_output(path, overwrite, [*WRITERS, ".png"])
        if path.suffix.lower() == ".png":
            from gpu_roof.report.map import draw_map

            draw_map(self.table, self.metadata, path)
        else:
            write_result(self.table, self.metadata, path)
