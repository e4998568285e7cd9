"""What the report's scripts are given: plain data, in which a building is a row number within the page."""

from typing import Any

import numpy as np
import pandas as pd
import shapely

from gpu_roof.grades import COLOURS, GRADES, SKIPPED
from gpu_roof.io.crs import WGS84, is_local_grid
from gpu_roof.io.vectors.checked import text_column
from gpu_roof.io.vectors.labels import as_text
from gpu_roof.report import views
from gpu_roof.response.plan import RescuePlan
from gpu_roof.response.queue import REASONS

_SHOWN_APART = (
    "id",
    "grade",
    "reason",
    "damaged",
    "checked",
    "model_said",
    "check_said",
    "label_note",
    "change",
)
_FROM_PLAN = (
    "name",
    "address",
    "use",
    "area_m2",
    "storeys",
    "floor_m2",
    "reason",
    "note",
    "latitude",
    "longitude",
)
_MAP_STEP = 0.1  # Metres that the map's coordinates are rounded to.


def building_data(plan: RescuePlan, rows: np.ndarray) -> dict[str, Any]:
    """The buildings ``rows``: what is shown of each, the order to list them in, and the queue."""
    verdicts, buildings = plan.verdicts.iloc[rows], plan.buildings.iloc[rows]
    rank = np.zeros(len(plan.table), dtype=int)
    rank[plan.ranked] = np.arange(1, len(plan.ranked) + 1)
    grade = verdicts["grade"].map(GRADES.index)
    columns = {name: buildings[name] for name in _FROM_PLAN} | {
        "id": as_text(verdicts["id"]),
        "grade": grade,
        "model_said": verdicts.get("model_said", verdicts["grade"]).map(GRADES.index),
        "label": text_column(verdicts, "check_said"),
        "change": text_column(verdicts, "change"),
        "chance": buildings["chance"].round(3),
        "people": buildings["people"].round(1),
        "rank": pd.Series(rank[rows]).replace(0, None),
        "area": pd.Series(plan.areas.owner[rows]),
    }
    labels = plan.record.get("column_labels") or {name: name for name in verdicts}
    measures = {
        name: label for name, label in labels.items() if name in verdicts and name not in _SHOWN_APART
    }
    # A building with no verdict may be the worst of all, so it is listed before the intact ones.
    order = np.lexsort((-buildings["chance"].fillna(1), np.where(rank[rows] > 0, rank[rows], len(rank) + 1)))
    in_page = {row: number for number, row in enumerate(rows.tolist())}
    return {
        "grades": [{"name": name, "colour": COLOURS[name]} for name in GRADES],
        "skipped": SKIPPED,
        "columns": {name: _cells(cells) for name, cells in columns.items()},
        "measures": {
            name: {"label": label, "values": _cells(verdicts[[name]].round(3)[name])}
            for name, label in measures.items()
        },
        "order": order.tolist(),
        "reasons": REASONS,
        "queue": [[in_page[row], REASONS.index(why)] for row, why in plan.queue.items() if row in in_page],
        "packing": {
            "step": views.HEIGHT_STEP,
            "bits": {
                name.lower(): getattr(views, name) for name in ("SURVEYED", "INSIDE", "MARKED", "FOLIAGE")
            },
        },
    }


def map_data(
    plan: RescuePlan, rows: np.ndarray, bounds: np.ndarray, extent: shapely.Geometry
) -> dict[str, Any]:
    """The shapes on the map, in metres from the south-west corner of ``bounds``."""
    origin, streets = bounds[:2], plan.streets
    west, south, east, north = bounds + np.array([0, 0, 1, 1])  # Even one building's bounds have a size.
    corners = np.array([[west, south], [east, south], [west, north], [east, north]])
    summary, hotspot_counts = plan.summary(), plan.areas.count(plan.hotspots[1])
    areas = [
        {"name": name, "paths": paths, "hotspot": int(hotspot), "priority": priority}
        for name, paths, hotspot, priority in zip(
            plan.areas.names,
            _paths(plan.areas.shapes, origin),
            hotspot_counts,
            summary["priority"],
            strict=True,
        )
    ]
    data: dict[str, Any] = {
        "size": [east - west, north - south],
        "corners": None
        if is_local_grid(plan.table.crs)
        else plan.working_crs.from_metres(corners, WGS84).tolist(),
        "outlines": _paths(plan.outlines[rows], origin),
        "extent": _paths(np.array([extent]), origin)[0],
        "areas": areas,
        "districts": plan.districts is not None,
        "hotspots": _paths(plan.hotspots[0], origin),
        "roads": None,
        "blocked": [],
    }
    if streets is not None:
        view = shapely.box(*bounds).buffer(max(east - west, north - south) / 2)
        data["roads"] = _paths(streets.lines[shapely.intersects(streets.lines, view)], origin)
        own = [np.isin(causes, rows).any() for causes in streets.causes]
        stretches = (
            plan.blocked_streets().drop(columns="geometry").astype({"worst_id": str}).to_dict("records")
        )
        data["blocked"] = [
            stretch | {"paths": paths}
            for stretch, paths, shown in zip(stretches, _paths(streets.blocked, origin), own, strict=True)
            if shown
        ]
    return data


def _cells(cells: pd.Series) -> list[Any]:
    """With null for whatever JSON cannot hold."""
    known = np.isfinite(cells.to_numpy(float, na_value=np.nan)) if cells.dtype.kind == "f" else cells.notna()
    return cells.astype(object).where(known, None).tolist()


def _paths(shapes: np.ndarray, origin: np.ndarray) -> list[list[list[float]]]:
    """For each shape, its rings or lines, each as x, y, x, y and so on."""
    shapes = shapely.simplify(shapes, _MAP_STEP)
    is_area = shapely.get_dimensions(shapes) == 2
    shapes[is_area] = shapely.boundary(shapes[is_area])
    lines, owners = shapely.get_parts(shapes, return_index=True)
    flat = (shapely.get_coordinates(lines) - origin).round(1).ravel().tolist()
    ends = np.cumsum(2 * shapely.get_num_coordinates(lines)).tolist()
    paths: list[list[list[float]]] = [[] for _ in shapes]
    for owner, start, end in zip(owners.tolist(), [0, *ends], ends, strict=False):
        if end > start:
            paths[owner].append(flat[start:end])
    return paths
