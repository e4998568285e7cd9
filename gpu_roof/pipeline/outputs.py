"""What the files of an assessment need beyond its table: pictures for the report, and care for old files."""

import logging
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np

from gpu_roof.errors import GpuRoofError
from gpu_roof.io.atomic import check_output
from gpu_roof.io.results.edits import keep_copy, may_be_edited
from gpu_roof.io.results.formats import read_record
from gpu_roof.io.results.record import Record
from gpu_roof.io.vectors.checked import text_column
from gpu_roof.journal import Journal
from gpu_roof.methods.base import Job, Layer
from gpu_roof.methods.damaged_clusters import ClusterPart
from gpu_roof.pipeline.clusters import trace_clusters
from gpu_roof.pipeline.inputs import Inputs
from gpu_roof.response.occupancy import numbers
from gpu_roof.response.plan import RescuePlan

ALL_PICTURED = 3000
"""Up to so many buildings, each has a picture in the report. Past it, those to review or to visit do."""


@dataclass(frozen=True)
class Origins:
    """What an assessment was made from."""

    inputs: Inputs
    job: Job
    layers: dict[str, Layer]
    districts: gpd.GeoDataFrame | None
    roads: gpd.GeoDataFrame | None
    journal: Journal
    _clusters: dict[int, list[ClusterPart]] = field(default_factory=dict)

    def clusters(self, rows: np.ndarray, scores: np.ndarray, cut: float) -> list[ClusterPart]:
        """The damaged clusters of the footprints ``rows``, which have ``scores``. Each is traced once."""
        known = np.isfinite(scores) & (rows < len(self.inputs.outlines))
        new = known & ~np.isin(rows, list(self._clusters))
        wanted = np.full(len(self.inputs.outlines), np.nan)
        wanted[rows[new]] = scores[new]
        parts = trace_clusters(self.inputs, self.job, cut, wanted, self.journal)
        self._clusters.update({row: [] for row in rows[new].tolist()})
        for part in parts:
            self._clusters[part.roof].append(part)
        return [part for row in rows[known].tolist() for part in self._clusters[row]]


def report_views(
    plan: RescuePlan, rows: np.ndarray, cut: float, origins: Origins
) -> dict[int, dict[str, Any]]:
    """The packed views for a report on ``plan``, whose buildings are the footprints ``rows``."""
    from gpu_roof.pipeline.views import visit_views
    from gpu_roof.report.views import View

    pictured = (text_column(plan.verdicts, "check_said") != "").to_numpy() | (len(rows) <= ALL_PICTURED)
    pictured[[*plan.ranked, *plan.queue]] = True
    pictured &= (numbers(plan.verdicts, "n_points") > 0) & (rows < len(origins.inputs.outlines))
    place_in_plan = dict(zip(rows[pictured].tolist(), np.flatnonzero(pictured).tolist(), strict=True))
    polygons = defaultdict(list)
    for layer in origins.layers.values():
        for polygon, owner in zip(layer.polygons, layer.owners.tolist(), strict=True):
            polygons[owner].append(polygon)
    views = {}

    def keep(row: int, view: View) -> None:
        views[place_in_plan[row]] = view.packed()
        advance(1)

    wanted = np.isin(np.arange(len(origins.inputs.outlines)), rows[pictured])
    try:
        if origins.job.method.score_clusters:
            for part in origins.clusters(rows[pictured], numbers(plan.verdicts, "score")[pictured], cut):
                polygons[part.roof].append(part.polygon)
        advance = origins.journal.stage("Drawing buildings", len(place_in_plan))
        visit_views(origins.inputs, origins.job, wanted, polygons, keep)
    except GpuRoofError as error:  # The verdicts are worth a page even if the tiles have been moved since.
        origins.journal.warn(f"The report lacks pictures, as the survey could not be read again: {error}")
    return views


def make_room(
    path: Path, overwrite: bool, suffixes: Collection[str], record: Record, journal: Journal
) -> None:
    """Check that a table may be written at ``path``, and copy an old one that may hold someone's work."""
    check_output(path, overwrite, suffixes)
    if not path.exists():
        return
    old = read_record(path)
    carried = bool(record.get("previous")) and Path(record["previous"]).resolve() == path.resolve()
    drops_work = old.get("previous") or (old.get("labels") and old["labels"] != record.get("labels"))
    if may_be_edited(path) or (drops_work and not carried):
        copy = keep_copy(path)
        hint = f" --previous {copy} would carry them over." if old and not carried else ""
        journal.show(f"{path} may hold edits or labels, so a copy is kept as {copy}.{hint}", logging.WARNING)
