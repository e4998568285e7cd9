"""The learnt classifier of cells: what is on top, and what building stands or stood there."""

from typing import Any

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.cloud.finding.features import FEATURES, squeezed
from gpu_roof.cloud.finding.windows import coarsened
from gpu_roof.learning.network import STRIDE, Cells, Network

COVERS = ("roof", "rubble", "vegetation", "ground", "other")
"""What may be on top in a cell. Other things are cars, walls, wires and debris outside a footprint."""
ROOF, RUBBLE, VEGETATION, GROUND, OTHER = range(len(COVERS))
FOOTPRINT, EDGE, RUIN = range(len(COVERS), len(COVERS) + 3)
"""The outputs after the covers: the cell is in a building, whole or not; it is on the edge of one; and it is
in a damaged one, though its own part may stand."""
OUTPUTS = RUIN + 1
RAISED = {"over_far_floor": 0.45, "canopy": 0.45, "prominence": 0.25}
"""A square in which no cell has more than these is bare ground, and the network is not asked. The heights,
in metres, are over the noise of a survey and under any heap."""
_RUN = 1 << 15
"""Cells whose chances are worked out at once, which stay in the processor's cache."""


def classify(network: Network, features: Array, backend: Backend) -> Array:
    """The chance of each output, (outputs, rows, columns), from ``cell_features``; all 0 off the survey."""
    xp = backend.xp
    cells = Cells.of(raised_squares(features, xp)[None], xp)
    log_odds = network.log_odds_at(features.transpose(1, 2, 0)[None], cells, backend)
    chances = xp.zeros((OUTPUTS, features[0].size), dtype=xp.float32)
    chances[GROUND] = 1
    run = _RUN if backend.name == "numpy" else len(log_odds) + 1
    for start in range(0, len(log_odds), run):
        found = chances_of(xp.ascontiguousarray(log_odds[start : start + run].T), xp)
        for output in range(OUTPUTS):
            chances[output][cells.finest[start : start + run]] = found[output]
    chances *= (features[FEATURES.index("measured")] >= 0).ravel().astype(xp.float32)
    return chances.reshape(OUTPUTS, *features.shape[1:])


def raised_squares(features: Array, xp: Any) -> Array:
    """Mask of the network's squares that have something in them."""
    first, *others = (features[FEATURES.index(name)] > squeezed(name, most) for name, most in RAISED.items())
    for mask in others:
        first |= mask
    return coarsened(xp.maximum, first, STRIDE)


def chances_of(log_odds: Array, xp: Any) -> Array:
    """Chances from the network's outputs (outputs, ...). Those of the covers add up to 1."""
    odds = xp.exp(xp.clip(log_odds, -60, 60))  # Past that, single precision overflows.
    covers, others = odds[:FOOTPRINT], odds[FOOTPRINT:]
    return xp.concatenate([covers / covers.sum(axis=0), others / (1 + others)])
