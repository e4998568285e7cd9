"""One building as the paper's figures show it, and as layers for a GIS."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import shapely
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure

from gpu_roof.io.atomic import staged
from gpu_roof.io.crs import WorkingCrs, length_unit
from gpu_roof.report.figures import INK, save_figure
from gpu_roof.surface.frames import Frames

_MOST_BARS = 15


@dataclass(frozen=True)
class Inspection:
    """One building, in its own frame."""

    verdict: pd.Series
    steps: Any
    """``batch``, ``settings``, and the result of each stage under its name."""
    frame: Frames
    ground: float


def draw_building(inspection: "Inspection", path: Path) -> None:
    """Points, DSM, contours by cluster, the contour tree, and the chaos of each cluster."""
    steps, verdict = inspection.steps, inspection.verdict
    dsm, cell, edges = steps.dsm[0], steps.settings.cell_size, steps.batch.edges.reshape(-1, 2, 2)
    length, width = steps.batch.size[0]
    figure = Figure(figsize=(14, 5 + 4.2 * (width + 4) / (length + 4)), layout="constrained")
    halves: Any = figure.subfigures(2, height_ratios=[1 + 4.2 * (width + 4) / (length + 4), 3.6])
    top, bottom = halves
    points, surface, rings = top.subplots(1, 3, sharex=True, sharey=True, subplot_kw={"aspect": "equal"})
    scale: dict[str, Any] = {"cmap": "viridis", "vmin": min(dsm.min(), 0), "vmax": max(steps.roofs.top[0], 1)}
    near = ((steps.batch.xy > -2) & (steps.batch.xy < steps.batch.size + 2)).all(axis=1) & ~steps.batch.early
    size = np.clip(25_000 * (width + 4) / (length + 4) / max(near.sum(), 1), 0.2, 30)
    points.scatter(*steps.batch.xy[near].T, c=steps.batch.z[near], s=size, linewidths=0, **scale)
    points.scatter(*steps.knots.xy.T, s=size / 8, c="black", linewidths=0)
    points.add_collection(LineCollection(list(edges), colors="#e0531f", linewidths=1.2))
    extent = (-cell, (dsm.shape[1] - 1) * cell, -cell, (dsm.shape[0] - 1) * cell)
    image = surface.imshow(np.where(dsm == 0, np.nan, dsm), origin="lower", extent=extent, **scale)
    top.colorbar(image, ax=[points, surface], label="m above the ground", shrink=0.8, pad=0.01)
    order = np.argsort(-steps.clusters.area)
    colours = colormaps["tab10"](np.argsort(order) % 10)
    outlines = list((steps.contours.points - 0.5) * cell)
    rings.add_collection(
        PolyCollection(outlines, facecolors="none", edgecolors=colours[steps.clusters.label], lw=0.6)
    )
    titles = "Points (black: those used)", "DSM", f"{len(outlines)} contours, by cluster"
    for axes, title in zip((points, surface, rings), titles, strict=True):
        axes.set(title=title, xlabel="m along the building", xlim=(-2, length + 2), ylim=(-2, width + 2))

    tree, bars = bottom.subplots(1, 2)
    _draw_tree(tree, steps, colours)
    shown, shares = order[:_MOST_BARS], steps.clusters.area / max(steps.clusters.area.sum(), 1e-9)
    bars.bar_label(
        bars.bar(range(len(shown)), steps.chaos[shown], color=colours[shown]), fmt="%.2f", fontsize=8
    )
    bars.set_xticks(range(len(shown)), [f"{share:.0%}" for share in shares[shown]])
    bars.axhline(steps.score[0], color=INK, linestyle="--", linewidth=1)
    bars.set(
        title=f"Chaos of each cluster; weighted mean {steps.score[0]:.2f}",
        xlim=(-0.7, max(len(shown), 5) - 0.3),
        ylim=(0, 1.08),
        xlabel="share of the roof",
    )
    details = [
        verdict["reason"],
        f"triage score {verdict['score']:.2f}" if np.isfinite(verdict["score"]) else "",
    ]
    title = f"Building {verdict['id']}: {verdict['grade']} ({'; '.join(filter(None, details))})"
    figure.suptitle(title, fontweight="bold", parse_math=False)
    save_figure(figure, path)


def _draw_tree(axes: Axes, steps: Any, colours: np.ndarray) -> None:
    """Each contour is a dot at its height, and each cluster has a column, beside its parent's."""
    parent, label, height = steps.contours.parent, steps.clusters.label, _heights(steps)
    lineage: list[tuple[int, ...]] = []
    for cluster, head in enumerate(steps.clusters.members[steps.clusters.offsets[:-1]]):
        lineage.append((*(lineage[label[parent[head]]] if parent[head] >= 0 else ()), cluster))
    column = np.argsort(np.array(sorted(range(len(lineage)), key=lineage.__getitem__), dtype=int))
    nodes = np.column_stack([column[label], height])
    links = np.stack([nodes[parent], nodes], axis=1)[parent >= 0]
    axes.add_collection(LineCollection(list(links), colors="grey", linewidths=0.7, zorder=1))
    axes.scatter(nodes[:, 0], height, c=colours[label], s=10, zorder=2)
    axes.set(title="Contour tree", ylabel="m above the ground", xticks=[], xlim=(-1, max(len(lineage), 1)))


def _heights(steps: Any) -> np.ndarray:
    return (steps.contours.level + 0.5) * steps.settings.interval


def export_building(
    inspection: "Inspection", working_crs: WorkingCrs, dsm_path: Path, contours_path: Path
) -> None:
    """The DSM as a north-up GeoTIFF, and the contours as lines. Heights are the cloud's, in metres."""
    import rasterio

    steps, (cos, sin), origin = inspection.steps, inspection.frame.axis[0], inspection.frame.origin[0]
    turn, cell, unit = (
        np.array([[cos, sin], [-sin, cos]]),
        steps.settings.cell_size,
        length_unit(working_crs.crs),
    )
    corners = steps.batch.edges[:, :2] @ turn + origin
    (west, south), (east, north) = corners.min(axis=0) - cell, corners.max(axis=0) + cell
    x, y = np.meshgrid(np.arange(west + cell / 2, east, cell), np.arange(north - cell / 2, south, -cell))
    column, row = (
        np.floor((np.stack([x, y], axis=2) - origin) @ turn.T / cell + 1).astype(int).transpose(2, 0, 1)
    )
    dsm = steps.dsm[0][row.clip(0, steps.dsm.shape[1] - 1), column.clip(0, steps.dsm.shape[2] - 1)]
    place = rasterio.Affine(*np.array([cell, 0, west, 0, -cell, north]) / unit)
    profile = {"width": x.shape[1], "height": x.shape[0], "count": 1, "dtype": "float32", "nodata": np.nan}
    with (
        staged(dsm_path) as draft,
        rasterio.open(draft, "w", crs=working_crs.crs, transform=place, **profile) as raster,
    ):
        raster.write(np.where(dsm == 0, np.nan, dsm + inspection.ground).astype(np.float32), 1)

    rings = (((steps.contours.points - 0.5) * cell) @ turn + origin) / unit
    label, lines = steps.clusters.label, shapely.linestrings(np.concatenate([rings, rings[:, :1]], axis=1))
    columns = {"contour": np.arange(len(label)), "parent": steps.contours.parent, "cluster": label}
    columns |= {
        "chaos": steps.chaos[label],
        "height": _heights(steps),
        "elevation": _heights(steps) + inspection.ground,
    }
    with staged(contours_path) as draft:
        pyogrio.write_dataframe(gpd.GeoDataFrame(columns, geometry=lines, crs=working_crs.crs), draft)
