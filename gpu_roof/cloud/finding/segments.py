"""From the classifier's chances to numbered candidates."""

import numpy as np
from scipy import ndimage

from gpu_roof.cloud.finding.classifier import EDGE, FOOTPRINT
from gpu_roof.cloud.finding.windows import over_window, window_mean
from gpu_roof.cloud.raster import CELL

POSSIBLE = 0.25
"""The chance of a footprint under which a cell is in no candidate. It is low, as candidates are vetted."""
PEAK_SHARE, PEAK_SIDE = 0.5, 7
"""A cell must also reach this share of the best chance in a window of so many cells. So a sure building ends
at a chance of a half, and a doubtful one is not shrunk."""
CORE = 0.3
"""The chance of an edge under which a cell is in a building's core. Lower splits more, at fainter edges."""
SMALLEST_CORE = 5.0
"""Square metres. A smaller core is a dormer or a porch, and goes to the building round it."""
SMALLEST = 14.0
"""Square metres of the smallest outline, which is more than any car."""
SMALLEST_PART = 20.0
"""Square metres. A smaller part of a row or a block is an annex, and too small to be judged by itself."""
CLEARANCE = 1.0
"""Metres round a known building that count as part of it: its eaves, and the error of its outline."""
MOSTLY_NEW = 0.8
"""Share of an outline that must be clear of known buildings for it to be a new one."""
WING_WIDTH, WING_AREA = 4.5, 30.0
"""Metres, and square metres, that the rest of any other outline must measure to be a building of its own."""


def split_candidates(chances: np.ndarray) -> np.ndarray:
    """A raster that numbers from 1 what may be buildings or ruins, given the chances from ``classify``.

    Edges are learnt: they run along steps, valleys and changes of roof, and between a ruin and its neighbour.
    Each core that they enclose grows out to them.
    """
    from skimage.segmentation import watershed

    footprint = window_mean(chances[FOOTPRINT], 3, np)
    peak = over_window(np.maximum, footprint, PEAK_SIDE, np)
    built = _opened(footprint > np.maximum(POSSIBLE, PEAK_SHARE * peak), 3)
    cores = _large(ndimage.label(_opened(built & (chances[EDGE] < CORE), 3))[0], SMALLEST_CORE)
    labels = watershed(chances[EDGE], cores, mask=built)
    coreless = ndimage.label(built & (labels == 0))[0]
    labels = np.where(coreless > 0, coreless + labels.max(), labels)
    return _large(_annexed(labels), SMALLEST)


def not_yet_known(labels: np.ndarray, known: np.ndarray) -> np.ndarray:
    """Those of the buildings in ``labels`` that the mask ``known`` lacks, less any part that it has."""
    clear = ~over_window(np.logical_or, known, 2 * round(CLEARANCE / CELL) + 1, np)
    new = (_means(clear, labels) >= MOSTLY_NEW)[labels]
    # One outline may hold a known house and its unknown neighbour.
    rest = _opened((labels > 0) & ~new & clear, round(WING_WIDTH / CELL))
    wings = _large(labels * rest, WING_AREA)
    return np.where(new & ~known, labels, wings)


def _annexed(labels: np.ndarray) -> np.ndarray:
    """Give each part that is too small for a building to the neighbour that it shares most wall with."""
    area = np.bincount(labels.ravel()) * CELL**2
    pairs = np.hstack(
        [
            np.stack([a[a != b], b[a != b]])
            for a, b in ((labels[1:], labels[:-1]), (labels[:, 1:], labels[:, :-1]))
        ]
    )
    part, host = np.hstack([pairs, pairs[::-1]]).astype(np.int64)
    joins = (part > 0) & (host > 0) & (area[part] < SMALLEST_PART) & (area[host] > area[part])
    keys, shared = np.unique(part[joins] * len(area) + host[joins], return_counts=True)
    owner = np.arange(len(area))
    for key in keys[np.argsort(shared, kind="stable")]:  # The longest wall is written last.
        owner[key // len(area)] = key % len(area)
    while (owner != owner[owner]).any():
        owner = owner[owner]
    return owner[labels]


def _means(values: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """The mean of ``values`` under each label, and 0 for the label 0."""
    inside, count = labels > 0, labels.max() + 1
    own = labels[inside]
    return np.bincount(own, values[inside], count) / np.bincount(own, minlength=count).clip(1)


def _large(labels: np.ndarray, least_area: float) -> np.ndarray:
    return labels * (np.bincount(labels.ravel()) * CELL**2 >= least_area)[labels]


def _opened(mask: np.ndarray, side: int) -> np.ndarray:
    """The mask without whatever is narrower than ``side`` cells."""
    return over_window(np.logical_or, over_window(np.logical_and, mask, side, np), side, np)
