"""The learnt classifier of cells: what is on top, whether a building stands or stood there, and its edge."""

from itertools import pairwise, product
from typing import Any

import numpy as np

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.learning.network import STRIDE, Network

COVERS = ("roof", "rubble", "vegetation", "ground", "other")
"""What may be on top in a cell. Other things are cars, walls, wires and debris outside a footprint."""
ROOF, RUBBLE, VEGETATION, GROUND, OTHER = range(len(COVERS))
FOOTPRINT, EDGE = len(COVERS), len(COVERS) + 1
"""The two outputs after the covers: the cell is in a building or a ruin, and it is on the edge of one."""
OUTPUTS = len(COVERS) + 2
PIECE = 448
"""The most cells along the side of a piece that is classified at once, which bounds the memory."""
CONTEXT = 32
"""Cells round a piece that the network is shown too. What lies farther off has next to no say."""


def classify(network: Network, features: Array, backend: Backend) -> np.ndarray:
    """The chance of each output, (outputs, rows, columns) on the host, from ``cell_features``."""
    xp, shape = backend.xp, features.shape[1:]
    chances = np.empty((OUTPUTS, *shape), dtype=np.float32)
    for (rows, seen_rows, own_rows), (columns, seen_columns, own_columns) in product(*map(_pieces, shape)):
        piece = xp.ascontiguousarray(features[:, seen_rows, seen_columns].transpose(1, 2, 0))
        log_odds = network.log_odds(piece[None], backend)[0, own_rows, own_columns]
        by_output = xp.ascontiguousarray(log_odds.transpose(2, 0, 1))
        chances[:, rows, columns] = backend.to_host(chances_of(by_output, xp))
    return chances


def chances_of(log_odds: Array, xp: Any) -> Array:
    """Chances from the network's outputs (outputs, ...). Those of the covers add up to 1."""
    odds = xp.exp(xp.clip(log_odds, -60, 60))  # Past that, single precision overflows.
    covers, others = odds[:FOOTPRINT], odds[FOOTPRINT:]
    return xp.concatenate([covers / covers.sum(axis=0), others / (1 + others)])


def _pieces(length: int) -> list[tuple[slice, slice, slice]]:
    """For each piece along one axis: its cells, those with their context, and its place among those."""
    count = -(-length // PIECE)
    cuts = [STRIDE * (length // STRIDE * number // count) for number in range(count + 1)]
    pieces = []
    for start, stop in pairwise(cuts):
        first = max(start - CONTEXT, 0)
        pieces.append((slice(start, stop), slice(first, stop + CONTEXT), slice(start - first, stop - first)))
    return pieces
