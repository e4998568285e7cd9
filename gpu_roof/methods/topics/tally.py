"""Counting what one square of a survey shows of each building's roof and facade."""

from collections import Counter

import numpy as np
import shapely

from gpu_roof.backends.protocol import Backend
from gpu_roof.cloud.buildings import STANDING
from gpu_roof.cloud.index import cell_key, cell_of, grown
from gpu_roof.methods.base import RAZED
from gpu_roof.methods.topics.facades import WALL, Facades
from gpu_roof.methods.topics.model import TopicModel
from gpu_roof.methods.topics.square import Square

EAVES = 0.7
"""Metres outside its footprint, and inside, within which a building's wall may stand."""
SLACK = 0.3
"""Metres outside a footprint that still count as behind its wall."""
COVER_CELL = 0.5
"""Side of the cells that a roof's coloured share is counted in, in metres: 4 samples at the least density."""

Tally = Counter[str]
"""Samples of ``roof`` and ``broken`` roof, m² of ``facade`` and ``spalled`` facade, coloured ``cells``."""


def tally_square(
    square: Square,
    box: np.ndarray,
    outlines: np.ndarray,
    ground: np.ndarray,
    model: TopicModel,
    backend: Backend,
) -> dict[int, Tally]:
    """The tally of each of ``outlines`` that reaches into ``box``, by row. ``ground`` has their heights."""
    built, wall, damaged = np.zeros((3, len(square.samples)), dtype=bool)
    rows = np.flatnonzero(shapely.dwithin(outlines, shapely.box(*box), EAVES)).tolist()
    tallies = {row: Tally() for row in rows}
    if len(square.rows):
        facades = Facades.of(square, backend)
        verdicts = model.damaged(square, facades, backend)
        built[square.rows], damaged[square.rows] = True, verdicts[backend.to_host(square.supervoxel)]
        wall[square.rows] = backend.to_host(square.normal)[:, 2] < WALL
        here = ((facades.centre >= box[:2]) & (facades.centre < box[2:])).all(axis=1)
        for row in rows:
            own = here & _walls_of(outlines[row], facades)
            spalled = own & verdicts[facades.supervoxel]
            tallies[row].update({"facade": facades.area[own].sum(), "spalled": facades.area[spalled].sum()})
    bare, (x, y, z) = ~built & (square.height < STANDING), square.samples.xyz.T
    for row in rows:
        west, south, east, north = grown(shapely.bounds(outlines[row]), EAVES)
        near = np.flatnonzero(square.own & (x > west) & (x < east) & (y > south) & (y < north))
        inside, core = (
            near[shapely.contains_xy(shapely.buffer(outlines[row], by), x[near], y[near])]
            for by in (0, -EAVES)
        )
        roof, floor = inside[built[inside] & ~wall[inside]], core[bare[core]]
        # What the filter took for ground, well inside the footprint, is roof that has gone. But the filter
        # climbs onto a house that is dug into a slope: that roof is smooth, and over the house's own ground.
        rise = z[floor] - ground[row]
        dug_in = square.paved[floor] & (rise > RAZED)
        gone = (~dug_in & ~(rise > STANDING)).sum()  # What is rough and higher still is left unjudged.
        tallies[row].update(
            roof=len(roof) + dug_in.sum() + gone,
            broken=damaged[roof].sum() + gone,
            cells=count_cells(outlines[row], square.samples.xyz[near, :2]),
        )
    return tallies


def _walls_of(outline: shapely.Geometry, facades: Facades) -> np.ndarray:
    """Mask of the pieces that are walls of one building, and not of the house next door."""
    return shapely.contains_xy(shapely.buffer(outline, SLACK), *facades.behind.T) & shapely.contains_xy(
        shapely.buffer(outline, EAVES), *facades.centre.T
    )


def count_cells(outline: shapely.Geometry, xy: np.ndarray | None = None) -> int:
    """The cells whose middles lie in the outline: all of them, or those that hold some points ``xy``."""
    if xy is None:
        west, south, east, north = cell_of(shapely.bounds(outline), COVER_CELL)
        cells = np.mgrid[west : east + 1, south : north + 1].reshape(2, -1).T
    else:
        cells = cell_of(xy, COVER_CELL)
        cells = cells[np.unique(cell_key(*cells.T), return_index=True)[1]]
    return int(shapely.contains_xy(outline, *((cells + 0.5) * COVER_CELL).T).sum())
