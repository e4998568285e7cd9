"""One assessment, from opened inputs to a result table and its record."""

from dataclasses import asdict, dataclass, field
from datetime import UTC, datetime

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from gpu_roof.backend import Backend, choose_backend
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.columns import RESERVED, free_names
from gpu_roof.io.footprints import Footprints
from gpu_roof.io.results import FORMAT_VERSION, Record
from gpu_roof.journal import Journal
from gpu_roof.methods import METHODS
from gpu_roof.methods.base import Columns, Method
from gpu_roof.options import Running, choose
from gpu_roof.pipeline.execution import EVIDENCE, measure_buildings
from gpu_roof.pipeline.inputs import Inputs
from gpu_roof.pipeline.proof import prove
from gpu_roof.pipeline.scene import Scene, load_scene
from gpu_roof.pipeline.terrain import SOURCES
from gpu_roof.pipeline.verdicts import COLUMNS, result_columns
from gpu_roof.settings import Settings
from gpu_roof.versions import library_versions

MOST_DEM_GAP = 2.0
"""Metres by which a DEM may differ from the ground class, in the median."""


@dataclass(frozen=True)
class Job:
    """What to compute, and where."""

    method_name: str
    threshold: float | None = None
    settings: Settings = field(default_factory=Settings)
    running: Running = field(default_factory=Running)

    def __post_init__(self) -> None:
        choose("--method", self.method_name, METHODS)
        if self.threshold is not None and not 0 <= self.threshold <= 1:
            raise GpuRoofError(f"--threshold must be auto or a number from 0 to 1, not {self.threshold}.")

    @property
    def method(self) -> Method:
        """The method called ``method_name``."""
        return METHODS[self.method_name]


def run_job(job: Job, inputs: Inputs, journal: Journal) -> tuple[gpd.GeoDataFrame, Record]:
    """The result table, and the record to store with it."""
    backend = open_backend(job.running, journal)
    scene = load_scene(inputs, job.settings, journal, job.running.cuspatial)
    return assess_scene(job, inputs, scene, backend, journal)


def open_backend(running: Running, journal: Journal) -> Backend:
    """The backend to run on, proven if it is a GPU."""
    backend, reason = choose_backend(running.backend, prove)
    journal.tell(reason)
    return backend


def assess_scene(
    job: Job, inputs: Inputs, scene: Scene, backend: Backend, journal: Journal
) -> tuple[gpd.GeoDataFrame, Record]:
    """As ``run_job``, on points that are already read."""
    _report_ground(scene.terrain, inputs, journal)
    found = measure_buildings(scene.batcher, job.method, job.settings, backend, job.running.workers, journal)
    measures = {
        name: np.full(len(scene.refusals), np.nan) for name in [*EVIDENCE, *job.method.columns, "ground"]
    }
    for name, values in (found | scene.terrain).items():
        measures.setdefault(name, np.full(len(scene.refusals), np.nan))[scene.rows] = values
    measures["area"] = shapely.area(inputs.outlines)
    columns, verdicts = result_columns(measures, scene.refusals, job.method, job.settings, job.threshold)
    if verdicts.cut.warning:
        journal.warn(verdicts.cut.warning)
    table = _beside_footprints(columns, inputs.footprints, journal)
    return table, {
        "format": FORMAT_VERSION,
        "created": datetime.now(UTC).isoformat(timespec="seconds"),
        "versions": library_versions(),
        "method": job.method_name,
        "backend": backend.name,
        "threshold": verdicts.cut.value,
        "threshold_source": verdicts.cut.source,
        "settings": asdict(job.settings),
        "clouds": [tile.name for tile in inputs.survey.tiles],
        "footprints": inputs.footprints.name,
        "unreadable": dict(journal.unreadable),
        "warnings": list(journal.warnings),
        "notes": list(journal.notes),
    }


def _report_ground(terrain: Columns, inputs: Inputs, journal: Journal) -> None:
    known = np.isfinite(terrain["ground"])
    counts = np.bincount(terrain["ground_source"][known].astype(int), minlength=len(SOURCES))
    for source, count in zip(SOURCES, counts, strict=True):
        if count:
            journal.note(f"The ground under {count:,} buildings is from {source}.")
    if inputs.dem and counts[0] < len(known):
        journal.warn(
            f"{inputs.dem} misses {len(known) - counts[0]:,} buildings. Their ground is from the cloud."
        )
    gaps = terrain["dem_gap"][np.isfinite(terrain["dem_gap"])]
    if len(gaps) and abs(np.median(gaps)) > MOST_DEM_GAP:
        raise GpuRoofError(
            f"{inputs.dem}: it lies {np.median(gaps):+.1f} m from the cloud's ground points, so its vertical "
            "datum or unit differs. Convert it, or leave out --dem."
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
