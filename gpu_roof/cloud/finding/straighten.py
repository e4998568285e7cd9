"""From the staircase round some cells to a polygon with straight walls, square where they nearly are.

Points and directions are complex numbers here, so turning is a product.
"""

from dataclasses import dataclass

import numpy as np
import shapely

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
SMALLEST_YARD = 12.0
"""Square metres. A smaller hole is a skylight or a gap in the points, and is filled."""
MOST_CHANGE = 0.3
"""Share of an outline's area that straightening may move. Past that, the outline is only simplified."""


@dataclass(frozen=True)
class Wall:
    """A line, and the stretch of the cells' edge that it stands for."""

    middle: complex
    direction: complex
    length: float
    start: complex
    end: complex

    def offset(self, point: complex) -> float:
        """How far ``point`` lies to the left of the line."""
        return ((point - self.middle) / self.direction).imag

    def foot(self, point: complex) -> complex:
        """The nearest point on the line."""
        return point - 1j * self.direction * self.offset(point)


def straightened(shapes: np.ndarray) -> np.ndarray:
    """A valid polygon with straight walls for each of ``shapes``, which run along the edges of cells."""
    shapes = np.array([_without_small_holes(shape) for shape in shapely.normalize(shapes)], dtype=object)
    rings, owner = shapely.get_rings(shapely.segmentize(shapes, CELL), return_index=True)
    drawn = (
        shapely.polygons([_straight_ring(ring) for ring in rings], indices=owner) if len(rings) else shapes
    )
    crossed = ~shapely.is_valid(drawn)
    drawn[crossed] = largest_parts(
        shapely.make_valid(drawn[crossed], method="structure", keep_collapsed=False)
    )
    moved = shapely.area(shapely.symmetric_difference(drawn, shapes))
    spoilt = ~(moved <= MOST_CHANGE * shapely.area(shapes))
    drawn[spoilt] = tidy_outlines(shapes[spoilt])
    return drawn


def without_overlaps(outlines: np.ndarray) -> np.ndarray:
    """Where straightening has made two neighbours overlap, the larger gives way."""
    area, trimmed = shapely.area(outlines), outlines.copy()
    one, other = shapely.STRtree(outlines).query(outlines, "intersects")
    yields = (area[one] > area[other]) | (area[one] == area[other]) & (one > other)
    for larger, smaller in sorted(zip(one[yields], other[yields], strict=True)):
        trimmed[larger] = trimmed[larger].difference(outlines[smaller])
    return largest_parts(trimmed)


def largest_parts(shapes: np.ndarray) -> np.ndarray:
    """The largest polygon of each shape."""
    largest = shapes.copy()
    for row in np.flatnonzero(shapely.get_num_geometries(shapes) > 0):
        if shapes[row].geom_type != "Polygon":
            largest[row] = max(shapes[row].geoms, key=lambda part: part.area)
    return largest


def _without_small_holes(shape: shapely.Polygon) -> shapely.Polygon:
    yards = [ring for ring in shape.interiors if shapely.Polygon(ring).area >= SMALLEST_YARD]
    return shapely.Polygon(shape.exterior, yards)


def _straight_ring(ring: shapely.LinearRing) -> shapely.LinearRing:
    x, y = shapely.get_coordinates(ring).T
    steps = x + 1j * y
    walls = _merged(_squared(_sides((steps[:-1] + steps[1:]) / 2)))
    corners = [
        corner for pair in zip(walls, walls[1:] + walls[:1], strict=True) for corner in _meeting(*pair)
    ]
    return shapely.linearrings([(corner.real, corner.imag) for corner in corners]) if len(walls) > 2 else ring


def _sides(points: np.ndarray) -> list[Wall]:
    """Cut a closed path at its corners, by Douglas and Peucker's rule, and fit a line to each stretch."""
    points = np.roll(points, -np.abs(points - points.mean()).argmax())  # The farthest point is a corner.
    closed = np.append(points, points[0])
    numbered = shapely.linestrings(closed.real, closed.imag, np.arange(len(closed)))
    kept = shapely.simplify(numbered, WANDER, preserve_topology=False)
    cuts = shapely.get_coordinates(kept, include_z=True)[:, 2].astype(int)
    counts, chords = np.diff(cuts), np.diff(closed[cuts])
    middles = np.add.reduceat(points, cuts[:-1]) / counts
    # The squares of the offsets from the middle add up along twice the angle of the best line.
    doubled = np.add.reduceat((points - np.repeat(middles, counts)) ** 2, cuts[:-1])
    directions = np.exp(0.5j * np.angle(doubled))
    directions *= np.where((chords / directions).real < 0, -1, 1)
    fields = middles, directions, np.abs(chords), closed[cuts[:-1]], closed[cuts[1:]]
    return [Wall(*values) for values in zip(*(field.tolist() for field in fields), strict=True)]


def _squared(sides: list[Wall]) -> list[Wall]:
    """Turn the sides that nearly follow the building's axes onto them, and drop the rounded corners."""
    directions, lengths = (
        np.array([side.direction for side in sides]),
        np.array([side.length for side in sides]),
    )
    # Four times the angle is the same for all walls that are square to each other.
    fourfold = directions**4
    support = (np.abs(np.angle(fourfold[:, None] / fourfold)) < 4 * SKEW) * lengths**2
    axis = np.exp(0.25j * np.angle(support[support.sum(axis=1).argmax()] @ fourfold))
    quarters = np.rint(np.angle(directions / axis) / (np.pi / 2)).astype(int)
    square = axis * np.array([1, 1j, -1, -1j])[quarters % 4]
    near = np.abs(np.angle(directions / square)) < np.minimum(SKEW + WANDER / lengths.clip(CELL), 2 * SKEW)
    return [
        Wall(side.middle, direction if snaps else side.direction, side.length, side.start, side.end)
        for side, direction, snaps in zip(sides, square.tolist(), near, strict=True)
        if snaps or side.length >= SHORTEST_WALL
    ]


def _merged(walls: list[Wall]) -> list[Wall]:
    """Make one wall of those that follow each other along nearly one line."""

    def in_line(one: Wall, other: Wall) -> bool:
        return one.direction == other.direction and abs(one.offset(other.middle)) < WANDER

    def joined(one: Wall, other: Wall) -> Wall:
        length = one.length + other.length
        middle = one.middle + (other.middle - one.middle) * other.length / length
        return Wall(middle, one.direction, length, one.start, other.end)

    merged = walls[:1]
    for wall in walls[1:]:
        merged[-1:] = [joined(merged[-1], wall)] if in_line(merged[-1], wall) else [merged[-1], wall]
    if len(merged) > 1 and in_line(merged[-1], merged[0]):
        merged = [joined(merged[-1], merged[0]), *merged[1:-1]]
    return merged


def _meeting(wall: Wall, following: Wall) -> list[complex]:
    """The corner where two walls cross, or the two ends of the step between them."""
    between, sine = (wall.end + following.start) / 2, (wall.direction / following.direction).imag
    if abs(sine) > np.sin(SKEW):
        crossing = wall.middle - wall.direction * following.offset(wall.middle) / sine
        if abs(crossing - between) < FARTHEST_CORNER:
            return [crossing]
    return [wall.foot(between), following.foot(between)]
