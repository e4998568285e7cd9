"""Measuring every building of a survey, block by block."""

from collections.abc import Callable
from dataclasses import asdict, dataclass
from functools import partial
from typing import Any

import numpy as np
import shapely

from gpu_roof import __version__
from gpu_roof.cloud.index import cell_of, grown
from gpu_roof.io.spill import Area
from gpu_roof.io.state import Arrays, State, fingerprint
from gpu_roof.io.tile import file_stamp
from gpu_roof.journal import Journal
from gpu_roof.methods.base import Columns, Criteria, Method, Site
from gpu_roof.options import Running
from gpu_roof.pipeline.atlas import Atlas
from gpu_roof.pipeline.block import ABSENCES, MARGIN, OUTSIDE, Block, Group
from gpu_roof.pipeline.engine import Crew, Engine, hire_crew
from gpu_roof.pipeline.execution import Measurer, gather_columns
from gpu_roof.pipeline.inputs import Inputs
from gpu_roof.pipeline.streaming import BLOCK, Task, block_box, stream
from gpu_roof.settings import Settings

MOST_CELLS = 25_000_000
"""Of one building's DSM: about 1.5 GB of working memory."""
LONGEST = 2000.0
"""Of one building, in metres."""


@dataclass(frozen=True)
class Measured:
    """What a survey shows of its footprints."""

    measures: Columns
    refusals: np.ndarray
    """The reason for each footprint that has no measures."""
    backends: set[str]
    holes: np.ndarray
    """Polygons on the surveys' plane."""
    owners: np.ndarray
    """The footprint of each hole."""


def measure_survey(inputs: Inputs, method: Method, criteria: Criteria, atlas: Atlas, crew: Crew) -> Measured:
    """Measure every footprint."""
    refusals = refuse_oversized(inputs, criteria.settings)
    work = partial(_measure_block, method=method, criteria=criteria)
    recipe = method.name, criteria.recipe() if method.examine else asdict(criteria.settings)
    rows = _plan(inputs, refusals, method.reach, crew.engine.running.cuspatial, work, recipe)
    results = _run(rows, inputs, atlas, crew)

    def taken(name: str) -> list[Any]:
        return [item for result in results.values() for item in np.ravel(result.pop(name, [])).tolist()]

    backends, coloured, holes, owners = map(taken, ("backend", "coloured", "holes", "owners"))
    for text in sorted(set(taken("warnings"))):
        atlas.journal.warn(text)
    measures = gather_columns(len(refusals), ((rows[task], result) for task, result in results.items()))
    planned = np.flatnonzero(refusals == "")
    if len(planned):
        refusals[planned] = np.array(ABSENCES)[measures["absence"][planned].astype(int)]
        if (measures["absence"][planned] == OUTSIDE).all() and not atlas.journal.unreadable:
            raise inputs.no_overlap(atlas.extent())
    if method.needs_colour and coloured and not any(coloured):
        raise inputs.no_colour()
    return Measured(measures, refusals, set(backends), shapely.from_wkb(holes), np.array(owners, dtype=int))


def visit_groups(inputs: Inputs, settings: Settings, reach: float, visit: Callable[[Group], None]) -> None:
    """Call ``visit`` on each group of buildings in turn. For tools that look inside a method."""

    def work(block: Block, areas: list[Area], engine: Engine) -> Arrays:
        for group in block.prepare(areas)[1]:
            engine.map(visit, [group])
        return {}

    journal = Journal(quiet=True)
    with hire_crew(Running(backend="numpy", workers=1), journal) as crew:
        tasks = _plan(inputs, refuse_oversized(inputs, settings), reach, False, work, None)
        _run(tasks, inputs, Atlas(inputs.surveys, State(), journal), crew)


def refuse_oversized(inputs: Inputs, settings: Settings) -> np.ndarray:
    """The refusals of the inputs, and those of footprints too large to be one building."""
    refusals, limit = inputs.refusals.copy(), MOST_CELLS * settings.cell_size**2
    boxes = shapely.oriented_envelope(inputs.outlines)
    refusals[shapely.length(boxes) > 2 * LONGEST] = (
        f"the footprint is longer than the limit of {LONGEST:,.0f} m"
    )
    refusals[shapely.area(boxes) > limit] = f"the footprint spans more than the limit of {limit:,.0f} m²"
    return refusals


def _plan(
    inputs: Inputs,
    refusals: np.ndarray,
    reach: float,
    cuspatial: bool,
    work: Callable[..., Arrays],
    recipe: object,
) -> dict[Task, np.ndarray]:
    """A task for each block that has buildings, from south to north, and its footprint rows."""
    rows = np.flatnonzero(refusals == "")
    bounds = shapely.bounds(inputs.outlines[rows])
    blocks, owner = np.unique(
        cell_of((bounds[:, 1::-1] + bounds[:, :1:-1]) / 2, BLOCK), axis=0, return_inverse=True
    )
    members = np.split(np.argsort(owner.ravel(), kind="stable"), np.cumsum(np.bincount(owner.ravel()))[:-1])
    plane, compare, tasks = inputs.surveys[0].plane, len(inputs.surveys) > 1, {}
    recipe = __version__, recipe, inputs.dem and file_stamp(inputs.dem), inputs.align, compare
    for square, own in zip(blocks, members, strict=False):
        corners = np.vstack([block_box(square[::-1]), bounds[own]]).reshape(-1, 2)
        window, outlines = (
            grown(np.r_[corners.min(axis=0), corners.max(axis=0)], MARGIN),
            inputs.outlines[rows[own]],
        )
        block = Block(window, rows[own], outlines, plane, inputs.dem, inputs.align, compare, reach, cuspatial)
        key = fingerprint(recipe, shapely.to_wkb(outlines, hex=True).tolist())
        tasks[Task(key, window, len(own), partial(work, block))] = rows[own]
    return tasks


def _run(tasks: dict[Task, np.ndarray], inputs: Inputs, atlas: Atlas, crew: Crew) -> dict[Task, Arrays]:
    windows = np.reshape([task.window for task in tasks], (-1, 4))

    def plan() -> list[Task]:
        needs = (entry for entries in atlas.needs(windows) for entry in entries if entry.survey == 0)
        if tasks and atlas.headers_hold() and not any(needs) and not atlas.journal.unreadable:
            raise inputs.no_overlap(atlas.extent())
        return list(tasks)

    results = stream(plan, atlas, crew, "Assessing buildings")
    atlas.report()
    return results


def _measure_block(
    block: Block, areas: list[Area], engine: Engine, *, method: Method, criteria: Criteria
) -> Arrays:
    facts, groups = block.prepare(areas)
    parts, warnings, outlines = [], set[str](), block.outlines.copy()
    for group in groups:
        measurer = Measurer(group.now, method, criteria.settings, group.before, warnings)
        parts.append((group.members, measurer.everything(engine)))
        outlines[group.members] = group.now.footprints
    measures = gather_columns(len(outlines), parts)
    notes = {"backend": np.array(engine.backend.name), "warnings": np.array(sorted(warnings), dtype=str)}
    if method.examine and measures:
        rows, area = np.flatnonzero(np.isfinite(measures["n_points"])), areas[0]
        known = {name: values[rows] for name, values in measures.items()}
        site = Site(
            outlines[rows],
            known,
            block.window,
            area.clouds,
            area.coloured,
            criteria,
            engine.backend,
            engine.map,
        )
        found = method.examine(site)
        measures |= gather_columns(len(outlines), [(rows, found.columns)])
        notes |= {
            "coloured": np.array(area.coloured),
            "holes": shapely.to_wkb(found.holes, hex=True).astype(bytes),
            "owners": block.rows[rows[found.owners]],
        }
    return facts | measures | notes
