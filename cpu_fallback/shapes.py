"""Resampling contours, and comparing and grouping their descriptors."""

import math
from typing import Any

import numpy as np

from cpu_fallback.jit import helper, loops, unsigned
from cpu_fallback.vectors import load, root, store

_LANES = 4
"""Contours of a bundle that are measured at once."""


def resample_contours(traced: Any, chosen: np.ndarray, samples: int) -> np.ndarray:
    """The contours of a bundle share their vertices, apart from a motion that is linear in the level."""
    points, grids = np.empty((len(chosen), samples, 2)), traced.grids
    start, stop = traced.start[chosen], traced.stop[chosen]
    room = (stop - start).max(initial=0) + 1
    work = np.empty((room, 4)), np.zeros((room, _LANES)), np.zeros(_LANES), np.zeros(samples, np.uint64)
    contours = traced.roof[chosen], traced.level[chosen], start, stop
    _resample(grids.reshape(len(grids), -1), grids.shape[2], traced.steps, *contours, *work, points)
    return points


@loops(fastmath={"contract"})
def _resample(
    grids: np.ndarray,
    width: int,
    steps: np.ndarray,
    roofs: np.ndarray,
    levels: np.ndarray,
    starts: np.ndarray,
    stops: np.ndarray,
    ring: np.ndarray,
    passed: np.ndarray,
    offsets: np.ndarray,
    found: np.ndarray,
    points: np.ndarray,
) -> None:
    one, first, lane, samples = unsigned(1), 0, 0, points.shape[1]
    for contour in range(len(points)):
        start, sides = starts[contour], stops[contour] - starts[contour]
        if contour == 0 or start != starts[first]:
            first, lane, grid = contour, 0, grids[roofs[contour]]
            level, own_steps = np.float64(levels[first]), steps[start : start + sides]
            for vertex in range(sides):  # Where it lies, and how far it moves with each level more.
                column, upright, row = (
                    own_steps[vertex, 0] >> 1,
                    own_steps[vertex, 0] & 1,
                    own_steps[vertex, 1],
                )
                here = np.float64(grid[unsigned(row * width + column)])
                motion = 1 / (grid[unsigned((row + upright) * width + column + 1 - upright)] - here)
                dx, dy = (0.0, motion) if upright else (motion, 0.0)
                ring[vertex, 0], ring[vertex, 1] = column + (level - here) * dx, row + (level - here) * dy
                ring[vertex, 2], ring[vertex, 3] = dx, dy
            store(ring, 4 * sides, load(ring, 0))
        if lane == 0:  # The length up to each vertex, for this contour and the next few.
            for ahead in range(_LANES):
                offsets[ahead] = levels[min(contour + ahead, len(points) - 1)] - levels[first]
            moved, length = load(offsets, 0), load(passed, 0)
            for side in range(sides):
                east = (ring[side + 1, 0] - ring[side, 0]) + moved * (ring[side + 1, 2] - ring[side, 2])
                north = (ring[side + 1, 1] - ring[side, 1]) + moved * (ring[side + 1, 3] - ring[side, 3])
                length = length + root(east * east + north * north)
                store(passed, _LANES * (side + 1), length)

        spacing, offset, at, own = passed[sides, lane] / samples, offsets[lane], unsigned(0), unsigned(lane)
        for sample in range(samples):
            target = spacing * sample
            at = at if contour == first else found[sample]  # It seldom moves from one contour to the next.
            while passed[at, own] > target:
                at -= one
            while passed[at + one, own] <= target and at + one < sides:
                at += one
            t = (target - passed[at, own]) / max(passed[at + one, own] - passed[at, own], 1e-30)
            for axis in range(2):
                here = ring[at, axis] + offset * ring[at, axis + 2]
                there = ring[at + one, axis] + offset * ring[at + one, axis + 2]
                points[contour, sample, axis] = here + t * (there - here)
            found[sample] = at
        lane = (lane + 1) % _LANES


def spectrum_ratios(spectra: np.ndarray) -> np.ndarray:
    """One pass, where array code would take seven."""
    ratios = np.empty((len(spectra), spectra.shape[1] // 2 - 2))
    _fill_ratios(spectra, ratios)
    return ratios


@loops
def _fill_ratios(spectra: np.ndarray, ratios: np.ndarray) -> None:
    terms = ratios.shape[1]
    for contour in range(len(ratios)):
        parts, own = spectra[contour], ratios[contour]
        forward, backward = (
            parts[2] * parts[2] + parts[3] * parts[3],
            parts[-2] * parts[-2] + parts[-1] * parts[-1],
        )
        share, parts = 1 / max(forward, backward), parts[4:] if forward >= backward else parts[2:]
        for term in range(terms):
            real, imaginary = parts[2 * term], parts[2 * term + 1]
            own[term] = math.sqrt((real * real + imaginary * imaginary) * share)
        for term in range(terms // 2 if backward > forward else 0):
            own[term], own[terms - 1 - term] = own[terms - 1 - term], own[term]


@helper(fastmath={"reassoc", "nsz", "contract"})
def _distance(descriptors: np.ndarray, a: int, b: int) -> float:
    total = 0.0
    for term in range(descriptors.shape[1]):
        gap = descriptors[a, term] - descriptors[b, term]
        total += gap * gap
    return math.sqrt(total)


def pair_distances(descriptors: np.ndarray, offsets: np.ndarray, pair_offsets: np.ndarray) -> np.ndarray:
    """The lower triangle of each cluster's distance matrix, row by row."""
    distances = np.empty(pair_offsets[-1])
    _fill_distances(descriptors, offsets, distances)
    return distances


@loops
def _fill_distances(descriptors: np.ndarray, offsets: np.ndarray, distances: np.ndarray) -> None:
    pair = 0
    for cluster in range(len(offsets) - 1):
        for i in range(offsets[cluster], offsets[cluster + 1]):
            for j in range(offsets[cluster], i):
                distances[pair] = _distance(descriptors, i, j)
                pair += 1


def group_contours(
    descriptors: np.ndarray, members: np.ndarray, offsets: np.ndarray, limit: float
) -> np.ndarray:
    """Groups are filled one at a time, which gives the same ones.

    The length of the chain of descriptors between two contours bounds their distance, and spares most pairs.
    """
    leaders = np.full(len(members), -1)
    _group(
        descriptors, members, offsets, float(limit), np.zeros(len(members)), np.empty_like(leaders), leaders
    )
    return leaders


@loops
def _group(
    descriptors: np.ndarray,
    members: np.ndarray,
    offsets: np.ndarray,
    limit: float,
    chain: np.ndarray,
    group: np.ndarray,
    leaders: np.ndarray,
) -> None:
    for cluster in range(len(offsets) - 1):
        start, stop = offsets[cluster], offsets[cluster + 1]
        for contour in range(start + 1, stop):
            chain[contour] = chain[contour - 1] + _distance(
                descriptors, members[contour - 1], members[contour]
            )
        for leader in range(start, stop):
            size = 0
            for contour in range(leader, stop if leaders[leader] < 0 else leader):
                fits, place = leaders[contour] < 0, 0
                while fits and place < size and not chain[contour] - chain[group[place]] < limit:
                    fits = _distance(descriptors, members[group[place]], members[contour]) < limit
                    place += 1
                if fits:
                    leaders[contour], group[size] = leader, contour
                    size += 1
