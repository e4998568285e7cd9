"""``gpu-roof regions``."""

import time
from pathlib import Path
from typing import Annotated

import typer

from gpu_roof.cli.console import LiveJournal, exit_by_tiles, say
from gpu_roof.cli.flags import Clouds, Overwrite
from gpu_roof.errors import GpuRoofError
from gpu_roof.options import CloudReading, Reading, Running


def regions(
    *,
    clouds: Clouds,
    footprints: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Building outlines. Default: find them.")
    ] = None,
    finder: Annotated[
        str, typer.Option(metavar="learnt|axel|MODEL.npz", help="How buildings are found without footprints.")
    ] = Reading.finder,
    model: Annotated[
        Path | None,
        typer.Option(metavar="MODEL.npz", help="From train topics. Default: one fitted on simulated damage."),
    ] = None,
    out: Annotated[
        Path, typer.Option(metavar="LABELLED.laz", help="Every point, with damaged as 1, 0 or -1 (neither).")
    ],
    picture: Annotated[
        Path | None, typer.Option("--map", metavar="MAP.png", help="Default: beside the labelled cloud.")
    ] = None,
    overwrite: Overwrite = False,
    reading: CloudReading,
    running: Running,
) -> None:
    """Mark the damaged parts of roofs and facades in a dense coloured cloud.

    gpu-roof regions drone.laz --footprints buildings.gpkg --out regions.laz
    """
    started = time.perf_counter()
    from gpu_roof.io.atomic import check_apart, check_output
    from gpu_roof.io.surveys.formats import find_clouds
    from gpu_roof.io.surveys.labelled import write_labelled
    from gpu_roof.methods.topics.method import load_model
    from gpu_roof.pipeline.inputs import open_inputs
    from gpu_roof.report.regions import Preview
    from gpu_roof.workflows.regions import find_regions

    if footprints and finder != Reading.finder:
        raise GpuRoofError("--finder is for finding buildings. Give it or --footprints, not both.")
    picture, fitted = picture or out.with_suffix(".png"), load_model(model)
    check_apart(out, find_clouds(clouds))
    check_output(out, overwrite, [".laz", ".las"])
    check_output(picture, overwrite, [".png"])
    with LiveJournal() as journal:
        inputs = open_inputs(clouds, footprints, Reading(**vars(reading), finder=finder), journal)
        found, survey = find_regions(inputs, fitted, running, journal), inputs.surveys[0]
        preview = Preview(sum(tile.count for tile in survey.tiles))
        write_labelled(survey, lambda cloud: preview.add(cloud, found.label(cloud)), out, journal)
        preview.draw(picture)
    intact, damaged, _ = preview.counts.tolist()
    say(
        f"Of {preview.counts.sum():,} points, {intact + damaged:,} are on buildings, and {damaged:,} of "
        f"those ({damaged / max(intact + damaged, 1):.1%}) are damaged."
    )
    say(f"Wrote {out}, {picture} in {time.perf_counter() - started:.1f} s.")
    exit_by_tiles(journal)
