"""``gpu-roof assess``."""

import time
from pathlib import Path
from typing import Annotated

import typer

from gpu_roof.cli.assess_flags import Fieldwork, Judging, Outputs
from gpu_roof.cli.console import LiveJournal, exit_by_tiles, say
from gpu_roof.cli.flags import Before, Clouds, Overwrite
from gpu_roof.cli.tables import print_summary
from gpu_roof.options import Reading, Running
from gpu_roof.settings import Settings


def assess(
    *,
    clouds: Clouds,
    footprints: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Building outlines, in any format and CRS. Default: find them."),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="RESULT", help="A .gpkg, .geojson, .shp, .csv or .kml file.")],
    report: Annotated[
        Path | None, typer.Option(metavar="PAGE.html", help="Also write an offline page to review it on.")
    ] = None,
    before: Before = None,
    resume: Annotated[
        bool, typer.Option("--resume", help="Do only what an earlier run left undone.")
    ] = False,
    overwrite: Overwrite = False,
    outputs: Outputs,
    fieldwork: Fieldwork,
    judging: Judging,
    reading: Reading,
    running: Running,
    settings: Settings,
) -> None:
    """Give each building a damage verdict.

    gpu-roof assess tiles/ --footprints buildings.gpkg --out result.gpkg --report report.html
    """
    started = time.perf_counter()
    from gpu_roof.io.surveys.laz_decoder import decode_ahead
    from gpu_roof.pipeline.warm_up import compile_ahead
    from gpu_roof.streaming.thread_limits import limit_before_loading

    decode_ahead(clouds)  # The imports below take a second, and leave the other cores idle.
    limit_before_loading()
    compile_ahead(judging.method, running.workers)
    from gpu_roof.cli.assess_files import check_files, check_formats, output_files
    from gpu_roof.pipeline.analyst import open_analyst_inputs
    from gpu_roof.pipeline.assess import run_assessment
    from gpu_roof.pipeline.inputs import open_inputs
    from gpu_roof.streaming.checkpoints import Checkpoints, checkpoint_folder

    journal = LiveJournal()
    job, files = judging.job(settings, journal), output_files(out, report, outputs)
    check_files(files, [*clouds, footprints, judging.hole_example, judging.model], fieldwork, job, overwrite)
    checkpoints = Checkpoints(checkpoint_folder(out), resume)
    if checkpoints.has_work() and not resume and not out.exists():
        say("An earlier run left work for this result. --resume would carry on from it.")
    with journal:
        analyst = open_analyst_inputs(job, journal, reading.encoding, **vars(fieldwork))
        inputs = open_inputs(clouds, footprints, reading, journal, before or None, judging.hole_example)
        check_formats(files, inputs)
        assessment = run_assessment(inputs, job, running, journal, checkpoints, analyst=analyst)
        advance = journal.stage("Writing", len(files))
        for file in files:
            file.write(assessment, file.path, overwrite=overwrite)
            advance(1)
    # The work is kept wherever another run is likely: more tiles may arrive, and a report leads to labels.
    is_tiled = len(inputs.surveys[0].tiles) > 1 or clouds[0].is_dir()
    checkpoints.finish(keep=resume or is_tiled or bool(report or fieldwork.labels))
    if resume:
        say(
            f"Resumed: {checkpoints.reused:,} blocks were already done, and {checkpoints.computed:,} were "
            "left or had changed inputs or settings."
        )
    print_summary(assessment)
    say(f"Wrote {', '.join(str(file.path) for file in files)} in {time.perf_counter() - started:.1f} s.")
    exit_by_tiles(journal)
