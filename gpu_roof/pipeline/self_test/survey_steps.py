"""The steps that prepare a block, and a made-up street to compare two backends on."""

from dataclasses import replace

import numpy as np
import shapely

from gpu_roof.cloud.alignment import footprint_shifts, survey_shift
from gpu_roof.cloud.extremes import Extremes, even_grid
from gpu_roof.cloud.points import GROUND, Cloud, HeldPoints
from gpu_roof.pipeline.batching import Batcher
from gpu_roof.pipeline.ground import ground_under
from gpu_roof.pipeline.self_test.steps import StepRecorder, Tolerance, Trial
from gpu_roof.streaming.threads import InThisThread
from gpu_roof.surface.flight_lines import LineSample, adjust_lines
from gpu_roof.surface.quality import sample_places

_BOX = np.array([0, 0, 69.9, 29.9])
_HOUSES = shapely.box([8, 28, 48], 10, [20, 39, 62], 19)
_OFFSET, _LINE_GAP = (2.0, -1.0), 0.3
"""Metres by which the footprints lie off their roofs, and one flight line over the other."""


def _street() -> Cloud:
    """Gabled houses on a slope, flown twice."""
    rng = np.random.default_rng(0)
    x, y = rng.uniform(_BOX[:2], _BOX[2:], (20_000, 2)).T
    built = shapely.contains_xy(shapely.union_all(_HOUSES), x, y)
    line = rng.integers(1, 3, len(x), dtype=np.uint16)
    z = 0.1 * x + built * (7 - 0.5 * np.abs(y - 14.5)) + _LINE_GAP * line + rng.normal(0, 0.02, len(x))
    classes = np.where(built, 1, GROUND).astype(np.uint8)
    return Cloud(np.column_stack([x, y, z]), classes, rng.random(len(x)) < 0.05, line=line)


def survey_steps(step: StepRecorder) -> None:
    """All that ``Block.prepare`` does on the backend, under the eye of ``step``."""
    on, cloud, grid = step.backend, _street(), even_grid(_BOX)
    held = HeldPoints.of(cloud, on)
    adjustment = adjust_lines([LineSample.of(held, _BOX, on)], on)
    step("flight lines", on.to_device(adjustment.errors if adjustment else np.empty(0)))
    (samples,) = sample_places(held, _BOX, on).values()
    step("quality", on.to_device(np.concatenate(list(samples.values()))))
    classed = Extremes.of(held, grid, on)
    step("extremes", classed.layers)
    shifts = footprint_shifts(grid, classed.tops, shapely.transform(_HOUSES, lambda xy: xy + _OFFSET), on)
    step("alignment", on.to_device(np.append(shifts, survey_shift(grid, classed.tops, classed.tops + 1, on))))
    unclassed = Extremes.of(replace(held, classes=on.xp.zeros_like(held.classes)), grid, on)
    grounds = [
        ground_under(one, _BOX, _HOUSES, None, InThisThread())["ground"] for one in (classed, unclassed)
    ]
    step("ground", on.to_device(np.array(grounds)))
    batcher = Batcher(cloud, _HOUSES, grounds[0].round(1), reach=2)
    batcher.file_on(on, held)
    step("filing", batcher.cut(np.arange(len(_HOUSES)), on))


TRIAL = Trial(
    survey_steps,
    {
        "flight lines": Tolerance(0.011),  # They are rounded to the centimetre.
        "quality": Tolerance(1e-6),
        "extremes": Tolerance(0),
        "alignment": Tolerance(1e-6),
        "ground": Tolerance(1e-3),
        "filing": Tolerance(1e-9),
    },
)
