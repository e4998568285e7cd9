"""What the classifier reads in each cell. Every feature lies within ±1, and is 0 where it is unknown."""

from collections.abc import Iterator
from itertools import chain

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.cloud.finding.relief import FLOOR_SIDES, HALL_PROMINENCE, WALL, floor, platforms, without_pits
from gpu_roof.cloud.finding.survey_raster import COARSE, RELIEF_RIM, SurveyRaster
from gpu_roof.cloud.finding.windows import (
    coarsened,
    gaps_filled,
    neighbours,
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

Named = Iterator[tuple[str, Array]]
"""Features by name, one at a time, so that few are held at once."""


def cell_features(raster: SurveyRaster, backend: Backend) -> Array:
    """Float32 (features, rows, columns), in the order of ``FEATURES``."""
    xp = backend.xp
    surface = gaps_filled(raster.surface, FILL_PASSES, backend)
    features = xp.empty((len(FEATURES), *surface.shape), dtype=xp.float32)
    for name, values in chain(*(part(raster, surface, backend) for part in (_shape, _relief, _material))):
        backend.squeeze(values, SCALES[name], features[FEATURES.index(name)])
    return features


def squeezed(name: str, value: float) -> float:
    """What a value becomes among the features."""
    return value / (abs(value) + SCALES[name])


def unsqueezed(name: str, values: Array) -> Array:
    """The inverse of ``squeezed``."""
    return SCALES[name] * values / (1 + 1e-6 - abs(values))


def _shape(raster: SurveyRaster, surface: Array, backend: Backend) -> Named:
    xp, bottom = backend.xp, gaps_filled(raster.bottom, FILL_PASSES, backend)
    west, east, south, north = neighbours(surface, xp)
    yield "rise_east", east - west
    yield "rise_north", north - south
    bending = _bending(surface, backend)
    yield "bump", (bending[0] + bending[1]) * -0.25
    roughness = _roughness(*bending, backend)
    yield "roughness", roughness
    yield "least_roughness", backend.over_window(roughness, 3, "min")
    yield "bottom_roughness", backend.over_window(_roughness(*_bending(bottom, backend), backend), 3, "min")
    yield "thickness", xp.maximum(surface - bottom, 0)
    yield "measured", xp.isfinite(raster.surface).astype(xp.float32) - xp.isnan(surface)


def _bending(heights: Array, backend: Backend) -> tuple[Array, Array]:
    """The second differences along the rows and along the columns. They are 0 on any plane."""
    (west, east, south, north), twice = neighbours(heights, backend.xp), 2 * heights
    return west + east - twice, south + north - twice


def _roughness(along: Array, across: Array, backend: Backend) -> Array:
    """The mean size of the second differences round each cell."""
    return window_mean((abs(along) + abs(across)) * 0.5, 3, backend)


def _relief(raster: SurveyRaster, surface: Array, backend: Backend) -> Named:
    xp = backend.xp
    lowest = without_pits(raster.lowest, xp)
    near, middle, far = (floor(lowest, side, backend) for side in FLOOR_SIDES)
    prominence, drop = platforms(lowest, backend)
    far = xp.where((prominence > HALL_PROMINENCE) & (far > lowest - WALL), lowest - drop, far)

    def in_cells(coarse: Array) -> Array:
        return refined(coarse[RELIEF_RIM:-RELIEF_RIM, RELIEF_RIM:-RELIEF_RIM], COARSE, xp)

    yield "over_near_floor", surface - in_cells(near)
    yield "over_middle_floor", surface - in_cells(middle)
    yield "over_far_floor", surface - in_cells(far)
    yield "prominence", in_cells(prominence)


def _material(raster: SurveyRaster, surface: Array, backend: Backend) -> Named:
    xp, greenness = backend.xp, backend.fill_gaps(raster.greenness)
    split = coarsened(xp.maximum, raster.porosity > 0, COARSE)
    yield "canopy", xp.maximum(raster.top - surface, 0)
    yield "porosity", raster.porosity
    yield "has_returns", refined(backend.over_window(split, FLOOR_SIDES[-1], "max"), COARSE, xp)
    yield "greenness", greenness
    yield "has_colour", xp.isfinite(greenness).astype(xp.float32)
