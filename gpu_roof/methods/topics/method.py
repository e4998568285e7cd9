"""The damaged share of each building's roof and facade, from the regions that lie on it."""

from functools import partial
from pathlib import Path

import numpy as np
import shapely

from gpu_roof.cloud.buildings import STANDING
from gpu_roof.cloud.cover import dense_terrain
from gpu_roof.cloud.index import cell_key, cell_of, grown
from gpu_roof.cloud.morphology import Terrain
from gpu_roof.grades import DAMAGED, DESTROYED, POSSIBLY_DAMAGED
from gpu_roof.io.models import read_array_model
from gpu_roof.methods.base import BlockView, Column, Columns, Findings, Job, Method, Verdicts
from gpu_roof.methods.topics.model import WALL, TopicModel
from gpu_roof.methods.topics.square import LEAST_DENSITY, describe_square, square_boxes

SHIPPED = Path(__file__).with_name("model.npz")
EAVES = 0.7
"""Metres outside its footprint, and inside, within which a building's wall may stand."""
LEAST_FACADE = 300
"""Samples on a facade: about 3 m². With fewer, the drone did not see the facade."""
CUT = 0.12
"""A larger damaged share of the roof flags a building."""
FACADE_WEIGHT = 0.4
"""The weight of the facade's share against the roof's. Walls are seen worse, and matter less."""
COVER_CELL = 0.5
"""Side of the cells that a roof's coloured share is counted in, in metres: 4 samples at the least density."""
_GRADES = ((0.8, DESTROYED), (0.3, DAMAGED))
"""The grade of a roof with more than this share damaged."""


def examine(view: BlockView) -> Findings:
    """Judge every square that a building reaches into, and count what lies on each building."""
    terrain = dense_terrain(view.clouds(view.window)) if view.coloured else None
    boxes = square_boxes(grown(shapely.bounds(view.outlines), EAVES))
    tallies = view.map(partial(_tally, view, terrain), boxes) if terrain else []
    roof, broken, facade, spalled, cells = sum(tallies, np.zeros((len(view.outlines), 5))).T
    enough = roof >= LEAST_DENSITY * view.job.settings.min_coverage * shapely.area(view.outlines)
    all_cells = np.array([len(_cells_in(outline, _lattice(outline))) for outline in view.outlines])
    return Findings(
        {
            "roof_dmg": np.where(enough, broken / roof.clip(1), np.nan).round(4),
            "facade_dmg": np.where(facade >= LEAST_FACADE, spalled / facade.clip(1), np.nan).round(4),
            "coloured": np.where(cells > 0, cells / all_cells.clip(1), np.nan),
        }
    )


def _lattice(outline: shapely.Geometry) -> np.ndarray:
    """A point (N, 2) in each cell that the outline's bounds touch."""
    west, south, east, north = cell_of(shapely.bounds(outline), COVER_CELL)
    columns, rows = np.meshgrid(np.arange(west, east + 1), np.arange(south, north + 1))
    return (np.column_stack([columns.ravel(), rows.ravel()]) + 0.5) * COVER_CELL


def _cells_in(outline: shapely.Geometry, xy: np.ndarray) -> np.ndarray:
    """The keys of the cells that hold any of the points ``xy``, and whose middles lie in the outline."""
    cells = cell_of(xy, COVER_CELL)
    keys, first = np.unique(cell_key(*cells.T), return_index=True)
    return keys[shapely.contains_xy(outline, *((cells[first] + 0.5) * COVER_CELL).T)]


def _tally(view: BlockView, terrain: Terrain, box: np.ndarray) -> np.ndarray:
    """(B, 5) in one square: samples of roof, damaged roof, facade and damaged facade; and coloured cells."""
    tally = np.zeros((len(view.outlines), 5))
    square = describe_square(view.clouds, box, terrain, view.backend)
    if square is None:
        return tally
    built, wall, damaged = np.zeros((3, len(square.samples)), dtype=bool)
    built[square.rows], damaged[square.rows] = True, view.job.model.damaged(square, view.backend)
    wall[square.rows] = view.backend.to_host(square.normal)[:, 2] < WALL
    bare, (x, y, _) = ~built & (square.height < STANDING), square.samples.xyz.T
    for row in np.flatnonzero(shapely.dwithin(view.outlines, shapely.box(*box), EAVES)):
        outline = view.outlines[row]
        west, south, east, north = grown(shapely.bounds(outline), EAVES)
        near = np.flatnonzero(square.own & (x > west) & (x < east) & (y > south) & (y < north))
        about, inside, core = (
            near[shapely.contains_xy(shapely.buffer(outline, by), x[near], y[near])]
            for by in (EAVES, 0, -EAVES)
        )
        # Ground that shows well inside the footprint is roof that has gone.
        roof, facade, gone = inside[built[inside] & ~wall[inside]], about[wall[about]], bare[core].sum()
        tally[row, :4] = len(roof) + gone, damaged[roof].sum() + gone, len(facade), damaged[facade].sum()
        tally[row, 4] = len(_cells_in(outline, square.samples.xyz[near, :2]))
    return tally


def judge(measures: Columns, job: Job) -> Verdicts:
    """The score is the roof's share, or the facade's if that weighs more."""
    roof, facade = measures["roof_dmg"], np.nan_to_num(measures["facade_dmg"])
    reason = [
        f"{r:.0%} of the roof is damaged" if r >= FACADE_WEIGHT * f else f"{f:.0%} of the facade is damaged"
        for r, f in zip(roof, facade, strict=True)
    ]
    grade = np.select([roof > share for share, _ in _GRADES], [g for _, g in _GRADES], POSSIBLY_DAMAGED)
    return Verdicts(
        np.maximum(roof, FACADE_WEIGHT * facade),
        job.cut(CUT, "the method's fixed share"),
        np.array(reason, dtype=object),
        grade,
        superficial=True,
        warnings=job.model.warnings(),
    )


def load_model(path: Path | None) -> TopicModel:
    """The model in ``path``, or the shipped one."""
    return read_array_model(path or SHIPPED, "topics", TopicModel.from_arrays)


TOPICS = Method(
    "topics",
    None,
    judge,
    {
        "roof_dmg": Column("Share of roof damaged"),
        "facade_dmg": Column("Share of facade damaged", optional=True),
    },
    examine=examine,
    examines_with_model=True,
    load_model=load_model,
    needs_colour=True,
)
