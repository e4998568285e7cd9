"""``gpu-roof inspect``."""

import re
from pathlib import Path
from typing import Annotated

import typer

from gpu_roof.cli.console import LiveJournal, say
from gpu_roof.cli.flags import Clouds, Footprints, Overwrite
from gpu_roof.options import Reading
from gpu_roof.settings import Settings


def inspect(
    *,
    clouds: Clouds,
    footprints: Footprints,
    wanted: Annotated[str, typer.Option("--id", metavar="ID", help="The building, as in the result.")],
    out: Annotated[Path | None, typer.Option(metavar="FIGURE.png", help="Default: building-ID.png.")] = None,
    export: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Also write dsm.tif and contours.gpkg.")
    ] = None,
    overwrite: Overwrite = False,
    reading: Reading,
    settings: Settings,
) -> None:
    """Draw one building: its points, DSM, contours, contour tree and chaos.

    gpu-roof inspect tiles/ --footprints buildings.gpkg --id 42
    """
    from gpu_roof.io.atomic import check_output
    from gpu_roof.pipeline.inputs import open_inputs
    from gpu_roof.report.building import draw_building, export_building
    from gpu_roof.workflows.inspect import inspect_building

    out = out or Path("building-" + re.sub(r"[^\w.-]", "_", wanted)[:100] + ".png")
    layers = [export / "dsm.tif", export / "contours.gpkg"] if export else []
    check_output(out, overwrite, [".png"])
    for path in layers:
        check_output(path, overwrite, [path.suffix])
    with LiveJournal() as journal:
        inputs = open_inputs(clouds, footprints, reading, journal)
        inspection = inspect_building(inputs, wanted, settings, journal)
    draw_building(inspection, out)
    if layers:
        export_building(inspection, inputs.surveys[0].working_crs, *layers)
    say(f"Wrote {', '.join(map(str, [out, *layers]))}.")
