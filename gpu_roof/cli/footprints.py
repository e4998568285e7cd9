"""``gpu-roof footprints``."""

import time
from pathlib import Path
from typing import Annotated

import typer

from gpu_roof.cli.console import LiveJournal, exit_by_tiles, say
from gpu_roof.cli.flags import Overwrite
from gpu_roof.errors import GpuRoofError
from gpu_roof.options import Reading, Running

_MISREAD = "If a file is misread"


def footprints(
    *,
    images: Annotated[
        list[Path], typer.Argument(metavar="IMAGE", help="Pan, RGB or multispectral GeoTIFFs, or folders.")
    ],
    out: Annotated[Path, typer.Option(metavar="FOOTPRINTS.gpkg", help="A .gpkg, .geojson or .shp file.")],
    picture: Annotated[
        Path | None, typer.Option("--map", metavar="MAP.png", help="Also draw them over the images.")
    ] = None,
    examples: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="About 20 buildings that you outlined on the images, to learn from."
        ),
    ] = None,
    survey: Annotated[
        list[Path] | None,
        typer.Option(metavar="CLOUD", help="A survey from after the event. It redraws what still stands."),
    ] = None,
    model: Annotated[
        Path | None,
        typer.Option(metavar="MODEL.npz", help="From train footprints. Default: the shipped one."),
    ] = None,
    clusters_from: Annotated[
        list[Path] | None,
        typer.Option(metavar="IMAGE", help="Take the global clusters from this image, of any sensor."),
    ] = None,
    bands: Annotated[
        str | None,
        typer.Option(
            metavar="NAMES",
            help="The order of the bands, as in blue,green,red,nir.",
            rich_help_panel=_MISREAD,
        ),
    ] = None,
    crs: Annotated[
        str | None,
        typer.Option(
            "--crs", metavar="CRS", help="Supplies or overrides the images' CRS.", rich_help_panel=_MISREAD
        ),
    ] = None,
    survey_crs: Annotated[
        str | None,
        typer.Option(metavar="CRS", help="Supplies or overrides the survey's CRS.", rich_help_panel=_MISREAD),
    ] = None,
    z_unit: Annotated[
        str | None,
        typer.Option(metavar="UNIT", help="Overrides the survey's height unit.", rich_help_panel=_MISREAD),
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Use a survey that the audit refuses.", rich_help_panel=_MISREAD)
    ] = False,
    workers: Annotated[int | None, typer.Option(metavar="N", help="CPU threads, of 0.4 GB each.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Outline the buildings in satellite or aerial images from before the event.

    gpu-roof footprints before.tif --survey after.laz --out buildings.gpkg
    """
    started = time.perf_counter()
    from gpu_roof.io.atomic import check_apart, check_output
    from gpu_roof.io.crs import parse_crs
    from gpu_roof.io.image_model import read_image_model
    from gpu_roof.io.images import open_images
    from gpu_roof.io.results.formats import SHAPE_FORMATS, write_shapes
    from gpu_roof.report.outlines import draw_outlines
    from gpu_roof.workflows.footprints_from_images import extract_footprints
    from gpu_roof.workflows.standing_buildings import LaterSurvey

    if not survey and (survey_crs or z_unit or force):
        raise GpuRoofError("--survey-crs, --z-unit and --force are about a survey. Give --survey too.")
    running, given = Running(workers=workers), parse_crs(crs) if crs else None
    later = (
        LaterSurvey(survey, Reading(crs=survey_crs, z_unit=z_unit, force=force), running) if survey else None
    )
    check_apart(out, [examples] if examples else [])
    check_output(out, overwrite, SHAPE_FORMATS)
    if picture:
        check_apart(picture, [*images, *(clusters_from or [])])
        check_output(picture, overwrite, [".png"])
    fitted = read_image_model(model) if model else None
    opened, teachers = open_images(images, bands, given), open_images(clusters_from or [], bands, given)
    with LiveJournal() as journal:
        found = extract_footprints(
            opened, journal, teachers, running.workers, model=fitted, examples=examples, survey=later
        )
    write_shapes(found, "footprints", out)
    if picture:
        draw_outlines(opened, found, picture)
    say(f"Found {len(found):,} outlines, of {found['area'].sum():,.0f} m² in all.")
    unchecked = (found["source"] == "image").sum()
    if survey:
        say(f"The survey drew {(found['source'] == 'survey').sum():,} of them.")
    if unchecked:
        which = f"the {unchecked:,} whose source is image" if unchecked < len(found) else "them"
        say(f"Check {which}: assess grades an outline on bare ground as Destroyed.", "Warning", "yellow")
    written = ", ".join(str(path) for path in (out, picture) if path)
    say(f"Wrote {written} in {time.perf_counter() - started:.1f} s.")
    exit_by_tiles(journal)
