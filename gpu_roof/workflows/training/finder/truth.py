"""What each cell of a scene is, as far as that is known.

A map says where some buildings are, and no more: it lacks new houses, keeps old ones, and does not tell a
tree from a car. So a cell's truth is the set of covers that it may have, and its footprint may be unknown.
"""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from gpu_roof.backends.host import HOST
from gpu_roof.cloud import points
from gpu_roof.cloud.finding.classifier import COVERS, GROUND, OTHER, ROOF, RUBBLE, VEGETATION
from gpu_roof.cloud.finding.features import FEATURES, unsqueezed
from gpu_roof.cloud.finding.survey_raster import SurveyRaster, box_of
from gpu_roof.cloud.finding.windows import gaps_filled
from gpu_roof.cloud.outlines import outline_numbers
from gpu_roof.cloud.raster import CELL, Grid
from gpu_roof.simulation.landscape import site
from gpu_roof.simulation.landscape.houses import WHOLE_ROOFS
from gpu_roof.simulation.town import Town

UNKNOWN = -1
SMOOTH, SMOOTH_IF_SOFT = 0.07, 0.04
"""The roughness, in metres, under which a raised patch may be a roof that the map lacks. In a soft survey
the trees are smoother too."""
SMOOTH_AREA, SMOOTH_REACH = 10.0, 2.5
"""The least square metres of such a patch, and how many metres past it that roof may reach."""
BARE, STOREY = 0.25, 2.0
"""Metres over the floor under which a smooth cell is ground, and over which a rough one is vegetation."""
EMPTY = 1.2
"""A footprint that is mostly lower than this, in metres, is of a building that has gone."""
EAVES = 1.0
"""Metres outside a mapped footprint within which a raised cell may still be its roof."""
OVERHANG = 1.5
"""Metres over a roof at which something rough may be a tree."""
MOVED = 0.05
"""Metres by which damage must move the surface to count."""


def any_of(*covers: int) -> int:
    """A set of covers, as bits."""
    return sum(1 << cover for cover in covers)


ANYTHING = any_of(*range(len(COVERS)))


@dataclass(frozen=True)
class Truth:
    """Int8 rasters."""

    covers: np.ndarray
    """The set that each cell may have on top."""
    footprint: np.ndarray
    """1 in a building or a ruin, 0 outside, or ``UNKNOWN``."""
    edge: np.ndarray
    """1 on the edge of one, 0 off it, or ``UNKNOWN``."""
    ruin: np.ndarray
    """1 in a damaged building, and else 0."""


def simulated_truth(town: Town, grid: Grid) -> Truth:
    """The truth of a simulated landscape, whose points have their true classes."""
    cover_of = np.full(256, any_of(OTHER), dtype=np.int8)
    for code, cover in {
        points.BUILDING: ROOF,
        site.RUBBLE: RUBBLE,
        points.HIGH_VEGETATION: VEGETATION,
        points.GROUND: GROUND,
    }.items():
        cover_of[code] = any_of(cover)
    cloud = town.cloud.within(box_of(grid))
    cloud = cloud.take(np.argsort(cloud.xyz[:, 2]))  # The highest point of a cell is written last.
    covers = grid.spread(cloud.xyz, cover_of[cloud.classes], 3 * CELL)
    house = outline_numbers(town.buildings.geometry.to_numpy(), grid)
    ruin = np.r_[False, town.buildings["damaged"].to_numpy() == 1][house]
    return _in_bytes(np.where(covers == 0, ANYTHING, covers), house > 0, _edges(house), ruin)


def mapped_truth(
    raster: SurveyRaster, features: np.ndarray, outlines: np.ndarray, single: np.ndarray, soft: bool
) -> Truth:
    """The truth of an intact survey, from its building class if it has one, or else from ``outlines``.

    ``single`` marks the outlines that are of one building each, and so have no edge within them.
    """
    house = outline_numbers(outlines, raster.grid)
    height, far_height, roughness, canopy = (
        unsqueezed(name, features[FEATURES.index(name)])
        for name in ("over_middle_floor", "over_far_floor", "least_roughness", "canopy")
    )
    # In the middle of a hall, the nearer floors lie on its roof.
    height = np.where(features[FEATURES.index("prominence")] > 0.25, far_height, height)
    classed = gaps_filled(raster.classed_building, 1, HOST) > 0.25
    if classed.any():
        built, doubtful = classed, np.zeros(house.shape, dtype=bool)
    else:
        gone = np.r_[False, _medians(far_height, house, len(outlines)) < EMPTY][house]
        built = (house > 0) & ~gone
        doubtful = gone | (_within(built, EAVES) & ~built & (height > EMPTY))
    smooth = (
        (roughness > 0)
        & (roughness < (SMOOTH_IF_SOFT if soft else SMOOTH))
        & (height > STOREY)
        & ~_within(built, EAVES)
    )
    patch = ndimage.label(smooth)[0]
    unmapped = smooth & (np.bincount(patch.ravel())[patch] * CELL**2 >= SMOOTH_AREA)
    doubtful |= _within(unmapped, SMOOTH_REACH) & ~built & (height > EMPTY)

    roof_level = np.r_[np.inf, _medians(np.nan_to_num(raster.surface), house, len(outlines))][house]
    overhung = (raster.surface > roof_level + OVERHANG) & (roughness > SMOOTH)
    cases = [
        (built & (overhung | (canopy > OVERHANG)), any_of(ROOF, VEGETATION)),
        (built, any_of(ROOF)),
        (doubtful, any_of(ROOF, VEGETATION, GROUND, OTHER)),
        ((height > STOREY) & (roughness > SMOOTH) & ~_within(built, EAVES), any_of(VEGETATION)),
        (canopy > STOREY, any_of(VEGETATION)),
        ((height < BARE) & (roughness < SMOOTH), any_of(GROUND)),
    ]
    covers = _first_that_applies(cases, any_of(VEGETATION, GROUND, OTHER))
    charted = np.r_[False, single][house] & built
    edge = np.where(charted, _edges(house), np.where(built | doubtful, UNKNOWN, 0))
    return _in_bytes(covers, np.where(doubtful, UNKNOWN, built), edge, np.zeros_like(built))


def damaged_truth(truth: Truth, before: SurveyRaster, after: SurveyRaster, town: Town) -> Truth:
    """The truth of a survey once the damage of ``town`` has been put into it."""
    house = outline_numbers(town.buildings.geometry.to_numpy(), after.grid)
    damage = town.buildings["damage"].to_numpy()
    ruin, broken = (np.r_[False, rows][house] for rows in (damage != "none", ~np.isin(damage, WHOLE_ROOFS)))
    moved = gaps_filled(np.abs(after.top - before.top), 2, HOST) > MOVED
    cases = [
        (moved & broken, any_of(RUBBLE)),
        (moved & ruin, any_of(ROOF)),
        (moved, any_of(ROOF, RUBBLE, GROUND, OTHER)),
    ]
    covers = _first_that_applies(cases, truth.covers)
    footprint = np.where(ruin, 1, truth.footprint)
    beside = _within(ruin, CELL) & (footprint == 1)
    return _in_bytes(covers, footprint, np.where(ruin, _edges(house), np.where(beside, 1, truth.edge)), ruin)


def _in_bytes(*rasters: np.ndarray) -> Truth:
    return Truth(*(raster.astype(np.int8) for raster in rasters))


def _first_that_applies(cases: list[tuple[np.ndarray, int]], otherwise: np.ndarray | int) -> np.ndarray:
    return np.select([mask for mask, _ in cases], [covers for _, covers in cases], otherwise)


def _edges(house: np.ndarray) -> np.ndarray:
    """Mask of the cells in a building that touch a cell which is not in it."""
    return (house > 0) & (ndimage.maximum_filter(house, 3) != ndimage.minimum_filter(house, 3))


def _within(mask: np.ndarray, metres: float) -> np.ndarray:
    return ndimage.maximum_filter(mask, 2 * round(metres / CELL) + 1)


def _medians(values: np.ndarray, house: np.ndarray, count: int) -> np.ndarray:
    inside = house > 0
    return (
        np.array(ndimage.median(values[inside], house[inside], np.arange(1, count + 1)))
        if inside.any()
        else np.zeros(count)
    )
