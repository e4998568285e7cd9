"""The files that ``gpu-roof assess`` writes: checked before the long work, and written after it."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from gpu_roof.cli.assess_flags import Fieldwork, Outputs
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.atomic import check_apart, check_output
from gpu_roof.io.results.formats import (
    LAYER_WRITERS,
    SHAPE_FORMATS,
    WORKSITE_FORMATS,
    WRITERS,
    check_crs,
    check_fit,
)
from gpu_roof.methods.base import Job
from gpu_roof.pipeline.assessment import Assessment
from gpu_roof.pipeline.inputs import Inputs
from gpu_roof.pipeline.job import methods_with, need_layer


class Writer(Protocol):
    """One of the methods of an assessment that write a file."""

    def __call__(self, assessment: Assessment, path: Path, /, *, overwrite: bool) -> None: ...


@dataclass(frozen=True)
class OutputFile:
    """One file that was asked for."""

    flag: str
    path: Path
    suffixes: Collection[str]
    write: Writer


def output_files(out: Path, report: Path | None, outputs: Outputs) -> list[OutputFile]:
    """In the order to write them: what teams wait for first, and those that read the survey again last."""
    offered: list[tuple[str, Path | None, Collection[str], Writer]] = [
        ("--out", out, WRITERS, Assessment.write),
        ("--worksites", outputs.worksites, WORKSITE_FORMATS, Assessment.write_worksites),
        ("--summary", outputs.summary, LAYER_WRITERS, Assessment.write_summary),
        ("--blocked", outputs.blocked, LAYER_WRITERS, Assessment.write_blocked_streets),
        ("--holes", outputs.holes, SHAPE_FORMATS, Assessment.write_holes),
        ("--save-model", outputs.save_model, [".json"], Assessment.write_model),
        ("--kml", None if outputs.kml == out else outputs.kml, [".kml"], Assessment.write),
        ("--map", outputs.map, [".png"], Assessment.write),
        ("--clusters", outputs.clusters, SHAPE_FORMATS, Assessment.write_clusters),
        ("--report", report, [".html"], Assessment.write),
    ]
    return [OutputFile(flag, path, suffixes, write) for flag, path, suffixes, write in offered if path]


def check_files(
    files: list[OutputFile], sources: list[Path | None], fieldwork: Fieldwork, job: Job, overwrite: bool
) -> None:
    """Refuse a file that could not be made, or that would replace another output or one of the inputs."""
    flags = {file.flag for file in files}
    if "--holes" in flags:
        need_layer(job, "holes", "--holes")
    if "--clusters" in flags and not job.method.score_clusters:
        others = methods_with(lambda other: other.score_clusters)
        raise GpuRoofError(f"--clusters is for {others}. Give one of those as --method.")
    if "--blocked" in flags and not fieldwork.roads:
        raise GpuRoofError("--blocked is about a road layer. Give --roads too.")
    if "--save-model" in flags and not fieldwork.adapt:
        raise GpuRoofError("--save-model saves the refitted model. Give --adapt too.")
    inputs = [
        path for path in (*sources, *(fieldwork.labels or []), fieldwork.areas, fieldwork.roads) if path
    ]
    taken: dict[Path, str] = {}
    for file in files:
        other = taken.setdefault(file.path.resolve(), file.flag)
        if other != file.flag:
            raise GpuRoofError(f"{file.path}: this is the name for {other} too. Give {file.flag} another.")
        # A result may replace the one that it follows, as all of that is carried over.
        earlier = [fieldwork.previous] if fieldwork.previous and file.flag != "--out" else []
        check_apart(file.path, inputs + earlier)
        check_output(file.path, overwrite, file.suffixes)


def check_formats(files: list[OutputFile], inputs: Inputs) -> None:
    """Refuse a format that cannot hold the inputs' CRS, or that would cut the footprints' attributes."""
    for file in files:
        check_crs(inputs.surveys[0].crs, file.path)
        if file.flag == "--out" and inputs.footprints:
            check_fit(inputs.footprints.table, file.path)
