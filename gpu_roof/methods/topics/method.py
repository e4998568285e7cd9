"""The damaged share of each building's roof and facade, from the regions that lie on it."""

from functools import partial
from pathlib import Path

import numpy as np
import shapely

from gpu_roof.backends.memory import ON_THE_CPU, or_on_cpu
from gpu_roof.backends.protocol import Backend
from gpu_roof.cloud.cover import dense_terrain
from gpu_roof.cloud.index import grown
from gpu_roof.cloud.morphology import Terrain
from gpu_roof.grades import DAMAGED, DESTROYED, POSSIBLY_DAMAGED
from gpu_roof.io.models import read_array_model
from gpu_roof.methods.base import BlockView, Column, Columns, Findings, Job, Method, Verdicts
from gpu_roof.methods.topics.model import TopicModel
from gpu_roof.methods.topics.square import LEAST_DENSITY, describe_square, square_boxes
from gpu_roof.methods.topics.tally import EAVES, Tally, count_cells, tally_square

SHIPPED = Path(__file__).with_name("model.npz")
LEAST_FACADE = 3.0
"""Square metres of wall. With less, the drone did not see the facade."""
CUT = 0.12
"""A larger damaged share of the roof flags a building."""
SPALLED_SHARE, SPALLED_AREA = 0.06, 5.0
"""So does a larger share of the facade, if that is also over so many square metres."""
FOREST_SHARE = 0.3
"""The share in its place where a model has only the forest, which takes much sound wall for spalled."""
WORST_FACADE = 0.4
"""The score of a facade that has all spalled. It matters less than a roof that has fallen."""
_GRADES = ((0.8, DESTROYED), (0.3, DAMAGED))
"""The grade of a roof with more than this share damaged."""


def examine(view: BlockView) -> Findings:
    """Judge every square that a building reaches into, and count what lies on each building."""
    terrain = dense_terrain(view.clouds(view.window)) if view.coloured else None
    boxes, on_cpu = square_boxes(grown(shapely.bounds(view.outlines), EAVES)), list[str]()

    def tally(box: np.ndarray) -> dict[int, Tally]:
        assert terrain is not None
        return or_on_cpu(partial(_tally, view, terrain, box), view.backend, on_cpu.append)

    totals = [Tally() for _ in view.outlines]
    for tallies in view.map(tally, boxes) if terrain else []:
        for row, counts in tallies.items():
            totals[row].update(counts)
    roof, broken, facade, spalled, cells = (
        np.array([total[name] for total in totals], dtype=float)
        for name in ("roof", "broken", "facade", "spalled", "cells")
    )
    enough = roof >= LEAST_DENSITY * view.job.settings.min_coverage * shapely.area(view.outlines)
    all_cells = np.array([count_cells(outline) for outline in view.outlines])
    return Findings(
        {
            "roof_dmg": np.where(enough, broken / roof.clip(1), np.nan).round(4),
            "facade_dmg": np.where(facade >= LEAST_FACADE, spalled / facade.clip(1), np.nan).round(4),
            "spalled": spalled,
            "coloured": np.where(cells > 0, cells / all_cells.clip(1), np.nan),
            "on_cpu": np.full(len(totals), len(on_cpu)),
        }
    )


def _tally(view: BlockView, terrain: Terrain, box: np.ndarray, backend: Backend) -> dict[int, Tally]:
    square = describe_square(view.clouds, box, terrain, backend)
    if square is None:
        return {}
    return tally_square(square, box, view.outlines, view.measures["ground"], view.job.model, backend)


def judge(measures: Columns, job: Job) -> Verdicts:
    """The score is the roof's share, or the facade's score if that is higher."""
    roof, facade = measures["roof_dmg"], np.nan_to_num(measures["facade_dmg"])
    flagging = FOREST_SHARE if job.model.spalling is None else SPALLED_SHARE
    walls = np.minimum(
        np.interp(facade, [0, flagging, 1], [0, CUT, WORST_FACADE]), CUT * measures["spalled"] / SPALLED_AREA
    )
    reason = [
        f"{f:.0%} of the facade is damaged" if by_walls else f"{r:.0%} of the roof is damaged"
        for r, f, by_walls in zip(roof, facade, walls > roof, strict=True)
    ]
    grade = np.select([roof > share for share, _ in _GRADES], [g for _, g in _GRADES], POSSIBLY_DAMAGED)
    return Verdicts(
        np.maximum(roof, walls),
        job.cut(CUT, "the method's fixed share"),
        np.array(reason, dtype=object),
        grade,
        superficial=True,
        warnings=job.model.warnings() + [ON_THE_CPU] * bool(measures["on_cpu"].any()),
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
