"""The report: a review desk in one HTML file that needs no network. ``assets`` holds its page and scripts."""

import json
from importlib.resources import files
from pathlib import Path
from string import Template
from typing import Any

import numpy as np
import shapely

from gpu_roof.io.atomic import check_output, staged
from gpu_roof.io.surveys.survey import Survey
from gpu_roof.report import page_text
from gpu_roof.report.basemap import shaded_relief, survey_extent
from gpu_roof.report.page_data import building_data, map_data
from gpu_roof.report.parts import index_table, split_rows
from gpu_roof.response.plan import RescuePlan

_SCRIPTS = (
    "data",
    "labels",
    "ornaments",
    "surfaces",
    "pictures",
    "map",
    "drawing",
    "desk",
    "lists",
    "cards",
    "start",
)
"""In the order that they depend on each other."""

PackedViews = dict[int, dict[str, Any]]
"""``View.packed`` of some buildings, by their rows."""


def write_report(
    plan: RescuePlan, survey: Survey | None, views: PackedViews, path: Path, overwrite: bool = False
) -> list[str]:
    """Write the page. If it would be too large, write an index there, and give the names of its parts."""
    picture_bytes = np.zeros(len(plan.table), dtype=int)
    picture_bytes[list(views)] = [len(view["data"]) for view in views.values()]
    extent = survey_extent(survey) if survey else shapely.Polygon()
    split = split_rows(plan, picture_bytes)
    if len(split) == 1:
        _write(_page(plan, split[0], survey, extent, views, ""), path)
        return []
    parts = {f"{path.stem}.part-{number}{path.suffix}": rows for number, rows in enumerate(split, 1)}
    for name in parts:
        check_output(path.with_name(name), overwrite, [".html"])
    for number, (name, rows) in enumerate(parts.items(), 1):
        title = f", part {number} of {len(parts)}"
        _write(_page(plan, rows, survey, extent, views, title), path.with_name(name))
    index = Template(_asset("index.html")).substitute(
        _common_text(plan, len(plan.table), extent), table=index_table(plan, parts)
    )
    _write(index, path)
    return list(parts)


def _page(
    plan: RescuePlan,
    rows: np.ndarray,
    survey: Survey | None,
    extent: shapely.Geometry,
    views: PackedViews,
    title: str,
) -> str:
    """The desk for the buildings ``rows``. ``survey`` is read once more, for the relief."""
    bounds, xy = plan.bounds(rows), plan.xy[rows]
    shown = xy[((xy >= bounds[:2]) & (xy <= bounds[2:])).all(axis=1)]
    data = building_data(plan, rows) | {
        "map": map_data(plan, rows, bounds, extent),
        "relief": shaded_relief(survey, shown, bounds[:2]) if survey and len(shown) else [],
        "views": {number: views[row] for number, row in enumerate(rows.tolist()) if row in views},
    }
    return Template(_asset("page.html")).substitute(
        _common_text(plan, len(rows), extent),
        part=title,
        histogram=page_text.histogram(plan.verdicts.iloc[rows], plan.record["threshold"]),
        # No "<" is left in the data, so no text of a user's can end its element.
        data=json.dumps(data, separators=(",", ":"), allow_nan=False).replace("<", "\\u003c"),
        script="\n".join(_asset(f"{name}.js") for name in _SCRIPTS),
    )


def _common_text(plan: RescuePlan, count: int, extent: shapely.Geometry) -> dict[str, str]:
    return {
        "style": _asset("page.css"),
        "subtitle": page_text.subtitle(plan, count, extent),
        "headlines": page_text.headlines(plan.record),
        "notes": page_text.notes(plan.record),
    }


def _asset(name: str) -> str:
    return (files("gpu_roof.report") / "assets" / name).read_text(encoding="utf-8")


def _write(text: str, path: Path) -> None:
    with staged(path) as draft:
        draft.write_text(text, encoding="utf-8")
