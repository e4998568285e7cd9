"""Figures for each roof, from its knots or its outline."""

import math
from typing import Any

import numpy as np

from cpu_fallback.jit import helper, int32, int64, loops
from cpu_fallback.roofs.grid import knots_of

DIRECTIONS = 30
"""Bins in a right angle."""
_STEPS, _MOST_STEPS = 2.0**20, 2.0**30
"""A quantile is found in this many steps to a unit, and within this many of zero."""


def mean_by_roof(knots: Any, values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """The terms may be added in any order, which lets the compiler take several at a time."""
    means = np.empty(knots.roofs)
    _mean_runs(
        np.ascontiguousarray(values, float), np.ascontiguousarray(weights, float), knots.offsets.copy(), means
    )
    return means


@loops(fastmath={"reassoc"})
def _mean_runs(values: np.ndarray, weights: np.ndarray, offsets: np.ndarray, means: np.ndarray) -> None:
    for run in range(len(means)):
        total = weight = 0.0
        for item in range(max(int64(offsets[run]), 0), offsets[run + 1]):
            total += values[item] * weights[item]
            weight += weights[item]
        means[run] = total / weight if weight else 0.0


def summarise_heights(knots: Any) -> np.ndarray:
    """One pass over each roof."""
    heights = np.empty((3, knots.roofs))
    _summarise_heights(knots, heights)
    return heights


@loops
def _summarise_heights(knots: Any, heights: np.ndarray) -> None:
    for roof in range(knots.roofs):
        count, total, bottom, top = 0, 0.0, np.inf, -np.inf
        for knot in knots_of(knots, roof):
            z = knots.z[knot]
            count, total, bottom, top = count + 1, total + z, min(bottom, z), max(top, z)
        heights[0, roof], heights[1, roof], heights[2, roof] = total / max(count, 1), bottom, top


def roof_quantiles(knots: Any, table: np.ndarray, picks: np.ndarray) -> np.ndarray:
    """Each is found by halving its range, as counting vectorises and has no worst case."""
    found = np.empty((len(picks), knots.roofs))
    _find_quantiles(knots, table, picks, np.empty(knots.rows * knots.columns, np.int32), found)
    return found


@loops
def _find_quantiles(
    knots: Any, table: np.ndarray, picks: np.ndarray, steps: np.ndarray, found: np.ndarray
) -> None:
    for roof in range(knots.roofs):
        column, count, least, most = -1, 0, 0, 0
        for pick in range(len(picks)):
            if picks[pick, 0] != column:
                column, count, least, most = int(picks[pick, 0]), 0, int(_MOST_STEPS), -int(_MOST_STEPS)
                for knot in knots_of(knots, roof):
                    value = table[knot, column]
                    steps[count] = np.rint(min(max(-_MOST_STEPS, value * _STEPS), _MOST_STEPS))
                    count += value != np.inf
                for item in range(count):
                    least, most = min(least, int64(steps[item])), max(most, int64(steps[item]))
            rank, low, high = int(picks[pick, 1] * count), least, most
            while low < high:
                middle, under = int32((low + high) >> 1), int32(0)
                for item in range(count):
                    under = int32(under + (steps[item] <= middle))
                low, high = (low, int64(middle)) if under > rank else (middle + 1, high)
            found[pick, roof] = low / _STEPS if count else np.inf


@helper
def direction_of(bearing: float) -> int:
    """The bin of an angle in radians."""
    return int(np.rint(bearing * (2 * DIRECTIONS / math.pi))) % DIRECTIONS


def wall_directions(
    edges: np.ndarray, offsets: np.ndarray, main_share: float
) -> tuple[np.ndarray, np.ndarray]:
    """The length of wall in each direction is summed first."""
    roofs = len(offsets) - 1
    skews, axes = np.empty((roofs, DIRECTIONS)), np.empty((2, roofs))
    _fill_directions(edges, offsets, main_share, np.zeros_like(skews), skews, axes)
    return skews, axes


@loops
def _fill_directions(
    edges: np.ndarray,
    offsets: np.ndarray,
    main_share: float,
    lengths: np.ndarray,
    skews: np.ndarray,
    axes: np.ndarray,
) -> None:
    for roof in range(len(skews)):
        perimeter = weight = cos = sin = 0.0
        for edge in range(offsets[roof], offsets[roof + 1]):
            dx, dy = edges[edge, 2] - edges[edge, 0], edges[edge, 3] - edges[edge, 1]
            bearing, squared = math.atan2(dy, dx), dx * dx + dy * dy
            lengths[roof, direction_of(bearing)] += math.sqrt(squared)
            perimeter, weight = perimeter + math.sqrt(squared), weight + squared
            cos, sin = cos + squared * math.cos(4 * bearing), sin + squared * math.sin(4 * bearing)
        axes[0, roof], axes[1, roof] = math.atan2(sin, cos) / 4, math.sqrt(cos * cos + sin * sin) / weight
        for direction in range(DIRECTIONS):
            apart = min(direction, DIRECTIONS - direction)  # The frame's own axis always counts.
            for wall in range(DIRECTIONS):
                if lengths[roof, wall] > main_share * perimeter:
                    apart = min(apart, min(abs(direction - wall), DIRECTIONS - abs(direction - wall)))
            skews[roof, direction] = apart * (math.pi / 2 / DIRECTIONS)
