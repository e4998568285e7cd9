"""The result of a job."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import geopandas as gpd

from gpu_roof.io.atomic import check_output
from gpu_roof.io.results import WRITERS, write_result
from gpu_roof.io.survey import Survey


@dataclass(frozen=True)
class Assessment:
    """A verdict for each building, and how it was reached."""

    table: gpd.GeoDataFrame
    """One row for each footprint, in order: the result columns, then the footprint's own."""
    metadata: dict[str, Any]
    """Versions, parameters, threshold, backend, and every assumption made about the input."""
    holes: gpd.GeoDataFrame | None = field(default=None, repr=False)
    """With the heights method, each roof hole: the id of its ``building``, its ``area`` and its outline."""
    _survey: Survey | None = field(default=None, repr=False)

    def write(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Save as .gpkg, .geojson, .shp, .csv or .kml; draw the map as .png; or write the report as .html."""
        path = Path(path)
        check_output(path, overwrite, [*WRITERS, ".png", ".html"])
        if path.suffix.lower() == ".png":
            from gpu_roof.report.map import draw_map

            draw_map(self.table, self.metadata, path)
        elif path.suffix.lower() == ".html":
            from gpu_roof.report.page import write_page

            write_page(self.table, self.metadata, self._survey, path)
        else:
            write_result(self.table, self.metadata, path)
