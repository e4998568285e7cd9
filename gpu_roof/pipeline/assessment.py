"""The result of a job."""

from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any, Self

import geopandas as gpd

from gpu_roof.io.atomic import check_output
from gpu_roof.io.results.formats import WRITERS, write_result
from gpu_roof.io.surveys.survey import Survey


@dataclass(frozen=True)
class Assessment:
    """A verdict for each building, and how it was reached. ``gpu_roof.assess`` makes one.

    Examples
    --------
    >>> result = gpu_roof.assess("tiles/", "buildings.gpkg")
    >>> result.table[result.table.grade == "Destroyed"]
    >>> result.write("report.html")
    """

    table: gpd.GeoDataFrame
    """One row for each footprint, in order: the result columns, then the footprint's own."""
    metadata: dict[str, Any]
    """Versions, parameters, threshold, backend, and every assumption made about the input."""
    holes: gpd.GeoDataFrame | None = field(default=None, repr=False)
    """With the heights method, each roof hole: the id of its ``building``, its ``area`` and its outline."""
    _survey: Survey | None = field(default=None, repr=False)
    layers: dict[str, gpd.GeoDataFrame] = field(default_factory=dict, repr=False)
    """Every layer of polygons that the method found, by name, with the same columns as ``holes``."""

    @classmethod
    def of(
        cls,
        table: gpd.GeoDataFrame,
        record: dict[str, Any],
        layers: dict[str, gpd.GeoDataFrame],
        survey: Survey,
    ) -> Self:
        """A result with these layers. ``holes`` is the released name of one of them."""
        return cls(table, record, layers.get("holes"), survey, layers)

    def write(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Save the result. The file appears under its name only when it is whole.

        Parameters
        ----------
        path
            Its suffix picks the format: .gpkg, .geojson, .shp, .csv or .kml for the table, .png for a map,
            or .html for the report.
        overwrite
            Replace the file if it exists.
        """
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
