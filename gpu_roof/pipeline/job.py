"""One assessment, from opened inputs to a result table and its record."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field, replace
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gpu_roof.backend import Backend
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.columns import RESERVED, free_names
from gpu_roof.io.footprints import Footprints, read_footprints
from gpu_roof.io.results import FORMAT_VERSION, Record
from gpu_roof.io.state import State
from gpu_roof.io.survey import Survey
from gpu_roof.journal import Journal
from gpu_roof.methods import METHODS
from gpu_roof.methods.base import Criteria
from gpu_roof.methods.scorecard import PRIORITIES
from gpu_roof.options import Running, choose
from gpu_roof.pipeline.atlas import Atlas
from gpu_roof.pipeline.engine import hire_crew
from gpu_roof.pipeline.hole_example import read_hole_example
from gpu_roof.pipeline.inputs import Inputs
from gpu_roof.pipeline.measuring import Measured, measure_survey
from gpu_roof.pipeline.models import SHIPPED, read_model
from gpu_roof.pipeline.proof import prove
from gpu_roof.pipeline.remarks import make_remarks
from gpu_roof.pipeline.verdicts import COLUMNS, result_columns
from gpu_roof.settings import DEFAULT_METHOD, Settings
from gpu_roof.versions import library_versions


@dataclass(frozen=True)
class Job:
    """What to compute, and where."""

    method: str = DEFAULT_METHOD
    settings: Settings = field(default_factory=Settings)
    running: Running = field(default_factory=Running)
    threshold: float | None = None
    priority: str = "balanced"
    model: Path | None = None
    hole_example: Any = None
    """Polygons, as for footprints."""
    proof: Callable[[Backend], object] = prove
    """What a GPU must pass."""

    def criteria(self) -> Criteria:
        """What to judge by. Any fault in the options shows here."""
        choose("--method", self.method, METHODS)
        choose("--priority", self.priority, PRIORITIES)
        if self.threshold is not None and not 0 <= self.threshold <= 1:
            raise GpuRoofError(f"--threshold must be auto or a number from 0 to 1, not {self.threshold}.")
        if self.threshold is not None and self.priority != "balanced":
            raise GpuRoofError("--priority picks a threshold. Give it or --threshold, not both.")
        if self.method != "triage" and self.priority != "balanced":
            raise GpuRoofError(f"--priority is for triage. With {self.method}, use --threshold.")
        if self.model and self.method not in SHIPPED:
            raise GpuRoofError(f"--model is for {', '.join(SHIPPED)}. With {self.method}, use --threshold.")
        if self.hole_example is not None and self.method != "heights":
            raise GpuRoofError("--hole-example is for finding roof holes. Add --method heights.")
        model = read_model(self.method, self.model) if self.method in SHIPPED else None
        return Criteria(self.settings, self.threshold, self.priority, model)


class Outcome(NamedTuple):
    """The fields of an ``Assessment``."""

    table: gpd.GeoDataFrame
    record: Record
    holes: gpd.GeoDataFrame | None
    survey: Survey


def run_job(job: Job, inputs: Inputs, journal: Journal, state: State | None = None) -> Outcome:
    """The result table, and the record to store with it."""
    criteria, method = job.criteria(), METHODS[job.method]
    for name in method.unused:
        if getattr(job.settings, name) != getattr(Settings(), name):
            journal.warn(f"--{name.replace('_', '-')} makes no difference to --method {job.method}.")
    atlas = Atlas(inputs.surveys, state or State(), journal)
    with hire_crew(job.running, journal, job.proof) as crew:
        if job.hole_example is not None:
            drawn = read_footprints(job.hole_example, None, None, None, journal, "the hole example")
            criteria = replace(
                criteria, hole=read_hole_example(inputs.placed(drawn, journal), inputs, atlas, crew)
            )
            journal.note(f"Holes are those that look like the ones in {drawn.name}.")
        if inputs.footprints is None:
            from gpu_roof.pipeline.finding import find_footprints

            inputs = find_footprints(inputs, atlas, crew)
        found = measure_survey(inputs, method, criteria, atlas, crew)
    assert inputs.footprints is not None
    make_remarks(found.measures, inputs, journal)
    measures = found.measures | {"area": shapely.area(inputs.outlines)}
    columns, verdicts = result_columns(measures, found.refusals, method, criteria, len(inputs.surveys) > 1)
    for text in filter(None, [verdicts.cut.warning, *verdicts.warnings]):
        journal.warn(text)
    table = _beside_footprints(columns, inputs.footprints, journal)
    clouds = [[tile.name for tile in survey.tiles] for survey in inputs.surveys]
    record = {
        "format": FORMAT_VERSION,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": library_versions(),
        "method": job.method,
        "backend": " and ".join(sorted(found.backends)) or job.running.backend,
        "threshold": verdicts.cut.value,
        "threshold_source": verdicts.cut.source,
        "settings": asdict(job.settings),
        "model": criteria.model and criteria.model.to_json(),
        "columns": ["id", *columns],
        "clouds": clouds[0],
        "before": clouds[1] if len(clouds) > 1 else [],
        "footprints": inputs.footprints.name,
        "unreadable": dict(journal.unreadable),
        "warnings": list(journal.warnings),
        "notes": list(journal.notes),
    }
    holes = _hole_table(found, table, inputs.surveys[0]) if "n_holes" in method.columns else None
    return Outcome(table, record, holes, inputs.surveys[0])


def _hole_table(found: Measured, table: gpd.GeoDataFrame, survey: Survey) -> gpd.GeoDataFrame:
    """The holes of the buildings that were assessed, in their order and their CRS."""
    rows = np.argsort(found.owners, kind="stable")
    rows = rows[table["n_holes"].notna().to_numpy()[found.owners[rows]]]
    holes, ids = found.holes[rows], table["id"].iloc[found.owners[rows]].array
    shapes = survey.plane.shapes_from_metres(holes, table.crs)
    return gpd.GeoDataFrame(
        {"building": ids, "area": shapely.area(holes).round(2)}, geometry=shapes, crs=table.crs
    )


def _beside_footprints(columns: pd.DataFrame, footprints: Footprints, journal: Journal) -> gpd.GeoDataFrame:
    """Our columns, then the user's. One of theirs that clashes is renamed, never dropped."""
    theirs = pd.DataFrame(footprints.table.drop(columns=footprints.table.geometry.name))
    if "id" in theirs and theirs["id"].astype(str).equals(footprints.ids.astype(str)):
        theirs = theirs.drop(columns="id")
    renames = free_names(theirs.columns, [*COLUMNS, *columns, *RESERVED])
    for old, new in renames.items():
        hint = " --id-field id would use it as the id." if old == "id" and footprints.ids.name is None else ""
        journal.warn(f"The footprints' column {old} is kept as {new}.{hint}")
    table = pd.concat([footprints.ids.rename("id"), columns, theirs.rename(columns=renames)], axis=1)
    return gpd.GeoDataFrame(table, geometry=footprints.table.geometry.rename("geometry"))
