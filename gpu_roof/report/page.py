"""The report: one HTML file that needs no network. Bokeh draws its map; ``assets`` holds the rest."""

import io
import json
from html import escape
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely
from matplotlib.figure import Figure

from gpu_roof.grades import COLOURS, GRADES, INTACT, NOT_ANALYSED
from gpu_roof.io.atomic import staged
from gpu_roof.io.results.formats import centres
from gpu_roof.io.surveys.survey import Survey
from gpu_roof.report.figures import INK
from gpu_roof.report.map import mapped_outlines
from gpu_roof.report.webmap import bokeh_script, map_figure

POSITION_LABELS = {"latitude": "Latitude", "longitude": "Longitude"}


def write_page(table: gpd.GeoDataFrame, record: dict[str, Any], survey: Survey | None, path: Path) -> None:
    """The map lies over a hillshade of ``survey``, which is read once more for it."""
    _, outlines, bounds = mapped_outlines(table, survey.working_crs if survey else None)
    rank = table["grade"].map(GRADES.index).to_numpy(dtype=int)
    labels = record.get("column_labels") or {name: name for name in record["columns"]}
    rows = pd.DataFrame(table[list(labels)])
    rows = rows.round(3).assign(id=table["id"].astype("string"), grade=rank)
    rows[["longitude", "latitude"]] = centres(table).round(6)
    data = {
        "figure": map_figure(bounds, survey),
        "grades": [
            {"name": g, "colour": COLOURS[g], "hatched": g == NOT_ANALYSED, "intact": g == INTACT}
            for g in GRADES
        ],
        "columns": {
            name: cells.astype(object).where(cells.notna(), None).tolist() for name, cells in rows.items()
        },
        "labels": labels | POSITION_LABELS,
        "outlines": _nested(outlines, bounds[:2]),
        # An unassessed building may be the worst of all, so it is listed before the intact ones.
        "order": np.lexsort((-table["score"].fillna(0), rank + 2 * (table["grade"] == INTACT))).tolist(),
    }
    assets = files("gpu_roof.report") / "assets"
    page, style, script = (
        (assets / f"page.{kind}").read_text(encoding="utf-8") for kind in ("html", "css", "js")
    )
    made = record["created"].replace("T", " ").replace("+00:00", " UTC")
    text = Template(page).substitute(
        style=style,
        script=script,
        library=bokeh_script(),
        data=json.dumps(data, separators=(",", ":")).replace("<", "\\u003c"),
        subtitle=f"{len(table):,} buildings, assessed {made}. Automatic, and not checked on the ground.",
        totals="".join(_total(grade, int((table["grade"] == grade).sum())) for grade in GRADES),
        histogram=_histogram(table, record["threshold"]),
        notes=_notes(record),
    )
    with staged(path) as draft:
        draft.write_text(text, encoding="utf-8")


def _nested(outlines: np.ndarray, origin: np.ndarray) -> list[list[list[list[float]]]]:
    polygons, owner = shapely.get_parts(shapely.simplify(outlines, 0.1), return_index=True)
    rings, part = shapely.get_rings(polygons, return_index=True)
    flat = (shapely.get_coordinates(rings) - origin).round(1).ravel().tolist()
    nested: list[list[list[list[float]]]] = [[] for _ in outlines]
    stops = (2 * np.cumsum(shapely.get_num_coordinates(rings))).tolist()
    for number, (start, stop) in enumerate(zip([0, *stops], stops, strict=False)):
        if number == 0 or part[number] != part[number - 1]:
            nested[owner[part[number]]].append([])
        nested[owner[part[number]]][-1].append(flat[start : stop - 2])
    return nested


def _total(grade: str, count: int) -> str:
    kind = "swatch hatched" if grade == NOT_ANALYSED else "swatch"
    swatch = f'<span class="{kind}" style="background-color:{COLOURS[grade]}">'
    return f"<li><b>{count:,}</b>{swatch}</span>{grade}</li>"


def _histogram(table: gpd.GeoDataFrame, threshold: float) -> str:
    figure, picture = Figure(figsize=(3.6, 2.1), layout="constrained"), io.StringIO()
    axes, grades = figure.add_subplot(xlim=(0, 1), xlabel="Score", ylabel="Buildings"), GRADES[:-1]
    scores = [table["score"][table["grade"] == grade].to_numpy() for grade in grades]
    axes.hist(scores, bins=20, range=(0, 1), stacked=True, color=[COLOURS[grade] for grade in grades])
    axes.axvline(threshold, color=INK, linestyle="--", linewidth=1)
    axes.text(threshold, 1.02, f"cut {threshold:.2f}", transform=axes.get_xaxis_transform(), ha="center")
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(picture, format="svg", metadata=dict.fromkeys(["Creator", "Date", "Format", "Type"]))
    return "<svg" + picture.getvalue().partition("<svg")[2]


def _notes(record: dict[str, Any]) -> str:
    notes = [
        f"gpu-roof {record['versions']['gpu-roof']}, method {record['method']}. A score over "
        f"{record['threshold']:.3f} is damaged ({record['threshold_source']}).",
        "No visible damage means only that the roof looks whole from above.",
        "Not Analysed means unknown, never intact.",
        "Detection has been measured on simulated damage only.",
        *record["notes"],
    ]
    warnings = [*record["unreadable"].values(), *record["warnings"]]
    return "".join(
        [f'<li class="warning">{escape(w)}</li>' for w in warnings] + [f"<li>{escape(n)}</li>" for n in notes]
    )
