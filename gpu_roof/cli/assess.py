"""``gpu-roof assess``."""

import time
from pathlib import Path
from typing import Annotated

import typer

from gpu_roof.cli.console import LiveJournal, say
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
    model: Annotated[
        Path | None, typer.Option(metavar="MODEL.json", help="A model from gpu-roof train.")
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
    from gpu_roof.io.results import WRITERS, check_fit
    from gpu_roof.io.state import State, state_folder
    from gpu_roof.pipeline.inputs import open_inputs
    from gpu_roof.pipeline.job import Job, run_job

    job = Job(method, settings, running, _parse_threshold(threshold), priority, model)
    job.criteria()
    wanted = (out, list(WRITERS)), (kml, [".kml"]), (picture, [".png"]), (report, [".html"])
    outputs = {path: kinds for path, kinds in wanted if path}
    for path, kinds in outputs.items():
        check_apart(path, [*clouds, *filter(None, [footprints])])
        check_output(path, overwrite, kinds)
    state = State(state_folder(out), resume)
    if state.has_work() and not resume and not out.exists():
        say("An earlier run left work for this result. --resume would carry on from it.")
    with LiveJournal() as journal:
        inputs = open_inputs(clouds, footprints, reading, journal, before or None)
        if inputs.footprints:
            check_fit(inputs.footprints.table, out)
        assessment = Assessment(*run_job(job, inputs, journal, state), inputs.surveys[0])
        advance = journal.stage("Writing", len(outputs))
        for path in outputs:
            assessment.write(path, overwrite=overwrite)
            advance(1)
    # More tiles may arrive, so the work on a tiled survey is kept.
    state.finish(keep=resume or len(inputs.surveys[0].tiles) > 1 or clouds[0].is_dir())
    if resume:
        say(
            f"Resumed: {state.reused:,} blocks were already done, and {state.computed:,} were left or had "
            "changed inputs or settings."
        )
    print_summary(assessment)
    say(f"Wrote {', '.join(map(str, outputs))} in {time.perf_counter() - started:.1f} s.")
    for error in journal.unreadable.values():
        say(error, "Unreadable tile", "red")
    raise typer.Exit(3 if journal.unreadable else 0)


def _parse_threshold(text: str) -> float | None:
    try:
        return None if text == "auto" else float(text)
    except ValueError:
        raise GpuRoofError(f"--threshold must be auto or a number from 0 to 1, not {text!r}.") from None
