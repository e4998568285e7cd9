"""What the classifier reads in each cell. Every feature lies within ±1, and is 0 where it is unknown."""

from typing import Any

import numpy as np

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.cloud.finding.relief import FLOOR_SIDES, HALL_PROMINENCE, WALL, floor, platforms, without_pits
from gpu_roof.cloud.finding.survey_raster import COARSE, RELIEF_RIM, SurveyRaster
from gpu_roof.cloud.finding.windows import (
    coarsened,
    gaps_filled,
    neighbours,
    over_window,
    refined,
    window_mean,
)

SCALES = {
    "rise_east": 0.6,  # Metres over two cells: a pitched roof.
    "rise_north": 0.6,
    "bump": 0.06,  # Metres over the four neighbours: the noise of a survey.
    "roughness": 0.15,  # Metres of bending in 3 × 3 cells: between tiles and rubble.
    "least_roughness": 0.08,  # The smoothest such window that holds the cell, which is smooth up to an eave.
    "bottom_roughness": 0.15,  # The same of the lowest points, which see a roof under a tree.
    "over_near_floor": 1.0,  # Metres over each of the floors: a low heap, one storey and two.
    "over_middle_floor": 3.0,
    "over_far_floor": 6.0,
    "prominence": 1.0,
    "thickness": 0.7,  # Metres from the lowest point up to the surface: a wall or foliage, not a slope.
    "measured": 1.0,  # 1 in a cell with a last return, 0 in a filled gap and -1 off the survey.
    "canopy": 1.5,  # Metres from the surface up to the top: the least gap between two returns.
    "porosity": 0.3,
    "has_returns": 1.0,  # Without it, no porosity could mean a solid thing or a DSM.
    "greenness": 0.06,  # Twice the index at which a point is usually called green.
    "has_colour": 1.0,
}
"""The features, in order, and the value of each that is squeezed to a half."""
FEATURES = tuple(SCALES)
FILL_PASSES = 3
"""Gaps are filled this many cells in from each side, enough for one point a square metre."""


def cell_features(raster: SurveyRaster, backend: Backend) -> Array:
    """Float32 (features, rows, columns), in the order of ``FEATURES``."""
    xp = backend.xp
    surface, bottom = (gaps_filled(heights, FILL_PASSES, xp) for heights in (raster.surface, raster.bottom))
    values = _shape(surface, bottom, xp) | _relief(raster, surface, backend) | _material(raster, surface, xp)
    values["measured"] = xp.isfinite(raster.surface).astype(xp.float32) - xp.isnan(surface)
    features = xp.empty((len(FEATURES), *surface.shape), dtype=xp.float32)
    for number, (name, scale) in enumerate(SCALES.items()):
        squeezed = values[name] / (xp.abs(values[name]) + scale)
        features[number] = xp.where(xp.isnan(squeezed), 0, squeezed)
    return features


def in_metres(features: np.ndarray, name: str) -> np.ndarray:
    """One of the lengths among ``features``, on the host, as it was before it was squeezed."""
    squeezed = features[FEATURES.index(name)]
    return SCALES[name] * squeezed / np.maximum(1 - np.abs(squeezed), 1e-6)


def _shape(surface: Array, bottom: Array, xp: Any) -> dict[str, Array]:
    west, east, south, north = neighbours(surface, xp)
    roughness = _roughness(surface, xp)
    return {
        "rise_east": east - west,
        "rise_north": north - south,
        "bump": surface - (west + east + south + north) / 4,
        "roughness": roughness,
        "least_roughness": over_window(xp.minimum, roughness, 3, xp),
        "bottom_roughness": over_window(xp.minimum, _roughness(bottom, xp), 3, xp),
        "thickness": xp.maximum(surface - bottom, 0),
    }


def _roughness(heights: Array, xp: Any) -> Array:
    """The mean size of the second differences round each cell. It is 0 on any plane."""
    west, east, south, north = neighbours(heights, xp)
    bending = xp.abs(west + east - 2 * heights) + xp.abs(south + north - 2 * heights)
    return window_mean(bending / 2, 3, xp)


def _relief(raster: SurveyRaster, surface: Array, backend: Backend) -> dict[str, Array]:
    xp = backend.xp
    lowest = without_pits(raster.lowest, xp)
    near, middle, far = (floor(lowest, side, xp) for side in FLOOR_SIDES)
    prominence, drop = platforms(lowest, backend)
    far = xp.where((prominence > HALL_PROMINENCE) & (far > lowest - WALL), lowest - drop, far)

    def in_cells(coarse: Array) -> Array:
        return refined(coarse[RELIEF_RIM:-RELIEF_RIM, RELIEF_RIM:-RELIEF_RIM], COARSE, xp)

    return {
        "over_near_floor": surface - in_cells(near),
        "over_middle_floor": surface - in_cells(middle),
        "over_far_floor": surface - in_cells(far),
        "prominence": in_cells(prominence),
    }


def _material(raster: SurveyRaster, surface: Array, xp: Any) -> dict[str, Array]:
    split = coarsened(xp.maximum, (raster.porosity > 0).astype(xp.float32), COARSE)
    greenness = gaps_filled(raster.greenness, 1, xp)
    return {
        "canopy": xp.maximum(raster.top - surface, 0),
        "porosity": raster.porosity,
        "has_returns": refined(over_window(xp.maximum, split, FLOOR_SIDES[-1], xp), COARSE, xp),
        "greenness": greenness,
        "has_colour": xp.isfinite(greenness).astype(xp.float32),
    }
