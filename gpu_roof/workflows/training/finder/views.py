"""A scene as a survey drawn by lot would see it, so that one place serves as LiDAR, DSM and drone cloud."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from gpu_roof.backends.host import HOST
from gpu_roof.cloud.finding.classifier import ROOF, RUBBLE, VEGETATION
from gpu_roof.cloud.finding.features import cell_features
from gpu_roof.cloud.finding.survey_raster import SurveyRaster, snapped_grid
from gpu_roof.cloud.index import box_centres
from gpu_roof.cloud.points import Cloud
from gpu_roof.simulation.debris import waves
from gpu_roof.simulation.drone.grain import grain
from gpu_roof.simulation.field.conditions import FieldConditions
from gpu_roof.simulation.field.survey import in_the_field
from gpu_roof.simulation.layout import turn
from gpu_roof.simulation.town import ORIGIN, Town
from gpu_roof.workflows.training.finder.truth import (
    ANYTHING,
    UNKNOWN,
    Truth,
    any_of,
)

SIDE = 112.0
"""Of an example, in metres: room for the widest floor, and for four crops."""
SQUARE = np.r_[ORIGIN[:2], ORIGIN[:2] + SIDE]
"""Where every example is moved to."""
GRID = snapped_grid(SQUARE)
STEPS_OF_ONE = 127
"""Features are kept as bytes, in steps of one part in this many."""


@dataclass(frozen=True)
class Example:
    """One square, ready to learn from."""

    features: np.ndarray
    """(features, rows, columns) int8."""
    truth: Truth


def seen_as_example(
    rng: np.random.Generator, town: Town, truth: Truth, surface_share: float, hillside: float = 0.0
) -> Example:
    """A scene as some survey would see it. With the chance ``surface_share``, that is a DSM."""

    def sometimes(chance: float, low: float, high: float) -> float:
        return rng.uniform(low, high) if rng.random() < chance else 0.0

    if rng.random() < surface_share:
        conditions = FieldConditions(
            dsm_cell=rng.choice([0.25, 0.25, 0.5, 1.0]), dsm_blur=sometimes(0.6, 0.1, 0.7)
        )
    else:
        conditions = FieldConditions(
            thin_to=sometimes(0.3, 1.2, 5),
            add_noise=sometimes(0.2, 0.02, 0.12),
            line_gap=sometimes(0.15, 0.05, 0.3),
        )
    cloud = in_the_field(town, replace(conditions, hillside=hillside), int(rng.integers(2**32))).cloud
    if conditions.dsm_blur and rng.random() < 0.6:
        cloud = _poorly_matched(rng, cloud)
    if rng.random() < 0.25:  # Many files do not number their returns.
        cloud = replace(cloud, early=np.zeros_like(cloud.early))
    if rng.random() < 0.25:
        cloud = (_with_gaps if rng.random() < 0.7 else _in_a_strip)(rng, cloud)
    raster = SurveyRaster.of([cloud], GRID, HOST)
    greenness = np.where(np.isnan(raster.top), np.nan, _painted(rng, truth)).astype(np.float32)
    features = cell_features(replace(raster, greenness=greenness), HOST)
    void = ~ndimage.maximum_filter(np.isfinite(raster.top), 5)
    truth = Truth(
        *(
            np.where(void, blank, known)
            for blank, known in zip((ANYTHING, UNKNOWN, UNKNOWN, 0), vars(truth).values(), strict=True)
        )
    )
    return Example(np.rint(STEPS_OF_ONE * features).astype(np.int8), truth)


def _poorly_matched(rng: np.random.Generator, cloud: Cloud) -> Cloud:
    """A soft surface as a drone's cloud: off the grid, noisy, and lumpy where the images had no texture."""
    xy = cloud.xyz[:, :2] - SQUARE[:2]
    lumps = (
        rng.uniform(0, 0.1)
        * np.clip(1 + waves(rng, 30, 0.7)(*xy.T), 0, 2)
        * grain(rng, xy, rng.uniform(1, 4))
    )
    errors = rng.normal(0, 1, cloud.xyz.shape) * rng.uniform(0, (0.15, 0.15, 0.05))
    return replace(cloud, xyz=cloud.xyz + errors + lumps[:, None] * (0, 0, 1))


def _with_gaps(rng: np.random.Generator, cloud: Cloud) -> Cloud:
    """Without the points in some blotches, from dark roofs up to lakes and the survey's edge."""
    blotches = waves(rng, rng.choice([5, 15, 200]), 1)(*(cloud.xyz[:, :2] - SQUARE[:2]).T)
    return cloud.take(blotches < rng.uniform(0.8, 1.8))


def _in_a_strip(rng: np.random.Generator, cloud: Cloud) -> Cloud:
    """Only a narrow survey, which has no room for the wider floors."""
    across = turn(cloud.xyz[:, :2] - box_centres(SQUARE), rng.choice([0, rng.uniform(0, np.pi)]))[:, 1]
    return cloud.take(np.abs(across) < rng.uniform(10, 35))


def _painted(rng: np.random.Generator, truth: Truth) -> np.ndarray:
    """A made-up vegetation index, as next to no labelled survey has colours.

    It is made to mislead as colour does: some trees are bare or dry, lawns and a few roofs are green, the
    light has a cast, and an orthophoto lies a little off the points.
    """
    xy = np.column_stack([axis.ravel() for axis in GRID.centres()]) - SQUARE[:2]

    def blotches(size: float) -> np.ndarray:
        return grain(rng, xy, size).reshape(GRID.shape)

    lushness = rng.uniform(0.02, 0.18)
    leaves = lushness * np.clip(rng.uniform(0.4, 1.3) + 0.45 * blotches(12), 0, 2)
    grass = lushness * np.clip(rng.uniform(-1, 1) + 0.7 * blotches(15), 0, 1.5)
    paint = rng.uniform(0.005, 0.025) * blotches(8) - 0.01 + 0.12 * (blotches(14) > 2.1)
    built = (truth.covers == any_of(ROOF)) | (truth.covers == any_of(RUBBLE)) | (truth.footprint == UNKNOWN)
    index = np.select(
        [truth.covers == any_of(VEGETATION), built | (truth.covers & any_of(ROOF) > 0)],
        [leaves, paint],
        grass,
    )
    index = np.roll(
        ndimage.gaussian_filter(index, rng.uniform(0.3, 1.2)), rng.normal(0, 1.2, 2).astype(int), (0, 1)
    )
    return index + rng.normal(0.005, 0.012) + rng.uniform(0.003, 0.02) * blotches(1.2)
