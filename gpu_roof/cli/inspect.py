"""``gpu-roof inspect``."""

import re
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from gpu_roof.cli.assess_flags import Judging
from gpu_roof.cli.console import LiveJournal, say
from gpu_roof.cli.flags import Before, Clouds, Footprints, Overwrite
from gpu_roof.options import Reading
from gpu_roof.settings import Settings

_LONGEST_ID = 100  # Characters of an id that go into a file's name.


def inspect(
    *,
    clouds: Clouds,
    footprints: Footprints,
    wanted: Annotated[str, typer.Option("--id", metavar="ID", help="The building, as in the result.")],
    result: Annotated[
        Path | None,
        typer.Option(
            "--result", metavar="RESULT", help="Take the verdict and the settings from this result."
        ),
    ] = None,
    before: Before = None,
    out: Annotated[Path | None, typer.Option(metavar="FIGURE.png", help="Default: building-ID.png.")] = None,
    export: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write dsm.tif and contours.gpkg.")
    ] = None,
    overwrite: Overwrite = False,
    judging: Judging,
    reading: Reading,
    settings: Settings,
) -> None:
    """Draw one building: from above and obliquely, then its points, DSM and contours.

    gpu-roof inspect tiles/ --footprints result.gpkg --id 42

    A result given as --footprints is also the --result. With neither, the building is judged again.
    """
    from gpu_roof.io.atomic import check_output
    from gpu_roof.io.results.formats import read_record
    from gpu_roof.io.results.stored import read_result
    from gpu_roof.pipeline.inputs import open_inputs
    from gpu_roof.pipeline.tables import all_column_labels
    from gpu_roof.report.building import draw_building, verdict_words
    from gpu_roof.report.building_export import export_contours, export_dsm
    from gpu_roof.workflows.inspect import inspect_building

    out = out or Path("building-" + re.sub(r"[^\w.-]", "_", wanted)[:_LONGEST_ID] + ".png")
    exports = {export / "dsm.tif": export_dsm, export / "contours.gpkg": export_contours} if export else {}
    check_output(out, overwrite, [".png"])
    for path in exports:
        check_output(path, overwrite, [path.suffix])
    with LiveJournal() as journal:
        job = judging.job(settings, journal)
        if record := read_record(footprints):
            result = result or footprints
            were_found = record["footprints"] == "found in the cloud"  # Such outlines were not shifted.
            reading = replace(reading, id_field="id", align=reading.align and not were_found)
        stored = read_result(result, all_column_labels(job.method)) if result else None
        if stored and stored.record.get("before") and not before:
            journal.warn(f"{result} was made with --before. Give it here too, to see what has dropped.")
        inputs = open_inputs(clouds, footprints, reading, journal, before or None, judging.hole_example)
        inspection = inspect_building(inputs, wanted, job, settings, stored, journal)
    draw_building(inspection, out)
    for path, write in exports.items():
        write(inspection, inputs.surveys[0].working_crs, path)
    say(verdict_words(inspection.verdict))
    say(f"Wrote {', '.join(map(str, [out, *exports]))}.")
