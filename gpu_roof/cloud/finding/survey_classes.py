"""Weighing the survey's own classes, where they have earned it.

A rushed delivery may call all that is tall high vegetation, and no classifier that was made for peacetime
knows rubble. So a class is heard only where it mostly agrees with ours, and never against rubble.
"""

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.cloud.finding.classifier import FOOTPRINT, ROOF, RUBBLE, VEGETATION

AGREEMENT = 0.8
"""Share of a class's cells that the classifier must see likewise, for the class to be credible."""
SURE = 0.9
"""A chance over which the classifier's word is a fair test of a class."""
MOST_MISTAKEN = 0.15
"""Share of the sure roofs that a credible vegetation class may cover, as trees do overhang."""
ODDS = 12.0
"""The factor by which a credible class changes the odds: enough to settle a doubt, but not a sure case."""


def with_survey_classes(
    chances: Array, classed_building: Array, classed_tree: Array, backend: Backend
) -> Array:
    """The ``chances`` of ``classify``, given the share of each cell's points in those classes."""
    if not ((classed_building > 0).any() or (classed_tree > 0).any()):
        return chances
    # Under a crown, only a few of the points reach the roof.
    building = backend.fill_gaps(classed_building) > 0.2
    tree = backend.fill_gaps(classed_tree) > 0.5
    built, roofs = chances[FOOTPRINT] > 0.5, chances[ROOF] > SURE
    building &= (building & built).sum() >= AGREEMENT * building.sum()
    tree &= (tree & roofs).sum() <= MOST_MISTAKEN * roofs.sum()

    xp, weighed, more = backend.xp, chances.copy(), backend.xp.float32(ODDS - 1)
    weighed[ROOF] *= 1 + more * (building & ~tree)
    weighed[VEGETATION] *= 1 + more * tree
    weighed[RUBBLE] = 0
    weighed[:FOOTPRINT] *= (1 - chances[RUBBLE]) / xp.maximum(weighed[:FOOTPRINT].sum(axis=0), 1e-12)
    weighed[RUBBLE] = chances[RUBBLE]
    factor = (1 + more * building) / (1 + more * (tree & ~building & (chances[RUBBLE] < chances[ROOF])))
    weighed[FOOTPRINT] = factor * chances[FOOTPRINT] / (1 + (factor - 1) * chances[FOOTPRINT])
    return weighed
