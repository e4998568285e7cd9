"""The steps of finding buildings, and a small street to compare two backends on."""

from dataclasses import replace

import numpy as np

from gpu_roof.cloud.finding.candidates import candidate_measures
from gpu_roof.cloud.finding.classifier import classify
from gpu_roof.cloud.finding.features import cell_features
from gpu_roof.cloud.finding.joining import joined_parts
from gpu_roof.cloud.finding.segments import split_parts
from gpu_roof.cloud.finding.survey_classes import with_survey_classes
from gpu_roof.cloud.finding.survey_raster import SurveyRaster, snapped_grid
from gpu_roof.cloud.points import BUILDING, GROUND, HIGH_VEGETATION, Cloud
from gpu_roof.io.finder_model import shipped_finder
from gpu_roof.pipeline.self_test.steps import StepRecorder, Tolerance, Trial

FINDER_TOLERANCES = {
    "cell features": Tolerance(1e-3, handover=True),
    "cell chances": Tolerance(1e-3, handover=True),
    # A chance that lies on a limit may fall on either side of it.
    "candidates": Tolerance(0, strays=0.002),
    "candidate measures": Tolerance(1e-3, handover=True, strays=0.1),
    "vetting": Tolerance(1e-4),
}


def finder_steps(cloud: Cloud, step: StepRecorder) -> None:
    """Find the buildings of a cloud with the shipped finder, under the eye of ``step``."""
    on, finder = step.backend, shipped_finder()
    raster = SurveyRaster.of([cloud], snapped_grid(np.array(cloud.bounds())), on)
    features = step("cell features", cell_features(raster, on))
    classes = raster.classed_building, raster.classed_tree
    chances = step("cell chances", with_survey_classes(classify(finder.network, features, on), *classes, on))
    parts = joined_parts(split_parts(chances, on), chances, features, finder.joining)
    step("candidates", parts.raster())
    measures = step("candidate measures", candidate_measures(parts, chances, features))
    step("vetting", finder.vetting.log_odds(measures, on))


def small_street() -> Cloud:
    """A gabled house, the heap of its neighbour and a tree, with classes, colours and early returns."""
    rng = np.random.default_rng(0)
    x, y = rng.uniform(0, (36, 20), (3600, 2)).T
    row = (np.abs(y - 10) < 4) & (x > 4) & (x < 24)
    house, tree = row & (x < 14), np.hypot(x - 30, y - 10) < 3
    heights = [7 - 0.5 * np.abs(y - 10), 2 + 0.5 * np.sin(2 * x) * np.cos(y + x), rng.uniform(4, 7, len(x))]
    z = np.select([house, row, tree], heights, 0) + rng.normal(0, 0.03, len(x))
    return replace(
        Cloud.from_xyz(np.column_stack([x, y, z])),
        classes=np.select([house, tree], [BUILDING, HIGH_VEGETATION], GROUND).astype(np.uint8),
        early=tree & (z > 5),
        colour=np.where(tree[:, None], [60, 110, 50], 120).astype(np.uint8),
    )


TRIAL = Trial(lambda step: finder_steps(small_street(), step), FINDER_TOLERANCES)
