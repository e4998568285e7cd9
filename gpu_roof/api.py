"""``gpu_roof.assess``: the command of the same name, for Python programs."""

from os import PathLike
from pathlib import Path
from typing import Any

from gpu_roof.journal import Journal
from gpu_roof.options import Reading, Running
from gpu_roof.pipeline.analyst import open_analyst_inputs
from gpu_roof.pipeline.assess import run_assessment
from gpu_roof.pipeline.assessment import Assessment
from gpu_roof.pipeline.inputs import open_inputs
from gpu_roof.pipeline.job import make_job, need_layer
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
    pre_event: bool = False,
    labels: Any = None,
    adapt: bool = False,
    previous: Any = None,
    areas: Any = None,
    roads: Any = None,
    settings: Settings | None = None,
    id_field: str | None = None,
    crs: Any = None,
    z_unit: str | None = None,
    dem: str | PathLike[str] | None = None,
    ortho: str | PathLike[str] | None = None,
    align: bool = True,
    layer: str | None = None,
    encoding: str | None = None,
    clip: bool = False,
    add_missing: bool = False,
    finder: str | PathLike[str] = Reading.finder,
    force: bool = False,
    backend: str = "auto",
    workers: int | None = None,
    cuspatial: bool = False,
) -> Assessment:
    """Give each building a verdict.

    Parameters
    ----------
    cloud
        The survey: a file, a folder, a list of them, a ``laspy.LasData``, or an (N, 3) array of x, y and z.
    footprints
        A file or a GeoDataFrame, in any CRS. With none, the buildings are found in the cloud.
    method
        "triage", "contour", "pairwise", "planes", "heights" or "topics".
    threshold
        A higher score, from 0 to 1, is damaged. None lets the method choose.
    priority
        For triage: "recall" misses fewer, and "precision" raises fewer false alarms.
    model
        A file from ``gpu-roof train``.
    hole_example
        For heights: polygons round a few typical roof holes, as a file or a GeoDataFrame.
    before
        An earlier survey, in any form that ``cloud`` takes.
    pre_event
        States that ``before`` is from before the event, so a roof that has not moved is intact.
    labels
        Checked verdicts, which win over the model: a file, a table, or a list of them. Each has ``grade`` or
        ``damaged``, and ``id``, or points or polygons.
    adapt
        Also refit the model to those labels, for the other buildings, if cross-validation says that it helps.
    previous
        An earlier result of this area, as a file or an Assessment. Ids, labels and added columns carry over.
    areas, roads
        Polygons to total by, and the middle lines of streets, each as a file or a GeoDataFrame.
    settings
        The method's parameters.
    id_field, layer, encoding
        The footprints' id column, their layer if the file has several, and their text encoding.
    crs, z_unit
        Supply or override the cloud's CRS, and its height unit: "metre", "foot" or "us-foot".
    dem, ortho
        Rasters to take the ground's height and the points' colours from.
    align
        Shift footprints that lie a few metres off their roofs.
    clip, add_missing
        Keep only the footprints that touch the survey; and also assess the buildings that they lack.
    finder
        How buildings are found in the cloud: "learnt", "axel", or a model file.
    force
        Assess a survey that the audit refuses. The refusal becomes a warning.
    backend, workers, cuspatial
        "auto", "cuda" or "numpy"; the number of CPU threads; and whether to use cuSpatial.

    Returns
    -------
    Assessment
        Warnings go to its metadata, and to the ``gpu_roof`` logger.

    Raises
    ------
    GpuRoofError
        On bad input. The message names the file, the cause and the remedy.

    Examples
    --------
    >>> result = gpu_roof.assess("tiles/", "buildings.gpkg", id_field="osm_id")
    >>> result.table.grade.value_counts()
    >>> result.write("report.html")
    >>> gpu_roof.assess("tiles/", "buildings.gpkg", id_field="osm_id", labels="labels.csv", adapt=True)
    """
    running = Running(backend=backend, workers=workers, cuspatial=cuspatial)
    journal = Journal()
    job = make_job(
        method, settings, threshold=threshold, priority=priority, model=_path(model), journal=journal
    )
    if hole_example is not None:
        need_layer(job, "holes", "--hole-example")
    reading = Reading(
        crs=crs,
        z_unit=z_unit,
        dem=_path(dem),
        ortho=_path(ortho),
        align=align,
        id_field=id_field,
        layer=layer,
        encoding=encoding,
        clip=clip,
        add_missing=add_missing,
        finder=str(finder),
        force=force,
        pre_event=pre_event,
    )
    analyst = open_analyst_inputs(job, journal, encoding, labels, adapt, previous, areas, roads)
    inputs = open_inputs(cloud, footprints, reading, journal, before, hole_example)
    return run_assessment(inputs, job, running, journal, analyst=analyst)


def _path(name: str | PathLike[str] | None) -> Path | None:
    return Path(name) if name else None
