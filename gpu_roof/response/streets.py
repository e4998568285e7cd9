"""The stretches of street that debris may block."""

from dataclasses import dataclass

import geopandas as gpd
import numpy as np
import shapely

from gpu_roof.io.crs import WorkingCrs
from gpu_roof.io.vectors.checked import text_column
from gpu_roof.response.places import in_metres

SPREAD = 0.5
"""How far debris reaches from the walls, as a share of the height that came down. A planning assumption."""
HALF_LANE = 1.5
"""Metres on each side of a street's middle that a rescue lorry needs."""
UNNAMED = "unnamed street"


@dataclass(frozen=True)
class Streets:
    """A road layer in the working CRS, and its stretches that may be blocked."""

    lines: np.ndarray
    blocked: np.ndarray
    """A line for each stretch."""
    names: list[str]
    """The street of each stretch."""
    causes: list[np.ndarray]
    """For each stretch, the rows of the buildings whose debris may reach it."""


def find_blocked_streets(
    roads: gpd.GeoDataFrame, outlines: np.ndarray, fallen_height: np.ndarray, working_crs: WorkingCrs
) -> Streets:
    """Where the middle lines of ``roads`` pass near a building that lost ``fallen_height`` metres."""
    lines, names = (
        in_metres(roads.geometry, working_crs),
        text_column(roads, "name", "street", "ref").tolist(),
    )
    rows = np.flatnonzero(fallen_height > 0)
    debris = shapely.buffer(outlines[rows], SPREAD * fallen_height[rows] + HALF_LANE, quad_segs=3)
    road, reaching = shapely.STRtree(debris).query(lines, "intersects")
    blocked, streets, causes = [], [], []
    for number in np.unique(road):
        near = reaching[road == number]
        covered = shapely.intersection(lines[number], shapely.union_all(debris[near]))
        for stretch in shapely.get_parts(shapely.line_merge(covered)):
            blocked.append(stretch)
            streets.append(names[number] or UNNAMED)
            causes.append(rows[near[shapely.intersects(debris[near], stretch)]])
    return Streets(lines, np.array(blocked, dtype=object), streets, causes)
