"""``gpu-roof assess``."""

import time
from pathlib import Path
from typing import Annotated

import typer

from gpu_roof.cli.console import LiveJournal, say
from gpu_roof.cli.flags import Clouds, Footprints, MethodName, Overwrite
from gpu_roof.cli.tables import print_summary
from gpu_roof.errors import GpuRoofError
from gpu_roof.options import Reading, Running
from gpu_roof.settings import DEFAULT_METHOD, Settings


def assess(
    *,
    clouds: Clouds,
    footprints: Footprints,
    out: Annotated[Path, typer.Option(metavar="RESULT", help="A .gpkg, .geojson, .shp or .csv file.")],
    picture: Annotated[Path | None, typer.Option("--map", metavar="MAP.png", help="Also draw a map.")] = None,
    method: MethodName = DEFAULT_METHOD,
    threshold: Annotated[
        str, typer.Option(metavar="auto|NUMBER", help="Higher scores are damaged.")
    ] = "auto",
    overwrite: Overwrite = False,
    reading: Reading,
    running: Running,
    settings: Settings,
) -> None:
    """Give each building a damage verdict."""
    started = time.perf_counter()
    from gpu_roof.assessment import Assessment
    from gpu_roof.io.atomic import check_apart, check_output
    from gpu_roof.io.results import WRITERS, check_fit
    from gpu_roof.pipeline.inputs import open_inputs
    from gpu_roof.pipeline.job import Job, run_job

    job = Job(method, _parse_threshold(threshold), settings, running)
    outputs = {path: kinds for path, kinds in ((out, list(WRITERS)), (picture, [".png"])) if path}
    for path, kinds in outputs.items():
        check_apart(path, [*clouds, footprints])
        check_output(path, overwrite, kinds)
    with LiveJournal() as journal:
        inputs = open_inputs(clouds, footprints, reading, journal)
        check_fit(inputs.footprints.table, out)
        assessment = Assessment(*run_job(job, inputs, journal))
        advance = journal.stage("Writing", len(outputs))
        for path in outputs:
            assessment.write(path, overwrite=overwrite)
            advance(1)
    print_summary(assessment)
    say(f"Wrote {' and '.join(map(str, outputs))} in {time.perf_counter() - started:.1f} s.")
    for error in journal.unreadable.values():
        say(error, "Unreadable tile", "red")
    raise typer.Exit(3 if journal.unreadable else 0)


def _parse_threshold(text: str) -> float | None:
    try:
        return None if text == "auto" else float(text)
    except ValueError:
        raise GpuRoofError(f"--threshold must be auto or a number from 0 to 1, not {text!r}.") from None
