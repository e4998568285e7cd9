"""A full search for the rules, within what the paper means by each threshold."""

from itertools import product

import numpy as np

from gpu_roof.methods.base import Columns
from gpu_roof.methods.planes.rules import Rules
from gpu_roof.methods.planes.shares import ANGLES, HEIGHTS, low_name, steep_name

STEEP_SHARES = (0.1, 0.2, 0.3, 0.4, 0.5, 0.6)
LOW_SHARES = (0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.5, 0.7)
PLANAR_SHARES = (0.2, 0.25, 0.3, 0.35, 0.4, 0.45, 0.5, 0.6, 0.7)
"""The values on trial."""
LOWEST_ROOF = 2.0
"""Metres. Th2 is for a roof that has come down, so it is no higher. Th is for debris, and is higher."""
DAMAGED_WEIGHT = 0.42
"""What the damaged buildings of each source count for together: their share in the paper's town."""
FALSE_ALARM_COST = 1.4
"""Against a missed ruin's 1. It keeps the false alarms on real roofs well under the paper's 19%."""


def best_rules(measures: Columns, damaged: np.ndarray, source: np.ndarray) -> Rules:
    """The most accurate rules. A source counts by the root of its size, so that a small one has a say.

    ``damaged`` (B,) is the truth, and ``source`` (B,) names the town or the site of each building.
    """
    steep = {key: measures[steep_name(key[0])] > key[1] for key in product(ANGLES, STEEP_SHARES)}
    low = {key: measures[low_name(key[0])] > key[1] for key in product(HEIGHTS, LOW_SHARES)}
    broken = {(share,): measures["planar"] < share for share in PLANAR_SHARES}
    first = {a + b: steep[a] | low[b] for a, b in product(steep, low) if b[0] > LOWEST_ROOF}
    second = {a + b: broken[a] | low[b] for a, b in product(broken, low) if b[0] <= LOWEST_ROOF}
    candidate, confirmed = (np.array(list(tests.values()), dtype=np.float32) for tests in (first, second))

    def flagged(rows: np.ndarray) -> np.ndarray:
        """The share of ``rows`` that each pair of a first and a second test flags."""
        return (candidate[:, rows] @ confirmed[:, rows].T).astype(np.float64) / max(rows.sum(), 1)

    names, merit = list(dict.fromkeys(source.tolist())), np.zeros((len(first), len(second)))
    for name in names:
        found, false = (flagged((source == name) & kind) for kind in (damaged, ~damaged))
        gain = DAMAGED_WEIGHT * found - FALSE_ALARM_COST * (1 - DAMAGED_WEIGHT) * false
        merit += np.sqrt((source == name).sum()) * gain
    row, column = np.unravel_index(merit.argmax(), merit.shape)
    return Rules(*list(first)[row], *list(second)[column], fitted_on=names)
