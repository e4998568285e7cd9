"""Measures of a whole candidate, by which boosted trees decide whether it is a building.

The network sees some 20 m round a cell. It cannot see that a flat patch has no walls, that a heap is the
size and shape of a house, or that it lies in a row of them.
"""

import numpy as np

from gpu_roof.cloud.finding.classifier import COVERS, EDGE, FOOTPRINT, GROUND, ROOF, VEGETATION
from gpu_roof.cloud.finding.features import FEATURES, in_metres
from gpu_roof.cloud.finding.windows import coarsened, over_window, window_mean
from gpu_roof.cloud.raster import CELL

DISTRICT_CELL, DISTRICT_SIDE = 8, 13
"""The roofs round a candidate are counted in coarse cells of this many cells, in a window 52 m wide."""
WELL_DEPTH, WELL_WALLED, WELL_AREA = 14.0, 0.88, 200.0
"""A light well has walls of so many metres, nearly five storeys, along this share of its rim, and has
under so many square metres."""
WELL_SIDE = 5
"""Cells across the window, round a cell of the rim, in which such a wall is sought."""
_MEANS = (
    "roughness",
    "over_near_floor",
    "over_middle_floor",
    "over_far_floor",
    "prominence",
    "porosity",
    "has_returns",
    "greenness",
    "measured",
)
MEASURES = (
    *("area", "rim_share", "width", "filled", "footprint", "edge"),
    *COVERS,
    *_MEANS,
    *("rim_edge", "rim_footprint", "rim_slope", "cut_off", "free_share"),
    *("ground_outside", "vegetation_outside", "height_outside", "roofs_nearby"),
)
"""Its size and shape, the means of its cells, its rim, and what lies round it."""


def candidate_measures(labels: np.ndarray, chances: np.ndarray, features: np.ndarray) -> np.ndarray:
    """A row of ``MEASURES`` for each label from 0 to the greatest. All arrays are on the host."""
    count, feature = labels.max() + 1, dict(zip(FEATURES, features, strict=True))
    greatest = over_window(np.maximum, labels, 3, np)
    whole, rim = _Cells(labels, count), _Cells(labels * _on_rim(labels), count)
    outside = _Cells(over_window(np.maximum, greatest, 5, np) * (greatest == 0), count)
    off_survey = np.pad(feature["measured"][1:-1, 1:-1] < 0, 1, constant_values=True)
    district = window_mean(coarsened(np.add, chances[ROOF], DISTRICT_CELL), DISTRICT_SIDE, np)
    row, column = np.divmod(whole.cells, labels.shape[1])
    measures = {
        "area": whole.sizes * CELL**2,
        "rim_share": rim.sizes / whole.sizes.clip(1),
        **_proportions(whole, row, column),
        "footprint": whole.mean(chances[FOOTPRINT]),
        "edge": whole.mean(chances[EDGE]),
        **{name: whole.mean(chances[cover]) for cover, name in enumerate(COVERS)},
        **{name: whole.mean(feature[name]) for name in _MEANS},
        "rim_edge": rim.mean(chances[EDGE]),
        "rim_footprint": rim.mean(chances[FOOTPRINT]),
        "rim_slope": rim.average(
            np.hypot(*(feature[name].flat[rim.cells] for name in ("rise_east", "rise_north")))
        ),
        "cut_off": whole.mean(over_window(np.logical_or, off_survey, 5, np)),
        "free_share": outside.sizes / rim.sizes.clip(1),
        "ground_outside": outside.mean(chances[GROUND]),
        "vegetation_outside": outside.mean(chances[VEGETATION]),
        "height_outside": outside.mean(feature["over_middle_floor"]),
        "roofs_nearby": whole.average(district[row // DISTRICT_CELL, column // DISTRICT_CELL])
        / DISTRICT_CELL**2,
    }
    return np.column_stack([measures[name] for name in MEASURES])


def light_wells(labels: np.ndarray, features: np.ndarray) -> np.ndarray:
    """Mask of the labels that lie at the bottom of a shaft. A fallen house would be open to a street."""
    height, count = in_metres(features, "over_far_floor"), labels.max() + 1
    whole, rim = _Cells(labels, count), _Cells(labels * _on_rim(labels), count)
    bottom = whole.mean(over_window(np.minimum, height, 3, np))
    walls = over_window(np.maximum, height, WELL_SIDE, np).ravel()[rim.cells] - bottom[rim.owner]
    return (rim.average(walls > WELL_DEPTH) > WELL_WALLED) & (whole.sizes * CELL**2 < WELL_AREA)


def _on_rim(labels: np.ndarray) -> np.ndarray:
    return over_window(np.maximum, labels, 3, np) != over_window(np.minimum, labels, 3, np)


class _Cells:
    """The labelled cells of a raster."""

    def __init__(self, labels: np.ndarray, count: int) -> None:
        self.cells = np.flatnonzero(labels)
        self.owner = labels.ravel()[self.cells]
        self.sizes = np.bincount(self.owner, minlength=count)

    def average(self, values: np.ndarray) -> np.ndarray:
        """The mean under each label of one value for each of ``cells``."""
        return np.bincount(self.owner, values, len(self.sizes)) / self.sizes.clip(1)

    def mean(self, raster: np.ndarray) -> np.ndarray:
        """The mean of a raster under each label."""
        return self.average(raster.ravel()[self.cells])


def _proportions(whole: _Cells, row: np.ndarray, column: np.ndarray) -> dict[str, np.ndarray]:
    """The width of the rectangle that has each candidate's moments, and the share of it that is filled."""
    y, x = (place - whole.average(place)[whole.owner] for place in (row, column))
    xx, yy, xy = whole.average(x * x), whole.average(y * y), whole.average(x * y)
    mean, spread = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    # The variance along a side of n cells is (n² - 1) / 12.
    length, width = np.sqrt(12 * (mean + spread) + 1), np.sqrt(12 * (mean - spread) + 1)
    return {"width": width * CELL, "filled": whole.sizes / (length * width)}
