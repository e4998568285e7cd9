"""``gpu-roof assess``."""

import time
from pathlib import Path
from typing import Annotated

import typer

from gpu_roof.cli.console import LiveJournal, exit_by_tiles, say
from gpu_roof.cli.flags import Clouds, MethodName, Overwrite
from gpu_roof.cli.tables import print_summary
from gpu_roof.errors import GpuRoofError
from gpu_roof.options import Reading, Running
from gpu_roof.settings import DEFAULT_METHOD, Settings


def assess(
    *,
    clouds: Clouds,
    footprints: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Building outlines, in any format and CRS. Default: find them."),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="RESULT", help="A .gpkg, .geojson, .shp, .csv or .kml file.")],
    picture: Annotated[Path | None, typer.Option("--map", metavar="MAP.png", help="Also draw a map.")] = None,
    report: Annotated[
        Path | None, typer.Option(metavar="PAGE.html", help="Also write an offline report.")
    ] = None,
    kml: Annotated[Path | None, typer.Option(metavar="MAP.kml", help="Also write KML, for phones.")] = None,
    method: MethodName = DEFAULT_METHOD,
    threshold: Annotated[
        str, typer.Option(metavar="auto|NUMBER", help="Higher scores are damaged.")
    ] = "auto",
    priority: Annotated[
        str,
        typer.Option(metavar="recall|balanced|precision", help="Miss fewer, or raise fewer false alarms."),
    ] = "balanced",
    before: Annotated[
        list[Path] | None, typer.Option(metavar="CLOUD", help="An earlier survey, to measure loss of height.")
    ] = None,
    model: Annotated[Path | None, typer.Option(metavar="MODEL", help="A model from gpu-roof train.")] = None,
    holes: Annotated[
        Path | None, typer.Option(metavar="HOLES.gpkg", help="With heights, also write the roof holes.")
    ] = None,
    hole_example: Annotated[
        Path | None, typer.Option(metavar="FILE", help="With heights, polygons round a few typical holes.")
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Do only what an earlier run left undone.")
    ] = False,
    overwrite: Overwrite = False,
    reading: Reading,
    running: Running,
    settings: Settings,
) -> None:
    """Give each building a damage verdict."""
    started = time.perf_counter()
    from gpu_roof.assessment import Assessment
    from gpu_roof.io.atomic import check_apart, check_output
    from gpu_roof.io.results import SHAPE_FORMATS, WRITERS, check_fit, write_shapes
    from gpu_roof.io.state import State, state_folder
    from gpu_roof.pipeline.inputs import open_inputs
    from gpu_roof.pipeline.job import Job, run_job

    job = Job(method, settings, running, _parse_threshold(threshold), priority, model, hole_example)
    job.criteria()
    wanted = (out, list(WRITERS)), (kml, [".kml"]), (picture, [".png"]), (report, [".html"])
    outputs = {path: kinds for path, kinds in wanted if path}
    if holes and method != "heights":
        raise GpuRoofError("--holes is for finding roof holes. Add --method heights.")
    if holes and holes.resolve() == out.resolve():
        raise GpuRoofError(f"{holes}: this is the result's name too. Give --holes another.")
    extras = {holes: list(SHAPE_FORMATS)} if holes else {}
    for path, kinds in (outputs | extras).items():
        check_apart(path, [*clouds, *filter(None, [footprints, hole_example])])
        check_output(path, overwrite, kinds)
    state = State(state_folder(out), resume)
    if state.has_work() and not resume and not out.exists():
        say("An earlier run left work for this result. --resume would carry on from it.")
    with LiveJournal() as journal:
        inputs = open_inputs(clouds, footprints, reading, journal, before or None)
        if inputs.footprints:
            check_fit(inputs.footprints.table, out)
        assessment = Assessment(*run_job(job, inputs, journal, state))
        advance = journal.stage("Writing", len(outputs))
        for path in outputs:
            assessment.write(path, overwrite=overwrite)
            advance(1)
        if holes and assessment.holes is not None:
            write_shapes(assessment.holes, "holes", holes)
    # More tiles may arrive, so the work on a tiled survey is kept.
    state.finish(keep=resume or len(inputs.surveys[0].tiles) > 1 or clouds[0].is_dir())
    if resume:
        say(
            f"Resumed: {state.reused:,} blocks were already done, and {state.computed:,} were left or had "
            "changed inputs or settings."
        )
    print_summary(assessment)
    say(f"Wrote {', '.join(map(str, outputs | extras))} in {time.perf_counter() - started:.1f} s.")
    exit_by_tiles(journal)


def _parse_threshold(text: str) -> float | None:
    try:
        return None if text == "auto" else float(text)
    except ValueError:
        raise GpuRoofError(f"--threshold must be auto or a number from 0 to 1, not {text!r}.") from None
