"""From the staircase round some cells to a polygon with straight walls, square where they nearly are.

Points and directions are complex numbers here, so turning is a product. All rings are worked on at once.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely

from gpu_roof.backends.ragged import expand, offsets_of
from gpu_roof.cloud.outlines import tidy_outlines
from gpu_roof.cloud.raster import CELL

WANDER = 0.65
"""Metres that the cells' edge may stray from one straight wall: a little over a cell."""
SKEW = np.radians(14)
"""A wall this near to the building's axes is made square to them. A short one is allowed ``WANDER`` too."""
SHORTEST_WALL = 2.5
"""Metres. A shorter side that is not square is a rounded corner, and is left out."""
FARTHEST_CORNER = 2.5
"""Metres from their ends that two walls may meet. Past that they are joined by a step."""
MOST_CHANGE = 0.2
"""Share of an outline's area that straightening may add or take. Past that, it is only simplified."""


@dataclass(frozen=True)
class Walls:
    """Lines, ring by ring, and the stretch of the cells' edge that each stands for."""

    ring: np.ndarray
    middle: np.ndarray
    direction: np.ndarray
    length: np.ndarray
    start: np.ndarray
    end: np.ndarray

    def take(self, which: np.ndarray) -> Self:
        """Those that indices or a mask pick."""
        return type(self)(*(values[which] for values in vars(self).values()))

    def following(self) -> np.ndarray:
        """The index of the next wall round each one's ring."""
        after = np.arange(1, len(self.ring) + 1)
        return np.where(np.diff(self.ring, append=-1) == 0, after, np.searchsorted(self.ring, self.ring))

    def offset(self, points: np.ndarray) -> np.ndarray:
        """How far each of ``points`` lies to the left of its line."""
        return ((points - self.middle) / self.direction).imag

    def foot(self, points: np.ndarray) -> np.ndarray:
        """The nearest point on each line."""
        return points - 1j * self.direction * self.offset(points)


def straightened(shapes: np.ndarray) -> np.ndarray:
    """A valid polygon with straight walls for each of ``shapes``, which run along the edges of cells."""
    if len(shapes) == 0:
        return shapes
    rings, owner = shapely.get_rings(shapely.segmentize(shapes, CELL), return_index=True)
    corners, ring = _corners(_merged(_squared(_sides(rings))))
    closes = (np.bincount(ring, minlength=len(rings)) > 3)[ring]
    shapely.linearrings(corners.real[closes], corners.imag[closes], indices=ring[closes], out=rings)
    drawn = shapely.polygons(rings, indices=owner)
    crossed = ~shapely.is_valid(drawn)
    drawn[crossed] = largest_parts(
        shapely.make_valid(drawn[crossed], method="structure", keep_collapsed=False)
    )
    spoilt = ~(np.abs(shapely.area(drawn) / shapely.area(shapes) - 1) <= MOST_CHANGE)
    drawn[spoilt] = tidy_outlines(shapes[spoilt])
    return drawn


def without_overlaps(outlines: np.ndarray) -> np.ndarray:
    """Where straightening has made two neighbours overlap, the larger gives way."""
    area, trimmed = shapely.area(outlines), outlines.copy()
    one, other = shapely.STRtree(outlines).query(outlines, "intersects")
    yields = (area[one] > area[other]) | (area[one] == area[other]) & (one > other)
    order = np.lexsort((other[yields], one[yields]))
    larger, smaller = one[yields][order], other[yields][order]
    turn = np.arange(len(larger)) - np.searchsorted(larger, larger)
    for now in (turn == number for number in np.unique(turn)):
        trimmed[larger[now]] = shapely.difference(trimmed[larger[now]], outlines[smaller[now]])
    return largest_parts(trimmed)


def largest_parts(shapes: np.ndarray) -> np.ndarray:
    """The largest polygon of each shape."""
    largest, mixed = (
        shapes.copy(),
        np.flatnonzero(shapely.get_type_id(shapes) != shapely.GeometryType.POLYGON),
    )
    parts, owner = shapely.get_parts(shapes[mixed], return_index=True)
    order = np.argsort(shapely.area(parts), kind="stable")  # The largest is written last.
    largest[mixed[owner[order]]] = parts[order]
    return largest


def _sides(rings: np.ndarray) -> Walls:
    """Cut each ring at its corners, by Douglas and Peucker's rule, and fit a line to each stretch."""
    xy, ring = shapely.get_coordinates(rings, return_index=True)
    points, offsets = xy[:, 0] + 1j * xy[:, 1], offsets_of(np.bincount(ring), np)
    first, steps = offsets[:-1][ring], np.diff(offsets)[ring] - 1
    # Each ring is turned to start from its farthest point, which is a corner.
    farthest = _greatest(np.abs(points - _sums(ring, points)[ring] / (steps + 1)), ring)
    points = points[first + (np.arange(len(ring)) + farthest[ring] - 2 * first) % steps]
    numbered = shapely.linestrings(points.real, points.imag, np.arange(len(points)), indices=ring)
    kept = shapely.simplify(numbered, WANDER, preserve_topology=False)
    cuts = shapely.get_coordinates(kept, include_z=True)[:, 2].astype(int)
    counts = np.diff(cuts, append=len(points))
    middles = np.add.reduceat(points, cuts) / counts
    # The squares of the offsets from the middle add up along twice the angle of the best line.
    doubled = np.add.reduceat((points - np.repeat(middles, counts)) ** 2, cuts)
    directions, chords = np.exp(0.5j * np.angle(doubled)), np.diff(points[cuts], append=0)
    directions *= np.where((chords / directions).real < 0, -1, 1)
    sides = Walls(ring[cuts], middles, directions, np.abs(chords), points[cuts], points[cuts] + chords)
    return sides.take((np.diff(sides.ring, append=-1) == 0) & (sides.length > 0))


def _squared(sides: Walls) -> Walls:
    """Turn the sides that nearly follow the building's axes onto them, and drop the rounded corners."""
    first, stop = (np.searchsorted(sides.ring, sides.ring, end) for end in ("left", "right"))
    one, rank = expand(offsets_of(stop - first, np), np)
    # Four times the angle is the same for all walls that are square to each other.
    fourfold, other = sides.direction**4, first[one] + rank
    support = ((fourfold[one] / fourfold[other]).real > np.cos(4 * SKEW)) * sides.length[other] ** 2
    best = _greatest(np.bincount(one, support), sides.ring)[sides.ring]
    axis = np.exp(0.25j * np.angle(_sums(one, support * fourfold[other])[best]))
    quarters = np.rint(np.angle(sides.direction / axis) / (np.pi / 2)).astype(int)
    square = axis * np.array([1, 1j, -1, -1j])[quarters % 4]
    allowed = np.minimum(SKEW + WANDER / sides.length.clip(CELL), 2 * SKEW)
    near = np.abs(np.angle(sides.direction / square)) < allowed
    turned = replace(sides, direction=np.where(near, square, sides.direction))
    return turned.take(near | (sides.length >= SHORTEST_WALL))


def _merged(walls: Walls) -> Walls:
    """Make one wall of those that follow each other along nearly one line."""
    after = walls.following()
    goes_on = (walls.direction == walls.direction[after]) & (
        np.abs(walls.offset(walls.middle[after])) < WANDER
    )
    last = np.where(goes_on, after, np.arange(len(after)))
    for _ in range(len(after).bit_length()):
        last = last[last]
    length = np.bincount(last, walls.length, len(last))
    middle = np.zeros_like(walls.middle)
    np.add.at(middle, last, walls.middle * walls.length / length[last])
    start, opening = walls.start.copy(), after[~goes_on]
    start[last[opening]] = walls.start[opening]
    return replace(walls, middle=middle, length=length, start=start).take(~goes_on)


def _corners(walls: Walls) -> tuple[np.ndarray, np.ndarray]:
    """Where each wall crosses the next, or the two ends of the step between them; and the ring of each."""
    after = walls.take(walls.following())
    between, sine = (walls.end + after.start) / 2, (walls.direction / after.direction).imag
    apart = np.abs(sine) > np.sin(SKEW)
    crossing = walls.middle - walls.direction * after.offset(walls.middle) / np.where(apart, sine, 1)
    meet = apart & (np.abs(crossing - between) < FARTHEST_CORNER)
    both = np.column_stack([np.where(meet, crossing, walls.foot(between)), after.foot(between)])
    return both[np.column_stack([np.ones_like(meet), ~meet])], np.repeat(walls.ring, 2 - meet)


def _sums(group: np.ndarray, values: np.ndarray) -> np.ndarray:
    return np.bincount(group, values.real) + 1j * np.bincount(group, values.imag)


def _greatest(values: np.ndarray, group: np.ndarray) -> np.ndarray:
    """The index of the greatest of ``values`` in each ``group``."""
    most, index = (
        np.full(group.max(initial=0) + 1, -np.inf),
        np.zeros(group.max(initial=0) + 1, dtype=np.int64),
    )
    np.maximum.at(most, group, values)
    rows = np.flatnonzero(values == most[group])
    index[group[rows]] = rows
    return index
