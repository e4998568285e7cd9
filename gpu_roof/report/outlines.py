"""Extracted footprints, drawn over their images."""

from pathlib import Path

import geopandas as gpd
import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch

from gpu_roof.imagery.correcting import DRAWN, IMAGE, SURVEY
from gpu_roof.io.images import Image
from gpu_roof.report.figures import INK, compound_path, save_figure

_PIXELS = 1800  # Along the longer side of the picture.
_EXPOSURE = 0.6  # Shows a pixel of typical brightness as mid-grey, and burns out no bright roof.
_SOURCES = {
    IMAGE: ("#00e5ff", "From the image alone"),
    DRAWN: ("#ff4fd8", "Drawn by you"),
    SURVEY: ("#ffe600", "Standing in the survey"),
}


def draw_outlines(images: list[Image], footprints: gpd.GeoDataFrame, path: Path) -> None:
    """The sharpest image lies on top. What no image shows is white."""
    shown = sorted((image for image in images if image.levels is not None), key=lambda image: -image.pixel)
    boxes = np.array([image.box for image in shown])
    corner = boxes[:, :2].min(axis=0)
    size = boxes[:, 2:].max(axis=0) - corner
    pixel = max(size.max() / _PIXELS, shown[-1].pixel)
    shape = tuple(np.ceil(size[::-1] / pixel).astype(int))
    canvas = np.ones((3, *shape), np.float32)
    for image in shown:
        light = image.read(corner, shape, pixel)[:3]
        canvas = np.where(np.isnan(light), canvas, 1 - np.exp(-_EXPOSURE * light))
    figure = Figure(figsize=(12, 12))
    axes = figure.subplots()
    axes.imshow(np.moveaxis(canvas, 0, -1), origin="lower", extent=(0, shape[1] * pixel, 0, shape[0] * pixel))
    width, legend = np.clip(0.8 / pixel, 0.3, 1.0) if size.max() > _PIXELS else 1.0, []
    for source, own in footprints.groupby("source"):
        colour, label = _SOURCES[source]
        shapes = shown[0].working_crs.shapes_to_metres(own.geometry.to_numpy(), own.crs)
        outlines = compound_path(gpd.GeoSeries(shapes).translate(*-corner).to_numpy())
        axes.add_artist(PathPatch(outlines, facecolor=(colour, 0.08), edgecolor=colour, linewidth=width))
        legend.append(Patch(color=colour, label=f"{label}: {len(own):,}"))
    if (footprints["source"] != IMAGE).any():
        axes.legend(handles=legend, loc="upper left", bbox_to_anchor=(0, 0), ncols=len(legend), frameon=False)
    axes.set_axis_off()
    axes.set_title(f"{len(footprints):,} outlines, {size[0]:,.0f} m across", loc="left", color=INK)
    save_figure(figure, path)
