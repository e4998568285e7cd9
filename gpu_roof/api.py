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
    footprints: Any,
    *,
    method: str = DEFAULT_METHOD,
    threshold: float | None = None,
    settings: Settings | None = None,
    id_field: str | None = None,
    crs: Any = None,
    z_unit: str | None = None,
    dem: str | PathLike[str] | None = None,
    layer: str | None = None,
    encoding: str | None = None,
    backend: str = "auto",
    workers: int | None = None,
    cuspatial: bool = False,
) -> Assessment:
    """Give each building a verdict.

    ``cloud`` is a file, a folder, a list of them, a ``laspy.LasData``, or an (N, 3) array of x, y and z.
    ``footprints`` is a file or a GeoDataFrame. Each keyword is the flag of ``gpu-roof assess`` with that
    name; a ``threshold`` of None is automatic. Warnings go to the ``gpu_roof`` logger and to the result's
    metadata. Bad input raises ``GpuRoofError``.
    """
    job = Job(
        method,
        threshold,
        settings or Settings(),
        Running(backend=backend, workers=workers, cuspatial=cuspatial),
    )
    reading = Reading(
        id_field=id_field,
        crs=crs,
        z_unit=z_unit,
        dem=Path(dem) if dem else None,
        layer=layer,
        encoding=encoding,
    )
    journal = Journal()
    return Assessment(*run_job(job, open_inputs(cloud, footprints, reading, journal), journal))
