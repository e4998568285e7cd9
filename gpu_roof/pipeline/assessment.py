"""The result of a job."""

from collections.abc import Collection
from dataclasses import dataclass, field
from os import PathLike
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.atomic import check_output
from gpu_roof.io.models import write_json_model
from gpu_roof.io.results import formats
from gpu_roof.journal import Journal, listing
from gpu_roof.pipeline.clusters import cluster_table
from gpu_roof.pipeline.outputs import Origins, make_room, report_views
from gpu_roof.response.occupancy import numbers
from gpu_roof.response.places import working_crs_of
from gpu_roof.response.plan import RescuePlan

PathName = str | PathLike[str]


@dataclass(frozen=True)
class Assessment:
    """A verdict for each building, and how it was reached. ``gpu_roof.assess`` makes one.

    Each method that writes makes its file appear only when it is whole. With ``overwrite=True`` it replaces a
    file that exists, but first copies a table that may have been edited to NAME.kept-1.SUFFIX, and logs that.

    Examples
    --------
    >>> result = gpu_roof.assess("tiles/", "buildings.gpkg")
    >>> result.table[result.table.grade == "Destroyed"]
    >>> result.write("report.html")
    >>> result.write_worksites("worksites.gpx")
    """

    table: gpd.GeoDataFrame
    """One row for each footprint, in order: the result columns, then the footprint's own."""
    metadata: dict[str, Any]
    """Versions, parameters, threshold, backend, what the labels showed, and every assumption made."""
    holes: gpd.GeoDataFrame | None = field(default=None, repr=False)
    """With the heights method, each roof hole: the id of its ``building``, its ``area`` and its outline."""
    _survey: Origins | None = field(default=None, repr=False)
    layers: dict[str, gpd.GeoDataFrame] = field(default_factory=dict, repr=False)
    """Each layer of polygons that was found as the survey was measured, by name. See also ``clusters()``."""

    def write(self, path: PathName, *, overwrite: bool = False) -> None:
        """Save the result.

        Parameters
        ----------
        path
            Its suffix picks the format: .gpkg, .geojson, .shp, .csv or .kml for the table, .png for a map,
            or .html for the report, which reads the survey again for its pictures.
        overwrite
            Replace the file if it exists.
        """
        path = Path(path)
        check_output(path, overwrite, [*formats.WRITERS, ".png", ".html"])
        if path.suffix.lower() == ".png":
            from gpu_roof.report.map import draw_map

            draw_map(self._plan(), path)
        elif path.suffix.lower() == ".html":
            self._write_report(path, overwrite)
        else:
            pins = {"worksites": self.worksites()} if path.suffix.lower() == ".kml" else {}
            self._make_room(path, overwrite, formats.WRITERS)
            formats.write_result(self.table, self.metadata, path, **pins)

    def worksites(self) -> gpd.GeoDataFrame:
        """The flagged buildings as points, ranked by the chance of collapse and the people they may hold.

        Examples
        --------
        >>> result.worksites()[["rank", "id", "people", "geo"]].head(10)
        """
        return self._plan().worksites()

    def review_queue(self) -> pd.DataFrame:
        """What the report queues for review, in order: ``id`` and ``why``, on the table's index.

        Examples
        --------
        >>> result.table.loc[result.review_queue().index[:100]]
        """
        queue = self._plan().queue
        return pd.DataFrame(self.table[["id"]].iloc[list(queue)]).assign(why=list(queue.values()))

    def summary(self) -> gpd.GeoDataFrame:
        """The totals by grade of each of the ``areas`` that ``assess`` was given, or of each cell of a grid.

        Examples
        --------
        >>> gpu_roof.assess("tiles/", areas="sectors.gpkg").summary()[["area", "destroyed", "unanalysed"]]
        """
        return self._plan().summary()

    def blocked_streets(self) -> gpd.GeoDataFrame:
        """The stretches of the ``roads`` that ``assess`` was given which debris may block.

        Examples
        --------
        >>> gpu_roof.assess("tiles/", roads="roads.gpkg").blocked_streets().groupby("street").length_m.sum()
        """
        if self._survey is None or self._survey.roads is None:
            raise GpuRoofError("Blocked streets are found on a road layer. Give roads to assess.")
        return self._plan().blocked_streets()

    def clusters(self) -> gpd.GeoDataFrame:
        """With the contour and pairwise methods, the damaged parts of the roofs, as polygons.

        The first call reads the survey again, and takes up to twice as long as the assessment did.

        Returns
        -------
        GeoDataFrame
            In the table's CRS: the id and the ``grade`` of the ``building``; the number of the ``cluster``
            on it, its ``score``, ``n_contours`` and ``whole_area``; and the polygon's own ``area``, in m².

        Examples
        --------
        >>> result = gpu_roof.assess("tiles/", "buildings.gpkg", method="pairwise")
        >>> result.clusters().groupby("building")["area"].sum()
        """
        if self._survey is None or self._survey.job.method.score_clusters is None:
            method = self.metadata["method"]
            raise GpuRoofError(f"The method {method} has no damaged clusters. Use contour or pairwise.")
        table = self.table.set_axis(self._rows())
        parts = self._survey.clusters(self._rows(), numbers(table, "score"), self.metadata["threshold"])
        return cluster_table(parts, table, self._survey.inputs)

    def write_worksites(self, path: PathName, *, overwrite: bool = False) -> None:
        """Save ``worksites()`` at ``path``: a .csv, .geojson, .gpx, .kml, .gpkg or .shp file."""
        self._make_room(Path(path), overwrite, formats.WORKSITE_FORMATS)
        formats.write_worksites(self.worksites(), Path(path))

    def write_summary(self, path: PathName, *, overwrite: bool = False) -> None:
        """Save ``summary()`` at ``path``: a .csv, .geojson, .gpkg or .shp file."""
        self._make_room(Path(path), overwrite, formats.LAYER_WRITERS)
        formats.write_layer(self.summary(), "summary", Path(path))

    def write_blocked_streets(self, path: PathName, *, overwrite: bool = False) -> None:
        """Save ``blocked_streets()`` at ``path``: a .csv, .geojson, .gpkg or .shp file."""
        streets = self.blocked_streets()
        self._make_room(Path(path), overwrite, formats.LAYER_WRITERS)
        formats.write_layer(streets, "blocked", Path(path), "LineString")

    def write_holes(self, path: PathName, *, overwrite: bool = False) -> None:
        """Save ``holes`` at ``path``: a .geojson, .gpkg or .shp file."""
        if self.holes is None:
            raise GpuRoofError(f"The method {self.metadata['method']} does not look for roof holes.")
        self._make_room(Path(path), overwrite, formats.SHAPE_FORMATS)
        formats.write_shapes(self.holes, "holes", Path(path))

    def write_clusters(self, path: PathName, *, overwrite: bool = False) -> None:
        """Save ``clusters()`` at ``path``: a .geojson, .gpkg or .shp file."""
        check_output(Path(path), overwrite, formats.SHAPE_FORMATS)
        clusters = self.clusters()
        self._make_room(Path(path), overwrite, formats.SHAPE_FORMATS)
        formats.write_shapes(clusters, "clusters", Path(path))

    def write_model(self, path: PathName, *, overwrite: bool = False) -> None:
        """Save the model that judged, adapted or not, as a .json file at ``path`` that ``model`` takes."""
        if self._survey is None or self._survey.job.method.adapt is None:
            raise GpuRoofError(f"The method {self.metadata['method']} has no model that adapts.")
        check_output(Path(path), overwrite, [".json"])
        write_json_model(self._survey.job.model.to_json(), Path(path))

    def _plan(self) -> RescuePlan:
        table, origins = self.table.reset_index(drop=True), self._survey
        if origins is None:
            return RescuePlan(table, self.metadata, working_crs_of(table))
        working_crs = origins.inputs.surveys[0].working_crs
        return RescuePlan(table, self.metadata, working_crs, origins.districts, origins.roads)

    def _write_report(self, path: Path, overwrite: bool) -> None:
        from gpu_roof.report.page import write_report

        plan, survey, views = self._plan(), None, {}
        if self._survey is not None:
            survey = self._survey.inputs.surveys[0]
            views = report_views(plan, self._rows(), self.metadata["threshold"], self._survey)
        if parts := write_report(plan, survey, views, path, overwrite):
            self._journal().tell(f"The report is split by area: {path} is an index of {listing(parts)}.")

    def _rows(self) -> np.ndarray:
        """The footprint of each row. The index still gives it if the table has been sorted or filtered."""
        return (
            self.table.index.to_numpy() if self.table.index.dtype.kind == "i" else np.arange(len(self.table))
        )

    def _journal(self) -> Journal:
        return self._survey.journal if self._survey else Journal()

    def _make_room(self, path: Path, overwrite: bool, suffixes: Collection[str]) -> None:
        make_room(path, overwrite, suffixes, self.metadata, self._journal())
