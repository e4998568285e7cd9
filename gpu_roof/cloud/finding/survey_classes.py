"""Weighing the survey's own classes, where they have earned it.

A rushed delivery may call all that is tall high vegetation, and no classifier that was made for peacetime
knows rubble. So a class is heard only where it mostly agrees with ours, and never against rubble.
"""

import numpy as np

from gpu_roof.cloud.finding.classifier import FOOTPRINT, ROOF, RUBBLE, VEGETATION
from gpu_roof.cloud.finding.windows import gaps_filled

AGREEMENT = 0.8
"""Share of a class's cells that the classifier must see likewise, for the class to be credible."""
SURE = 0.9
"""A chance over which the classifier's word is a fair test of a class."""
MOST_MISTAKEN = 0.15
"""Share of the sure roofs that a credible vegetation class may cover, as trees do overhang."""
ODDS = 12.0
"""The factor by which a credible class changes the odds: enough to settle a doubt, but not a sure case."""


def with_survey_classes(
    chances: np.ndarray, classed_building: np.ndarray, classed_tree: np.ndarray
) -> np.ndarray:
    """The ``chances`` of ``classify``, given the share of each cell's points in those classes."""
    if not ((classed_building > 0).any() or (classed_tree > 0).any()):
        return chances
    # Under a crown, only a few of the points reach the roof.
    building = gaps_filled(classed_building, 1, np) > 0.2
    tree = gaps_filled(classed_tree, 1, np) > 0.5
    built, roofs = chances[FOOTPRINT] > 0.5, chances[ROOF] > SURE
    building &= (building & built).sum() >= AGREEMENT * building.sum()
    tree &= (tree & roofs).sum() <= MOST_MISTAKEN * roofs.sum()

    weighed, whole = chances.copy(), 1 - chances[RUBBLE]
    weighed[ROOF] *= np.where(building & ~tree, ODDS, 1)
    weighed[VEGETATION] *= np.where(tree, ODDS, 1)
    weighed[RUBBLE] = 0
    weighed[:FOOTPRINT] *= whole / weighed[:FOOTPRINT].sum(axis=0).clip(1e-12)
    weighed[RUBBLE] = chances[RUBBLE]
    factor = np.select([building, tree & (chances[RUBBLE] < chances[ROOF])], [ODDS, 1 / ODDS], 1)
    weighed[FOOTPRINT] = factor * chances[FOOTPRINT] / (1 + (factor - 1) * chances[FOOTPRINT])
    return weighed
