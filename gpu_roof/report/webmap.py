"""The report's map, as a Bokeh figure whose buildings the page fills in."""

import base64
import io
from collections.abc import Iterator
from contextlib import suppress
from typing import Any

import numpy as np
from bokeh.embed import json_item
from bokeh.models import ColumnDataSource, PanTool, ResetTool, TapTool, WheelZoomTool, ZoomInTool, ZoomOutTool
from bokeh.plotting import figure
from bokeh.resources import Resources
from matplotlib.colors import LightSource
from matplotlib.image import imsave

from gpu_roof.cloud.index import grown
from gpu_roof.cloud.points import Cloud
from gpu_roof.cloud.raster import Grid
from gpu_roof.errors import GpuRoofError
from gpu_roof.grades import COLOURS, GRADES, NOT_ANALYSED
from gpu_roof.io.surveys.survey import Survey
from gpu_roof.report.figures import INK

MOST_PIXELS = 2400
"""Along a side of the hillshade."""
_MARGIN = 25.0


def bokeh_script() -> str:
    """BokehJS, from the installed package."""
    return "\n".join(Resources("inline", components=["bokeh"]).js_raw)


def map_figure(bounds: np.ndarray, survey: Survey | None) -> Any:
    """Coordinates are metres from the south-west corner of ``bounds``."""
    zoom, size = WheelZoomTool(zoom_on_axis=False), bounds[2:] - bounds[:2]
    tools = [PanTool(), zoom, ZoomInTool(), ZoomOutTool(), ResetTool()]
    plot: Any = figure(
        tools=tools, match_aspect=True, sizing_mode="stretch_both", min_border=0, lod_threshold=5000
    )
    plot.toolbar.logo, plot.toolbar.active_scroll, plot.grid.visible = None, zoom, False
    plot.yaxis.visible, plot.xaxis.axis_label, plot.background_fill_color = False, "metres", "#f3f1ec"
    # The view starts on what the survey reached, not on every footprint in the file.
    plot.x_range.renderers = plot.y_range.renderers = [plot.scatter([0, size[0]], [0, size[1]], alpha=0)]
    if survey is not None:
        url, (west, south, east, north) = _hillshade(survey, grown(bounds, _MARGIN))
        plot.image_url(url=[url], x=west - bounds[0], y=north - bounds[1], w=east - west, h=north - south)
    layers, close_up = [], size.max() < 1500
    for number, grade in reversed(list(enumerate(GRADES))):
        # Across a city a building is smaller than a pixel, so it is outlined in its own colour.
        look = {
            "fill_color": COLOURS[grade],
            "line_color": INK if close_up else COLOURS[grade],
            "line_width": 0.6,
        }
        if grade == NOT_ANALYSED:
            look |= {"hatch_pattern": "/", "hatch_color": INK, "hatch_scale": 5, "line_color": INK}
        layer = plot.multi_polygons(source=_empty(f"grade{number}"), xs="xs", ys="ys", **look)
        layer.nonselection_glyph = layer.selection_glyph = None
        layers.append(layer)
    for colour, width in (("white", 6), ("black", 3)):
        source = plot.select_one({"name": "highlight"}) or _empty("highlight")
        plot.multi_polygons(
            source=source, xs="xs", ys="ys", fill_color=None, line_color=colour, line_width=width
        )
    plot.add_tools(TapTool(renderers=layers, visible=False))
    return json_item(plot)


def _empty(name: str) -> ColumnDataSource:
    return ColumnDataSource({"xs": [], "ys": [], "row": []}, name=name)


def _hillshade(survey: Survey, box: np.ndarray) -> tuple[str, np.ndarray]:
    """A JPEG as a data URL, and its bounds."""
    from scipy import ndimage

    grid = Grid.over(box, max((box[2:] - box[:2]).max() / MOST_PIXELS, 0.5))
    tops = grid.tops(_points(survey)).astype(np.float32)
    distance, nearest = ndimage.distance_transform_edt(np.isnan(tops), return_indices=True)
    shade = LightSource(315, 50).hillshade(
        np.nan_to_num(tops[tuple(nearest)])[::-1], dx=grid.size, dy=grid.size
    )
    grey = np.where((distance[::-1] > 3) | np.isnan(tops).all(), 0.95, 0.45 + 0.45 * shade)
    picture = io.BytesIO()
    imsave(picture, grey, cmap="gray", vmin=0, vmax=1, format="jpeg", pil_kwargs={"quality": 80})
    corners = np.r_[grid.origin[::-1], (grid.origin + grid.shape)[::-1]] * grid.size
    return "data:image/jpeg;base64," + base64.b64encode(picture.getvalue()).decode(), corners


def _points(survey: Survey) -> Iterator[Cloud]:
    for part in survey.parts():
        with suppress(GpuRoofError):  # The result already names the tiles that cannot be read.
            yield from (cloud for cloud, _ in part.chunks())
