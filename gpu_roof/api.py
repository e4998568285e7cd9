"""``gpu_roof.assess``: the command of the same name, for Python programs."""

from os import PathLike
from pathlib import Path
from typing import Any

from gpu_roof.assessment import Assessment
from gpu_roof.journal import Journal
from gpu_roof.options import Reading, Running
from gpu_roof.pipeline.inputs import open_inputs
from gpu_roof.pipeline.job import Job, run_job
from gpu_roof.settings import DEFAULT_METHOD, Settings


def assess(
    cloud: Any,
    footprints: Any = None,
    *,
    method: str = DEFAULT_METHOD,
    threshold: float | None = None,
    priority: str = "balanced",
    model: str | PathLike[str] | None = None,
    hole_example: Any = None,
    before: Any = None,
    settings: Settings | None = None,
    id_field: str | None = None,
    crs: Any = None,
    z_unit: str | None = None,
    dem: str | PathLike[str] | None = None,
    ortho: str | PathLike[str] | None = None,
    align: bool = True,
    layer: str | None = None,
    encoding: str | None = None,
    backend: str = "auto",
    workers: int | None = None,
    cuspatial: bool = False,
) -> Assessment:
    """Give each building a verdict.

    ``cloud`` is a file, a folder, a list of them, a ``laspy.LasData``, or an (N, 3) array of x, y and z.
    So is ``before``. ``footprints`` is a file or a GeoDataFrame, as is ``hole_example``; with none, the
    buildings are found in the cloud. Each other keyword is the flag of ``gpu-roof assess`` with that name,
    and a ``threshold`` of None is automatic. Warnings go to the ``gpu_roof`` logger and to the result's
    metadata. Bad input raises ``GpuRoofError``.
    """
    running = Running(backend=backend, workers=workers, cuspatial=cuspatial)
    job = Job(method, settings or Settings(), running, threshold, priority, _path(model), hole_example)
    naming = {"id_field": id_field, "layer": layer, "encoding": encoding}
    reading = Reading(crs=crs, z_unit=z_unit, dem=_path(dem), ortho=_path(ortho), align=align, **naming)
    journal = Journal()
    inputs = open_inputs(cloud, footprints, reading, journal, before)
    return Assessment(*run_job(job, inputs, journal))


def _path(name: str | PathLike[str] | None) -> Path | None:
    return Path(name) if name else None
