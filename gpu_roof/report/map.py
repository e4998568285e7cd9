"""The damage map as a picture."""

from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Patch, PathPatch
from mpl_toolkits.axes_grid1.anchored_artists import AnchoredSizeBar

from gpu_roof.grades import COLOURS, GRADES, NOT_ANALYSED
from gpu_roof.io.crs import crs_name
from gpu_roof.report.figures import INK, compound_path, save_figure
from gpu_roof.response.plan import RescuePlan

_WIDTH, _HEIGHTS = 10, (4, 12)  # Inches: the width, and the least and the greatest height.
_LINE_METRES = 250.0  # Outlines are one point wide on a map of this many metres, and thinner on a larger one.
_WIDEST_LINE, _THINNEST_LINE = 0.6, 0.25  # Points.
_CITY = 2500.0  # Metres across, past which a building is about one pixel.


def draw_map(plan: RescuePlan, path: Path) -> None:
    """Footprints coloured by grade, with totals, a scale and grid coordinates."""
    table, record, working_crs = plan.table, plan.record, plan.working_crs
    outlines = np.where(shapely.get_dimensions(plan.outlines) == 2, plan.outlines, None)  # type: ignore[call-overload]
    bounds = plan.bounds(np.arange(len(table)))
    size = bounds[2:] - bounds[:2]
    margin = 0.03 * size.max() + 5
    figure = Figure(figsize=(_WIDTH, np.clip(_WIDTH * (size[1] + margin) / (size[0] + margin), *_HEIGHTS)))
    axes = figure.add_subplot(aspect="equal", facecolor="#f3f1ec")
    line = float(np.clip(_LINE_METRES / (size.max() + 1), _THINNEST_LINE, _WIDEST_LINE))
    legend = []
    for grade in GRADES:
        rows = (table["grade"] == grade).to_numpy()
        style: dict[str, Any] = {
            "facecolor": COLOURS[grade],
            "hatch": "/////" if grade == NOT_ANALYSED else None,
        }
        # Across a city a building is smaller than a pixel, so it is outlined in its own colour.
        edge = INK if size.max() < _CITY or grade == NOT_ANALYSED else COLOURS[grade]
        shapes = compound_path(outlines[rows])
        order = len(GRADES) - GRADES.index(grade)  # The worst lie on top.
        axes.add_artist(PathPatch(shapes, edgecolor=edge, linewidth=line, zorder=order, **style))
        if rows.any():
            legend.append(Patch(label=f"{grade}: {rows.sum():,}", edgecolor=INK, linewidth=0.6, **style))
    axes.set(xlim=(bounds[0] - margin, bounds[2] + margin), ylim=(bounds[1] - margin, bounds[3] + margin))
    axes.legend(
        handles=legend, loc="lower left", bbox_to_anchor=(0, 1), ncols=3, frameon=False, borderaxespad=0.2
    )
    axes.set_title(
        f"Damage assessment of {len(table):,} buildings",
        loc="left",
        pad=26 + 16 * (len(legend) > 3),
        fontweight="bold",
    )
    axes.ticklabel_format(useOffset=False, style="plain")
    axes.tick_params(labelsize=8, colors="#555555")
    axes.set_xlabel(
        f"Metres in {crs_name(working_crs.crs)}; grid north is up. Method: {record['method']}; threshold "
        f"{record['threshold']:.3f} ({record['threshold_source']}). Not checked on the ground.",
        fontsize=8,
        color="#555555",
    )
    _scale_bar(axes, size[0] + 2 * margin)
    save_figure(figure, path)


def _scale_bar(axes: Axes, width: float) -> None:
    power = 10 ** np.floor(np.log10(width / 5))
    length = max(step * power for step in (1, 2, 5) if step * power <= width / 5)
    label = f"{length / 1000:g} km" if length >= 1000 else f"{length:g} m"
    place = {"bbox_to_anchor": (1, 1), "bbox_transform": axes.transAxes, "frameon": False, "label_top": True}
    axes.add_artist(
        AnchoredSizeBar(axes.transData, length, label, "lower right", size_vertical=width / 300, **place)
    )
