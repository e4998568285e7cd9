"""The plane about each knot, and joining knots into faces."""

import math
from typing import Any

import numpy as np

from cpu_fallback.jit import int64, loops, unsigned
from cpu_fallback.neighbourhoods import eigenvalues, upward_normal
from cpu_fallback.roofs.grid import BORDER, SQUARE, half_width, join, knots_of, row_of_disc
from cpu_fallback.vectors import load, load_wide, store

_MOMENTS = 12  # Ten, and two more to fill a vector.
_RUN = 64
"""Knots whose planes are solved side by side. Each number has a column this long in the work space."""


def fit_local_planes(knots: Any, squared_radii: np.ndarray, fewest: int, planes: Any) -> None:
    """The moments of a row of a neighbourhood are the difference of two running sums along that row of cells.

    In half-metre cells the knots lie on a grid of 2**-11 m, so those sums are exact.
    """
    running = np.empty((knots.rows * (knots.columns + 1), _MOMENTS))
    _fit_local_planes(knots, squared_radii, fewest, running, np.zeros(6 * _RUN + _MOMENTS), planes.records)


@loops
def _fit_local_planes(
    knots: Any,
    squared_radii: np.ndarray,
    fewest: int,
    running: np.ndarray,
    work: np.ndarray,
    planes: np.ndarray,
) -> None:
    first, columns, sums = knots.first, knots.columns, work[6 * _RUN :]
    for roof in range(knots.roofs):
        own, squared_radius, corner = knots_of(knots, roof), squared_radii[roof], roof * knots.rows * columns
        for row in range(knots.rows if squared_radius else 0):
            n = x = y = z = xx = yy = zz = xy = xz = yz = 0.0
            stop = first[corner + (row + 1) * columns]
            for knot in range(max(int64(first[corner + row * columns]), 0), stop + 1):
                into = running[knot - own.start + row]  # Each row has one sum more than it has knots.
                into[0], into[1], into[2], into[3], into[4], into[5] = n, x, y, z, xx, yy
                into[6], into[7], into[8], into[9], into[10], into[11] = zz, xy, xz, yz, 0.0, 0.0
                if knot < stop:
                    px, py, pz = knots.xy[knot, 0], knots.xy[knot, 1], knots.z[knot]
                    n, x, y, z = n + 1, x + px, y + py, z + pz
                    xx, yy, zz, xy, xz, yz = (
                        xx + px * px,
                        yy + py * py,
                        zz + pz * pz,
                        xy + px * py,
                        xz + px * pz,
                        yz + py * pz,
                    )

        for start in range(own.start, own.stop if squared_radius else 0, _RUN):
            count = min(own.stop - start, _RUN)
            for at in range(count):
                cell = knots.cell[start + at]
                most, rest = load_wide(running, 0), load(running, 0)  # Zeros.
                shift = int64(unsigned(cell - corner) // unsigned(columns)) - own.start
                for row in range(-BORDER, BORDER + 1):
                    half, middle = half_width(squared_radius - row * row), cell + row * columns
                    low = (first[unsigned(middle - max(half, 0))] + shift + row) * _MOMENTS
                    high = (first[unsigned(middle + half + 1)] + shift + row) * _MOMENTS
                    most = most + (load_wide(running, high) - load_wide(running, low))
                    rest = rest + (load(running, high + 8) - load(running, low + 8))
                store(sums, 0, most)
                store(sums, 8, rest)
                plane, n, x, y, z = planes[start + at], sums[0], sums[1], sums[2], sums[3]
                # Until the normal is known, its fields hold the centre. Under three knots span no plane.
                plane.knots, plane.nx, plane.ny, plane.height = n, x / n, y / n, z / n
                share = (n > 2) / (n * n)
                work[at], work[at + _RUN] = (n * sums[4] - x * x) * share, (n * sums[5] - y * y) * share
                work[at + 2 * _RUN], work[at + 3 * _RUN] = (
                    (n * sums[6] - z * z) * share,
                    (n * sums[7] - x * y) * share,
                )
                work[at + 4 * _RUN], work[at + 5 * _RUN] = (
                    (n * sums[8] - x * z) * share,
                    (n * sums[9] - y * z) * share,
                )

            for at in range(_RUN):
                xx, yy, zz = work[at], work[at + _RUN], work[at + 2 * _RUN]
                xy, xz, yz = work[at + 3 * _RUN], work[at + 4 * _RUN], work[at + 5 * _RUN]
                least, _, greatest = eigenvalues(xx, yy, zz, xy, xz, yz)
                x, y, z = upward_normal(xx, yy, zz, xy, xz, yz, least, greatest)
                work[at], work[at + _RUN], work[at + 2 * _RUN], work[at + 3 * _RUN] = x, y, z, least

            for at in range(count):
                plane, x, y, z = planes[start + at], work[at], work[at + _RUN], work[at + 2 * _RUN]
                plane.offset, n = x * plane.nx + y * plane.ny + z * plane.height, plane.knots
                plane.nx, plane.ny, plane.nz = x, y, z
                plane.residual = math.sqrt(work[at + 3 * _RUN] * n / (n - 3)) if n > 3 else 0.0
                plane.scatter = plane.residual if n >= fewest else np.inf


def find_faces(
    knots: Any,
    planes: Any,
    squared_radii: np.ndarray,
    tolerances: np.ndarray,
    least_cosine: float,
    faces: Any,
) -> np.ndarray:
    """Links go only to earlier knots, so one pass both picks each knot's plane and joins it."""
    parents = np.arange(len(knots.z))
    _link_faces(knots, planes.records, squared_radii, tolerances, least_cosine, faces.records, parents)
    return parents


@loops(fastmath={"contract"})
def _link_faces(
    knots: Any,
    planes: np.ndarray,
    squared_radii: np.ndarray,
    tolerances: np.ndarray,
    least_cosine: float,
    faces: np.ndarray,
    parents: np.ndarray,
) -> None:
    xy, heights, first = knots.xy, knots.z, knots.first
    for knot in range(len(heights)):
        cell, x, y, z = knots.cell[knot], xy[knot, 0], xy[knot, 1], heights[knot]
        squared_radius, tolerance = squared_radii[knots.roof[knot]], tolerances[knots.roof[knot]]
        least, best = np.inf, knot
        for row in range(-BORDER, BORDER + 1):
            # A fixed count, with repeats, costs less than mispredicting where each row ends.
            half, middle = half_width(squared_radius - row * row), cell + row * knots.columns
            start, stop = first[unsigned(middle - half)], first[unsigned(middle + half + 1)]
            start, last = (start, stop - 1) if start < stop else (knot, knot)
            for step in range(2 * half + 1):
                other = min(start + step, last)
                plane = planes[unsigned(other)]
                distance = plane.nx * x + plane.ny * y + plane.nz * z - plane.offset
                misfit = plane.scatter * plane.scatter + 0.25 * distance * distance
                best += (other - best) * (misfit < least)  # A branch would often be mispredicted.
                least = min(least, misfit)
        face, nx, ny, nz = faces[knot], planes[best].nx, planes[best].ny, planes[best].nz
        face.misfit, face.nx, face.ny, face.nz = math.sqrt(least), nx, ny, nz
        if not face.misfit < tolerance:
            continue
        for row in range(-BORDER, 1):
            half, middle = half_width(squared_radius - row * row), cell + row * knots.columns
            start, stop = first[unsigned(middle - half)], min(first[unsigned(middle + half + 1)], knot)
            for step in range(2 * half + 1 if row else half):
                other = unsigned(start + step if start + step < stop else knot)
                near = faces[other]
                if (parents[other] != parents[knot]) & (near.misfit < tolerance):
                    gap = nx * (xy[other, 0] - x) + ny * (xy[other, 1] - y) + nz * (heights[other] - z)
                    cosine = nx * near.nx + ny * near.ny + nz * near.nz
                    if (abs(cosine) > least_cosine) & (abs(gap) < 2 * tolerance):
                        join(parents, knot, int64(other))


def find_sections(knots: Any, step: float) -> np.ndarray:
    """Links go only to earlier knots, as each works both ways."""
    parents = np.arange(len(knots.z))
    _link_sections(knots, step, parents)
    return parents


@loops
def _link_sections(knots: Any, step: float, parents: np.ndarray) -> None:
    for knot in range(len(parents)):
        for row in range(-BORDER, 1):
            run = row_of_disc(knots.first, knots.cell[knot] + row * knots.columns, SQUARE - row * row)
            for other in range(run.start, min(run.stop, knot)):
                if (parents[other] != parents[knot]) & (abs(knots.z[other] - knots.z[knot]) < step):
                    join(parents, knot, other)


def fit_groups(knots: Any, parents: np.ndarray, ridge: float, faces: Any) -> None:
    """A root comes before the rest of its group, which copy its plane."""
    _fit_groups(knots.xy, knots.z, parents, ridge, np.empty((len(parents), 10)), faces.records)


@loops
def _fit_groups(
    place: np.ndarray,
    height: np.ndarray,
    parents: np.ndarray,
    ridge: float,
    sums: np.ndarray,
    faces: np.ndarray,
) -> None:
    for knot in range(len(parents)):
        root = parents[knot] = parents[parents[knot]]
        x, y, z = (
            place[knot, 0] - place[root, 0],
            place[knot, 1] - place[root, 1],
            height[knot] - height[root],
        )
        terms, own = (1.0, x, y, z, x * x, y * y, z * z, x * y, x * z, y * z), sums[root]
        for term in range(10):
            own[term] = terms[term] + (own[term] if root < knot else 0.0)
    for knot in range(len(parents)):
        face, whole, own = faces[knot], faces[parents[knot]], sums[knot]
        if parents[knot] == knot:
            share = 1 / own[0]
            x, y, z = own[1] * share, own[2] * share, own[3] * share
            xx, yy = own[4] * share - x * x + ridge, own[5] * share - y * y + ridge
            xy, xz, yz = own[7] * share - x * y, own[8] * share - x * z, own[9] * share - y * z
            determinant = xx * yy - xy * xy
            east, north = (xz * yy - yz * xy) / determinant, (yz * xx - xz * xy) / determinant
            face.residual = math.sqrt(max(own[6] * share - z * z - east * xz - north * yz, 0.0))
            face.knots, face.slope_x, face.slope_y = own[0], east, north
        face.root, face.knots, face.residual = parents[knot], whole.knots, whole.residual
        face.slope_x, face.slope_y = whole.slope_x, whole.slope_y
