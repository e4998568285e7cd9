"""Telling crowns and strays from the roof, merging its layers, and how much of it is left covered."""

from typing import Any

import numpy as np

from cpu_fallback.jit import helper, int64, loops, unsigned
from cpu_fallback.polygons import RUN, measure_depths
from cpu_fallback.roofs.grid import BORDER, GREEN, LEAFY, POROUS, SQUARE, knots_of, mean_in_disc, row_of_disc


def clean_knots(knots: Any, signs: np.ndarray, coarse: np.ndarray, rules: Any) -> np.ndarray:
    """A knot is trusted once its height is in ``trusted``."""
    trusted, kept = np.empty((2, len(knots.z))), np.empty(len(knots.z), bool)
    _clean(knots, signs, coarse, rules, trusted, kept)
    return kept


@loops
def _clean(
    knots: Any, signs: np.ndarray, coarse: np.ndarray, rules: Any, trusted: np.ndarray, kept: np.ndarray
) -> None:
    cells, z, first, columns = knots.cell, knots.z, knots.first, knots.columns
    for roof in range(knots.roofs):
        own, green = knots_of(knots, roof), 0
        for knot in own:
            green += signs[cells[knot]] & GREEN > 0
        credible = GREEN * (green < rules.credible_share * (own.stop - own.start))

        for knot in own:  # Foliage, and the level roof that stays whatever hangs over it.
            others, far, level = -1, 0, 0
            for row in range(-BORDER, BORDER + 1):
                for other in row_of_disc(first, cells[knot] + row * columns, SQUARE - row * row):
                    rise = abs(z[other] - z[knot])
                    others += 1
                    far += rise > rules.leafy_rise
                    level += rise < rules.level_rise
            if (far > rules.leafy_share * others and not coarse[roof]) or signs[cells[knot]] & credible:
                signs[cells[knot]] |= LEAFY
            kept[knot] = level > rules.level_share * others + rules.level_extra

        for knot in own:  # Whatever else is under a canopy is in doubt.
            leafy = 0
            for row in range(-BORDER, BORDER + 1):
                for column in range(-BORDER, BORDER + 1):
                    leafy += signs[unsigned(cells[knot] + row * columns + column)] & (POROUS | LEAFY) > 0
            trusted[0, knot] = z[knot] if kept[knot] | (leafy < rules.canopy_cells) else -np.inf

        for step in range(rules.climb_steps):
            before, after = trusted[step & 1], trusted[~step & 1]
            for knot in own:
                highest = before[knot]
                if highest == -np.inf:
                    for row in range(-BORDER, BORDER + 1):
                        for other in row_of_disc(first, cells[knot] + row * columns, SQUARE - row * row):
                            highest = max(highest, before[other])
                after[knot] = z[knot] if z[knot] <= highest + rules.climb else -np.inf

        heights = trusted[rules.climb_steps & 1]
        for knot in own:  # Strays. On a plane, half the neighbours lie each side.
            others, above, below = -1, 0, 0
            for row in range(-BORDER, BORDER + 1):
                for other in row_of_disc(first, cells[knot] + row * columns, SQUARE - row * row):
                    rise = heights[other] - z[knot]
                    others += rise > -np.inf
                    above += rise > rules.stray_height
                    below += (rise < -rules.stray_height) & (rise > -np.inf)
            stray = max(above, below) >= rules.stray_share * others and not coarse[roof]
            kept[knot] = heights[knot] > -np.inf and not stray


def shift_layers(knots: Any, planes: Any, gaps: np.ndarray, rules: Any) -> np.ndarray:
    """``heights`` first holds how far each knot lies over its plane."""
    heights = np.empty(len(knots.z))
    _shift_layers(
        knots, planes.records, np.ascontiguousarray(gaps), rules, np.empty(len(heights) + 1), heights
    )
    return heights


@loops
def _shift_layers(
    knots: Any, planes: np.ndarray, gaps: np.ndarray, rules: Any, running: np.ndarray, heights: np.ndarray
) -> None:
    for roof in range(knots.roofs):
        own, gap = knots_of(knots, roof), gaps[roof]
        running[own.start] = 0.0
        for knot in own:
            plane = planes[knot]
            along_normal = (
                plane.nx * knots.xy[knot, 0] + plane.ny * knots.xy[knot, 1] + plane.nz * knots.z[knot]
            )
            heights[knot] = (along_normal - plane.offset) / max(plane.nz, rules.least_upright)
            running[knot + 1] = running[knot] + abs(heights[knot])
        for knot in own:
            apart = mean_in_disc(running, knots.first, knots.cell[knot], knots.columns, int64(SQUARE))
            move = (apart if apart < rules.most_share * gap else gap / 2) * (apart > rules.least_share * gap)
            heights[knot] = knots.z[knot] - (move if heights[knot] > rules.on_the_plane else -move)


def count_cover(
    knots: Any, uncleaned: Any, batch: Any, insets: np.ndarray, coarse: np.ndarray, spacing: float
) -> np.ndarray:
    """Only the cells inside each roof's own frame are looked at."""
    counts = np.zeros((knots.roofs, 3), np.int64)
    outlines = batch.edges, batch.edge_offsets, batch.size
    _count_cover(knots, uncleaned.first, *outlines, insets, coarse, spacing, np.zeros(4 * RUN), counts)
    return counts


@helper
def _any_within(first: np.ndarray, cell: int, columns: int, reach: int) -> bool:
    count = 0
    for row in range(-reach, reach + 1):
        count += first[cell + row * columns + reach + 1] - first[cell + row * columns - reach]
    return count > 0


@loops
def _count_cover(
    knots: Any,
    uncleaned: np.ndarray,
    edges: np.ndarray,
    offsets: np.ndarray,
    size: np.ndarray,
    insets: np.ndarray,
    coarse: np.ndarray,
    spacing: float,
    work: np.ndarray,
    counts: np.ndarray,
) -> None:
    for roof in range(knots.roofs):
        outline, reach = edges[offsets[roof] : offsets[roof + 1]], 1 + coarse[roof]
        width = int(size[roof, 0] / spacing) + 1
        for row in range(int(size[roof, 1] / spacing) + 1):
            for start in range(0, width, RUN):
                count = min(width - start, RUN)
                for at in range(count):
                    work[at], work[at + RUN] = (start + at + 0.5) * spacing, (row + 0.5) * spacing
                measure_depths(work, count, outline)
                for at in range(count):
                    if work[at + 2 * RUN] > insets[roof]:
                        cell = (roof * knots.rows + row + BORDER) * knots.columns + start + at + BORDER
                        counts[roof, 0] += 1
                        counts[roof, 1] += _any_within(knots.first, cell, knots.columns, reach)
                        counts[roof, 2] += _any_within(uncleaned, cell, knots.columns, reach)
