"""One building as ``inspect`` draws it: the report's views, over the steps of He et al. 2016."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from gpu_roof.report.figures import INK, save_figure
from gpu_roof.report.view_figure import draw_views
from gpu_roof.report.views import SURROUNDINGS, View
from gpu_roof.surface.frames import Frames

_MOST_BARS = 15
_MARGIN = 2.0  # Metres shown round the building in plan.
_OFF_THE_DSM = 0.7  # Metres. The spline passes closer than this to any roof that it was fitted to.
_WIDTH, _PLAN_WIDTH, _VIEWS_HEIGHT, _CHARTS_HEIGHT = 14, 4.2, 4.2, 3.0  # Inches.
_DOT_INK = 25_000  # Square points of ink that the dots of a square plan share, so that they nearly touch.


@dataclass(frozen=True)
class Inspection:
    """One building, in its own frame."""

    verdict: pd.Series
    view: View
    steps: Any
    """``batch``, ``settings``, and the result of each stage under its name."""
    frame: Frames
    ground: float

    @property
    def contours(self) -> np.ndarray:
        """(contours, samples, 2) in metres. They are traced in cells, whose middles are half a cell in."""
        return (self.steps.contours.points - 0.5) * self.steps.settings.cell_size

    @property
    def contour_heights(self) -> np.ndarray:
        """Metres over the ground."""
        return (self.steps.contours.level + 0.5) * self.steps.settings.interval


def draw_building(inspection: Inspection, path: Path) -> None:
    """The views; then points, DSM and contours by cluster; then the contour tree and each cluster's chaos."""
    steps = inspection.steps
    length, width = steps.batch.size[0] + 2 * _MARGIN
    heights = [_VIEWS_HEIGHT, 1 + _PLAN_WIDTH * width / length, _CHARTS_HEIGHT]
    figure = Figure(figsize=(_WIDTH, sum(heights) + 0.4), layout="constrained")
    rows: Any = figure.subfigures(3, height_ratios=heights)
    views, plans, charts = rows
    largest_first = np.argsort(-steps.clusters.area)
    colours = colormaps["tab10"](np.argsort(largest_first) % 10)
    draw_views(views, inspection.view)
    _draw_plans(plans, inspection, colours)
    tree, bars = charts.subplots(1, 2)
    _draw_tree(tree, inspection, colours)
    _draw_chaos(bars, steps, largest_first[:_MOST_BARS], colours)
    figure.suptitle(verdict_words(inspection.verdict), fontweight="bold", parse_math=False)
    save_figure(figure, path)


def verdict_words(verdict: pd.Series) -> str:
    """A row of a result, in a line."""
    details = [verdict["reason"]]
    if not pd.isna(verdict["score"]):
        details.append(f"score {float(verdict['score']):.2f}")
    if verdict["checked"]:
        details.append(f"checked; the model said {verdict['model_said']}")
    return f"Building {verdict['id']}: {verdict['grade']} ({'; '.join(filter(None, details))})"


def _draw_plans(figure: Any, inspection: Inspection, colours: np.ndarray) -> None:
    steps = inspection.steps
    batch, dsm, cell = steps.batch, steps.dsm[0], steps.settings.cell_size
    length, width = batch.size[0]
    points, surface, rings = figure.subplots(1, 3, sharex=True, sharey=True, subplot_kw={"aspect": "equal"})
    scale: dict[str, Any] = {"cmap": "viridis", "vmin": min(dsm.min(), 0), "vmax": max(steps.roofs.top[0], 1)}

    near = ((batch.xy > -_MARGIN) & (batch.xy < batch.size + _MARGIN)).all(axis=1) & ~batch.early
    dot = np.clip(_DOT_INK * (width + 2 * _MARGIN) / (length + 2 * _MARGIN) / max(near.sum(), 1), 0.2, 30)
    points.scatter(*batch.xy[near].T, c=batch.z[near], s=dot, linewidths=0, **scale)
    points.scatter(*steps.knots.xy.T, s=dot / 8, c="black", linewidths=0)
    points.add_collection(LineCollection(list(batch.edges.reshape(-1, 2, 2)), colors="#e0531f", lw=1.2))

    extent = (-cell, (dsm.shape[1] - 1) * cell, -cell, (dsm.shape[0] - 1) * cell)
    image = surface.imshow(np.where(dsm == 0, np.nan, dsm), origin="lower", extent=extent, **scale)
    _draw_annexes(surface, inspection, scale)
    figure.colorbar(image, ax=[points, surface], label="m above the ground", shrink=0.8, pad=0.01)

    by_cluster = colours[steps.clusters.label]
    rings.add_collection(PolyCollection(list(inspection.contours), fc="none", ec=by_cluster, lw=0.6))
    titles = {
        points: "Points (black: those contoured)",
        surface: "DSM, and over it the parts that are not contoured",
        rings: f"{len(by_cluster)} contours, by cluster",
    }
    for axes, title in titles.items():
        axes.set(title=title, xlim=(-_MARGIN, length + _MARGIN), ylim=(-_MARGIN, width + _MARGIN))


def _draw_annexes(axes: Axes, inspection: Inspection, scale: dict[str, Any]) -> None:
    """The DSM runs on over an annex, which may be the very part that fell. Show its true heights."""
    view, dsm = inspection.view, inspection.steps.dsm[0]
    y, x = (np.indices(view.heights.shape) + 0.5) * view.cell - SURROUNDINGS
    cells = (np.array([y, x]) / inspection.steps.settings.cell_size + 1).astype(int)
    contoured = dsm.flat[np.ravel_multi_index(tuple(cells), dsm.shape, mode="clip")]
    left_out = view.inside & (np.abs(view.heights - contoured) > _OFF_THE_DSM)
    axes.pcolormesh(x, y, np.where(left_out, view.heights, np.nan), **scale)


def _draw_chaos(axes: Axes, steps: Any, shown: np.ndarray, colours: np.ndarray) -> None:
    shares = steps.clusters.area / max(steps.clusters.area.sum(), 1e-9)
    bars = axes.bar(range(len(shown)), steps.chaos[shown], color=colours[shown])
    axes.bar_label(bars, fmt="%.2f", fontsize=8)
    axes.set_xticks(range(len(shown)), [f"{share:.0%}" for share in shares[shown]])
    axes.axhline(steps.score[0], color=INK, linestyle="--", linewidth=1)
    axes.set(
        title=f"Chaos of each cluster; weighted mean {steps.score[0]:.2f}",
        xlim=(-0.7, max(len(shown), 5) - 0.3),
        ylim=(0, 1.08),
        xlabel="share of the roof",
    )


def _draw_tree(axes: Axes, inspection: Inspection, colours: np.ndarray) -> None:
    """Each contour is a dot at its height, and each cluster has a column, beside its parent's."""
    clusters, parent = inspection.steps.clusters, inspection.steps.contours.parent
    lineages: list[tuple[int, ...]] = []
    for cluster, lowest in enumerate(clusters.members[clusters.offsets[:-1]]):
        ancestors = lineages[clusters.label[parent[lowest]]] if parent[lowest] >= 0 else ()
        lineages.append((*ancestors, cluster))
    column_of = {lineage[-1]: column for column, lineage in enumerate(sorted(lineages))}
    nodes = np.column_stack([[column_of[cluster] for cluster in clusters.label], inspection.contour_heights])
    links = np.stack([nodes[parent], nodes], axis=1)[parent >= 0]
    axes.add_collection(LineCollection(list(links), colors="grey", linewidths=0.7, zorder=1))
    axes.scatter(nodes[:, 0], nodes[:, 1], c=colours[clusters.label], s=10, zorder=2)
    axes.set(title="Contour tree", ylabel="m above the ground", xticks=[], xlim=(-1, max(len(lineages), 1)))
