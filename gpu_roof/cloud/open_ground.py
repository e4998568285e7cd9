"""The ground round each building of a survey that has no ground class.

The morphological filter takes the lowest thing about for ground. Where canopy or other houses hem a house in,
that may be the canopy, a neighbour's roof or its own. But real ground is open and hangs together, in streets
and fields. So that network is found first, and whatever else stands well above it is set aside. No building's
answer depends on any other footprint.
"""

import numpy as np

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.ragged import count_by
from gpu_roof.cloud.extremes import Extremes, nearest_cells
from gpu_roof.cloud.filters import pieces_of, span, sums_in_boxes
from gpu_roof.cloud.ground import PROBES, SEARCH, Probes, thinned
from gpu_roof.cloud.morphology import on_terrain
from gpu_roof.cloud.raster import Grid

OWN_EAVES = 1.0
"""Nothing within this many metres of a footprint is its ground."""
OPEN_ROUGHNESS = 0.12
"""Mean metres between a cell and the mean of its neighbours, under which ground is open."""
NOISY_ROUGHNESS = 2.0
"""In a noisy survey it is open under this many times the roughness of its smoothest fifth."""
LEAST_NETWORK = 200
"""Square metres of open ground in one piece. A smaller piece may be a roof."""
FOOT_WINDOW = 7
"""The network runs a little way up each soft wall, so the lowest within this many cells speaks for it."""
RAISED = 1.0
"""Other ground is not believed if it lies this many metres over the span of the network..."""
RAISED_SLOPE = 0.02
"""...and this much more for each metre from the network, as that surface grows less sure."""
NEAR_PROBE = 4.0
"""A probe with no ground within this many metres takes the height of the span of all the ground."""
SURROUNDED_SHARE, SURROUNDED_WITHIN = 0.3, 4.0
"""This share of a ring so many metres from the walls must have points, or the survey holds only roofs."""
_SURVEYED_WITHIN = 1.0  # Metres from a place of that ring to the nearest point.
_CANDIDATES = 6  # Nearest ground cells tried for one that is not the building's own.

Edges = tuple[np.ndarray, np.ndarray]
"""Of some outlines, as from ``ring_edges``."""


def heights_by_filter(survey: Extremes, probes: Probes, edges: Edges) -> tuple[np.ndarray, np.ndarray]:
    """The ground's height (B, PROBES) round each outline, or NaN; and the open share (B,) of that ring."""
    backend, grid, xy = survey.backend, survey.grid, probes.at()
    xp = backend.xp
    ground = thinned(xp.where(_ground_cells(survey), survey.unbuilt, xp.inf), xp)
    known = xp.isfinite(ground)
    if not known.any():
        return np.full(xy.shape[:2], np.nan), np.zeros(len(xy))
    candidates = nearest_cells(known, grid, xy, NEAR_PROBE, _CANDIDATES, backend)
    clear = (candidates >= 0) & ~_under_eaves(candidates, grid, edges, backend)
    nearest = candidates[xp.arange(len(candidates)), clear.argmax(axis=1)]
    row, column = (cells.clip(0, side - 1) for cells, side in zip(grid.cells(xy), grid.shape, strict=True))
    own = backend.to_device((row * grid.shape[1] + column).ravel())
    spanned = span(xp.where(known, ground, xp.nan).astype(xp.float32), backend).ravel()[own]
    heights = xp.where(clear.any(axis=1), ground.ravel()[xp.maximum(nearest, 0)], spanned)
    heights = xp.where(nearest_cells(known, grid, xy, SEARCH, 1, backend)[:, 0] >= 0, heights, xp.nan)
    heights, surface = backend.to_host(xp.stack([heights, survey.lowest.ravel()[own]])).reshape(2, -1, PROBES)
    surrounded = survey.surveyed(probes.at(SURROUNDED_WITHIN), _SURVEYED_WITHIN).mean(axis=1)
    heights[surrounded < SURROUNDED_SHARE] = np.nan
    covered = np.isfinite(surface) & (surface > heights + RAISED)
    return heights, 1 - covered.mean(axis=1)


def _under_eaves(cells: Array, grid: Grid, edges: Edges, backend: Backend) -> Array:
    """Mask of the ``cells`` (B × PROBES, candidates) that lie on their own building."""
    xp, (lines, offsets) = backend.xp, edges
    numbers, columns = xp.maximum(cells.ravel(), 0), grid.layout.columns
    middles = xp.stack([numbers % columns, numbers // columns], axis=1) + 0.5
    building = xp.arange(cells.size) // (PROBES * cells.shape[1])
    lines = backend.to_device(grid.in_cells(lines.reshape(-1, 2)).reshape(-1, 4))
    depth = backend.signed_distance(middles, building, lines, backend.to_device(offsets))
    return depth.reshape(cells.shape) * grid.size > -OWN_EAVES


def _ground_cells(survey: Extremes) -> Array:
    """Mask of the cells that the filter keeps, and that are in the network or not far above it."""
    backend, xp = survey.backend, survey.backend.xp
    heights = survey.unbuilt.astype(xp.float32)
    ground = on_terrain(heights, backend)
    network = _network(ground, survey.lowest.astype(xp.float32), backend)
    if not network.any():
        return ground
    foot = backend.window_minimum(xp.where(network, heights, xp.inf), FOOT_WINDOW)
    over = heights - span(xp.where(network, foot, xp.nan), backend)
    rows, columns = xp.nonzero(ground & ~network & (over >= RAISED))
    # The higher a cell is, the farther off the network may be and still tell against it.
    reach = xp.minimum((over[rows, columns] - RAISED) / RAISED_SLOPE, SEARCH).astype(xp.int64)
    window = [rows - reach, columns - reach, rows + reach + 1, columns + reach + 1]
    ground[rows, columns] = sums_in_boxes(network, window, xp) == 0
    return ground


def _network(ground: Array, surface: Array, backend: Backend) -> Array:
    """Mask of the ``ground`` that is open and in large pieces."""
    xp, roughness = backend.xp, _roughness(surface, backend)
    ordered = xp.sort(roughness[ground])
    if len(ordered) == 0:
        return ground
    level = ground & (roughness < max(OPEN_ROUGHNESS, NOISY_ROUGHNESS * float(ordered[len(ordered) // 5])))
    pieces = pieces_of(level, backend)
    return (count_by(pieces, level.size, xp)[pieces] >= LEAST_NETWORK).reshape(level.shape)


def _roughness(surface: Array, backend: Backend) -> Array:
    """How far the cells about each cell lie from the mean of their own neighbours."""
    xp = backend.xp
    heights = xp.where(xp.isfinite(surface), surface, xp.nan)
    return backend.mean_of_nine(xp.abs(heights - backend.mean_of_nine(heights)))
