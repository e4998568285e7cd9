"""Splitting a report that would be too large for a browser, by area."""

from html import escape
from urllib.parse import quote

import numpy as np

from gpu_roof.grades import GRADES
from gpu_roof.journal import listing
from gpu_roof.response.plan import RescuePlan

MOST_BUILDINGS = 60_000
MOST_PICTURE_BYTES = 60_000_000
"""With the buildings and the relief, this keeps a page under 100 MB."""


def split_rows(plan: RescuePlan, picture_bytes: np.ndarray) -> list[np.ndarray]:
    """The rows of each page. An area is cut only if it is too large by itself."""
    xy, owner = np.nan_to_num(plan.xy), plan.areas.owner
    counts = np.maximum(np.bincount(owner, minlength=len(plan.areas.names)), 1)
    area_middles = np.column_stack([plan.areas.total(axis) / counts for axis in xy.T])

    def halve(rows: np.ndarray) -> list[np.ndarray]:
        if len(rows) <= MOST_BUILDINGS and picture_bytes[rows].sum() <= MOST_PICTURE_BYTES:
            return [np.sort(rows)]
        places = area_middles[owner[rows]]
        if np.ptp(owner[rows]) == 0:
            places = xy[rows]
        rows = rows[np.lexsort((owner[rows], places[:, np.ptp(places, axis=0).argmax()]))]
        borders = np.flatnonzero(np.diff(owner[rows])) + 1
        middle = len(rows) // 2
        cut = borders[np.abs(borders - middle).argmin()] if len(borders) else middle
        return halve(rows[:cut]) + halve(rows[cut:])

    return halve(np.arange(len(xy)))


def index_table(plan: RescuePlan, parts: dict[str, np.ndarray]) -> str:
    """An HTML table that links to each of ``parts``, by its file name, the most urgent first."""
    buildings = plan.buildings
    headings = "".join(f"<th>{text}</th>" for text in ("Part", "Areas", *GRADES))
    lines = []
    for name, rows in sorted(parts.items(), key=lambda part: -buildings["priority"].iloc[part[1]].sum()):
        own = buildings.iloc[rows]
        areas = own.groupby("area")["priority"].sum().sort_values(ascending=False).index.tolist()
        totals = "".join(f"<td>{(own['grade'] == grade).sum():,}</td>" for grade in GRADES)
        link = f'<a href="{quote(name)}">{escape(name)}</a>'
        lines.append(f"<tr><td>{link}</td><td>{escape(listing(areas, 12))}</td>{totals}</tr>")
    totals = "".join(f"<th>{(buildings['grade'] == grade).sum():,}</th>" for grade in GRADES)
    return (
        f"<table><thead><tr>{headings}</tr></thead><tbody>{''.join(lines)}</tbody>"
        f"<tfoot><tr><th>All</th><th></th>{totals}</tr></tfoot></table>"
    )
