"""From the classifier's chances to numbered parts."""

import numpy as np

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.cloud.finding.classifier import EDGE, FOOTPRINT
from gpu_roof.cloud.finding.patches import Patches, connected_parts, off_the_edge
from gpu_roof.cloud.finding.windows import widened, window_mean
from gpu_roof.cloud.raster import CELL

POSSIBLE = 0.25
"""The chance of a footprint under which a cell is in no candidate. It is low, as candidates are vetted."""
PEAK_SHARE, PEAK_SIDE = 0.5, 7
"""A cell must also reach this share of the best chance in a window of so many cells. So a sure building ends
at a chance of a half, and a doubtful one is not shrunk."""
CORE = 0.17
"""The chance of an edge under which a cell is in a building's core. Lower splits more, at fainter edges."""
FLOODS = (0.25, 0.25, 0.35, 0.35, 0.5, 0.5, 0.65, 0.65, 0.8, *[2.0] * 12)
"""Cores grow a cell at a time, each time over the cells with less chance of an edge than this."""
SMALLEST_CORE = 5.0
"""Square metres. A smaller core is a dormer or a porch, and goes to the building round it."""
SMALLEST = 14.0
"""Square metres of the smallest outline, which is more than any car."""
CLEARANCE = 1.0
"""Metres round a known building that count as part of it: its eaves, and the error of its outline."""
MOSTLY_NEW = 0.8
"""Share of an outline that must be clear of known buildings for it to be a new one."""
WING_WIDTH, WING_AREA = 4.5, 30.0
"""Metres, and square metres, that the rest of any other outline must measure to be a building of its own."""


def split_parts(chances: Array, backend: Backend) -> Patches:
    """What may be buildings, ruins or parts of them, given the chances from ``classify``.

    Edges are learnt: they run along steps, valleys and changes of roof, and between a ruin and its neighbour.
    Each core that they enclose grows out to them.
    """
    xp, footprint = backend.xp, window_mean(chances[FOOTPRINT], 3, backend)
    peak = backend.over_window(footprint, PEAK_SIDE, "max")
    built = off_the_edge(_opened(footprint > xp.maximum(POSSIBLE, PEAK_SHARE * peak), 3))
    cores = connected_parts(_opened(built & (chances[EDGE] < CORE), 3), SMALLEST_CORE, backend)
    labels = _grown(cores, built, chances[EDGE], backend)
    coreless = connected_parts(built & (labels == 0), 0, backend)
    return Patches.of(labels + coreless + (coreless > 0) * labels.max(), backend)


def not_yet_known(labels: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Those of the buildings in ``labels`` that the mask ``known`` lacks, less any part that it has."""
    clear = ~widened(known, 2 * round(CLEARANCE / CELL) + 1)
    sizes = np.bincount(labels.ravel())
    new = (np.bincount(labels[clear], minlength=len(sizes)) >= MOSTLY_NEW * sizes)[labels] & (labels > 0)
    # One outline may hold a known house and its unknown neighbour.
    wings = labels * _opened((labels > 0) & ~new & clear, round(WING_WIDTH / CELL))
    wings *= (np.bincount(wings.ravel()) * CELL**2 >= WING_AREA)[wings]
    return np.where(new & ~known, labels, wings)


def _grown(labels: Array, built: Array, edge: Array, backend: Backend) -> Array:
    """Flood the mask ``built`` from the cores in ``labels``, which meet along the ridges of ``edge``."""
    xp, flat = backend.xp, labels.reshape(-1)
    cells = xp.flatnonzero(built & (labels == 0))
    for level in FLOODS:
        found = backend.easiest_labels(labels, edge, cells) * (edge.ravel()[cells] < level)
        flat[cells] = found
        cells = cells[xp.flatnonzero(found == 0)]
    return labels


def _opened(mask: Array, side: int) -> Array:
    """The mask without whatever is narrower than ``side`` cells."""
    return widened(~widened(~mask, side), side)
