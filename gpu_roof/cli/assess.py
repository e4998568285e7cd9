"""``gpu-roof assess``."""

import time
from pathlib import Path
from typing import Annotated, Any

import typer

from gpu_roof.cli.console import LiveJournal, exit_by_tiles, say
from gpu_roof.cli.flags import METHOD_HELP, Clouds, Overwrite
from gpu_roof.cli.tables import print_summary
from gpu_roof.errors import GpuRoofError
from gpu_roof.options import Reading, Running
from gpu_roof.settings import DEFAULT_METHOD, Settings

_OUTPUTS, _JUDGING = "More outputs", "How buildings are judged"


def _flag(metavar: str, text: str, heading: str | None = None, *names: str) -> Any:
    return typer.Option(*names, metavar=metavar, help=text, rich_help_panel=heading)


def assess(
    *,
    clouds: Clouds,
    footprints: Annotated[
        Path | None, _flag("FILE", "Building outlines, in any format and CRS. Default: find them.")
    ] = None,
    out: Annotated[Path, _flag("RESULT", "A .gpkg, .geojson, .shp, .csv or .kml file.")],
    report: Annotated[Path | None, _flag("PAGE.html", "Also write an offline report.")] = None,
    before: Annotated[
        list[Path] | None, _flag("CLOUD", "An earlier survey, to measure loss of height.")
    ] = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Do only what an earlier run left undone.")
    ] = False,
    overwrite: Overwrite = False,
    picture: Annotated[Path | None, _flag("MAP.png", "A map.", _OUTPUTS, "--map")] = None,
    kml: Annotated[Path | None, _flag("MAP.kml", "KML, for phones.", _OUTPUTS)] = None,
    holes: Annotated[Path | None, _flag("HOLES.gpkg", "With heights, the roof holes.", _OUTPUTS)] = None,
    priority: Annotated[
        str, _flag("recall|balanced|precision", "Miss fewer, or raise fewer false alarms.", _JUDGING)
    ] = "balanced",
    threshold: Annotated[str, _flag("auto|NUMBER", "Higher scores are damaged.", _JUDGING)] = "auto",
    method: Annotated[str, _flag("NAME", METHOD_HELP, _JUDGING)] = DEFAULT_METHOD,
    model: Annotated[Path | None, _flag("MODEL", "A model from gpu-roof train.", _JUDGING)] = None,
    hole_example: Annotated[
        Path | None, _flag("FILE", "With heights, polygons round a few typical holes.", _JUDGING)
    ] = None,
    reading: Reading,
    running: Running,
    settings: Settings,
) -> None:
    """Give each building a damage verdict.

    gpu-roof assess tiles/ --footprints buildings.gpkg --out result.gpkg --report report.html
    """
    started = time.perf_counter()
    from gpu_roof.io.atomic import check_apart, check_output
    from gpu_roof.io.results.formats import SHAPE_FORMATS, WRITERS, check_fit, write_shapes
    from gpu_roof.pipeline.assess import run_assessment
    from gpu_roof.pipeline.inputs import open_inputs
    from gpu_roof.pipeline.job import make_job, need_layer
    from gpu_roof.streaming.checkpoints import Checkpoints, checkpoint_folder

    journal = LiveJournal()
    job = make_job(
        method,
        settings,
        threshold=_parse_threshold(threshold),
        priority=priority,
        model=model,
        journal=journal,
    )
    for flag, path in (("--holes", holes), ("--hole-example", hole_example)):
        if path:
            need_layer(job, "holes", flag)
    wanted = (out, list(WRITERS)), (kml, [".kml"]), (picture, [".png"]), (report, [".html"])
    outputs = {path: kinds for path, kinds in wanted if path}
    if holes and holes.resolve() == out.resolve():
        raise GpuRoofError(f"{holes}: this is the result's name too. Give --holes another.")
    extras = {holes: list(SHAPE_FORMATS)} if holes else {}
    for path, kinds in (outputs | extras).items():
        check_apart(path, [*clouds, *filter(None, [footprints, hole_example])])
        check_output(path, overwrite, kinds)
    checkpoints = Checkpoints(checkpoint_folder(out), resume)
    if checkpoints.has_work() and not resume and not out.exists():
        say("An earlier run left work for this result. --resume would carry on from it.")
    with journal:
        inputs = open_inputs(clouds, footprints, reading, journal, before or None, hole_example)
        if inputs.footprints:
            check_fit(inputs.footprints.table, out)
        assessment = run_assessment(inputs, job, running, journal, checkpoints)
        advance = journal.stage("Writing", len(outputs))
        for path in outputs:
            assessment.write(path, overwrite=overwrite)
            advance(1)
        if holes and assessment.holes is not None:
            write_shapes(assessment.holes, "holes", holes)
    # More tiles may arrive, so the work on a tiled survey is kept.
    checkpoints.finish(keep=resume or len(inputs.surveys[0].tiles) > 1 or clouds[0].is_dir())
    if resume:
        say(
            f"Resumed: {checkpoints.reused:,} blocks were already done, and {checkpoints.computed:,} were "
            "left or had changed inputs or settings."
        )
    print_summary(assessment)
    say(f"Wrote {', '.join(map(str, outputs | extras))} in {time.perf_counter() - started:.1f} s.")
    exit_by_tiles(journal)


def _parse_threshold(text: str) -> float | None:
    try:
        return None if text == "auto" else float(text)
    except ValueError:
        raise GpuRoofError(f"--threshold must be auto or a number from 0 to 1, not {text!r}.") from None
