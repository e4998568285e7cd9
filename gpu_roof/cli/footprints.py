"""``gpu-roof footprints``."""

import time
from pathlib import Path
from typing import Annotated

import typer

from gpu_roof.cli.console import LiveJournal, say
from gpu_roof.cli.flags import Overwrite
from gpu_roof.options import Running


def footprints(
    *,
    images: Annotated[
        list[Path], typer.Argument(metavar="IMAGE", help="Pan, RGB or multispectral GeoTIFFs, or folders.")
    ],
    out: Annotated[Path, typer.Option(metavar="FOOTPRINTS.gpkg", help="A .gpkg, .geojson or .shp file.")],
    picture: Annotated[
        Path | None, typer.Option("--map", metavar="MAP.png", help="Also draw them over the images.")
    ] = None,
    clusters_from: Annotated[
        list[Path] | None,
        typer.Option(metavar="IMAGE", help="Take the global clusters from this image, of any sensor."),
    ] = None,
    bands: Annotated[
        str | None, typer.Option(metavar="NAMES", help="The order of the bands, as in blue,green,red,nir.")
    ] = None,
    crs: Annotated[
        str | None, typer.Option("--crs", metavar="CRS", help="Supplies or overrides the images' CRS.")
    ] = None,
    workers: Annotated[int | None, typer.Option(metavar="N", help="CPU threads, of 0.4 GB each.")] = None,
    overwrite: Overwrite = False,
) -> None:
    """Outline the buildings in satellite or aerial images from before the event.

    gpu-roof footprints before.tif --out buildings.gpkg
    """
    started = time.perf_counter()
    from gpu_roof.io.atomic import check_apart, check_output
    from gpu_roof.io.crs import parse_crs
    from gpu_roof.io.images import open_images
    from gpu_roof.io.results.formats import SHAPE_FORMATS, write_shapes
    from gpu_roof.report.outlines import draw_outlines
    from gpu_roof.workflows.footprints_from_images import extract_footprints

    running, given = Running(workers=workers), parse_crs(crs) if crs else None
    check_output(out, overwrite, SHAPE_FORMATS)
    if picture:
        check_apart(picture, [*images, *(clusters_from or [])])
        check_output(picture, overwrite, [".png"])
    opened, teachers = open_images(images, bands, given), open_images(clusters_from or [], bands, given)
    with LiveJournal() as journal:
        found = extract_footprints(opened, journal, teachers, running.workers)
    write_shapes(found, "footprints", out)
    if picture:
        draw_outlines(opened, found, picture)
    say(f"Found {len(found):,} outlines, of {found['area'].sum():,.0f} m² in all.")
    if len(found):
        say("Look them over: assess grades an outline on bare ground as Destroyed.", "Warning", "yellow")
    written = ", ".join(str(path) for path in (out, picture) if path)
    say(f"Wrote {written} in {time.perf_counter() - started:.1f} s.")
