"""How each building lies, and then how each of its knots looks."""

import math
from typing import Any

import numpy as np

from cpu_fallback.jit import helper, int64, loops, unsigned
from cpu_fallback.roofs.figures import direction_of
from cpu_fallback.roofs.grid import DISC, knots_of, mean_in_disc

_BEARINGS = 72  # Bins in a full turn.


def tally_layout(
    knots: Any, parts: Any, wide: Any, faces: Any, sites: Any, rules: Any, axes: Any, levels: Any
) -> None:
    """One pass over each roof."""
    tables = (table.records for table in (parts, wide, faces, sites, axes, levels))
    _tally_layout(knots, rules, *tables)


@helper
def _fourfold(x: float, y: float, weight: float) -> tuple[float, float]:
    """The cosine and sine of four times the angle of (x, y), each times ``weight``."""
    cos, sin = x * x - y * y, 2 * x * y
    weight /= cos * cos + sin * sin
    return (cos * cos - sin * sin) * weight, 2 * cos * sin * weight


@loops
def _tally_layout(
    knots: Any,
    rules: Any,
    parts: np.ndarray,
    wide: np.ndarray,
    faces: np.ndarray,
    sites: np.ndarray,
    axes: np.ndarray,
    levels: np.ndarray,
) -> None:
    for knot in range(len(parts)):
        part, plane, face = parts[knot], wide[knot], faces[knot]
        site, sums = sites[knots.roof[knot]], axes[knots.roof[knot]]
        squared = plane.nx * plane.nx + plane.ny * plane.ny
        stepped = (not part.planar) | (plane.residual > rules.step_tolerances * site.tolerance)
        built = (part.depth > -rules.edge_reach) & (plane.height > rules.lowest_edge) & part.clear
        if (squared > rules.wall_lean * rules.wall_lean) & stepped & built:
            cos, sin = _fourfold(plane.nx, plane.ny, squared)
            sums.edge_cos, sums.edge_sin = sums.edge_cos + cos, sums.edge_sin + sin
        lean = math.sqrt(face.nx * face.nx + face.ny * face.ny)
        if (part.own > 0) & (lean > rules.least_lean) & (lean < rules.sheer_lean):
            cos, sin = _fourfold(
                face.nx, face.ny, part.own * min(lean - rules.least_lean, rules.telling_lean)
            )
            sums.slope_cos, sums.slope_sin = sums.slope_cos + cos, sums.slope_sin + sin
        roofed = part.planar & part.high & (part.within > 0.5) & (face.knots * site.area > rules.large_face)
        levels[knot].building = part.height if part.own > 0.5 else np.inf
        levels[knot].roof = part.height if roofed else np.inf


def view_knots(
    knots: Any, parts: Any, wide: Any, faces: Any, walls: np.ndarray, sites: Any, rules: Any, looks: Any
) -> None:
    """A face is judged at its root, which comes first."""
    count = len(knots.z)
    work = (
        np.zeros((knots.roofs, _BEARINGS, 2)),
        np.zeros((4, count + 1)),
        np.zeros(len(knots.first), np.float32),
    )
    tables = (table.records for table in (parts, wide, faces, sites, looks))
    _view(knots, walls, rules, *tables, *work)


@helper
def _skew_between(a: float, b: float) -> float:
    turns = (a - b) / (math.pi / 2)
    return abs(turns - np.rint(turns)) * (math.pi / 2)


@helper
def _tilt_across(slope: float, skew: float, by_chance: float, rules: Any) -> float:
    across = slope * math.sin(max(skew - rules.drawing_error, 0.0))
    return min(max(across - rules.drainage - by_chance, 0.0), rules.most_tilt)


@helper
def _bin_of(bearing: float) -> int:
    return int(np.rint(bearing * (_BEARINGS / 2 / math.pi))) % _BEARINGS


@loops
def _view(
    knots: Any,
    walls: np.ndarray,
    rules: Any,
    parts: np.ndarray,
    wide: np.ndarray,
    faces: np.ndarray,
    sites: np.ndarray,
    looks: np.ndarray,
    pitches: np.ndarray,
    work: np.ndarray,
    heights: np.ndarray,
) -> None:
    bearings, uneven, near_uneven, deep = (
        work[0],
        work[1],
        work[2],
        work[3],
    )  # All but the first are running sums.
    first, columns, disc = knots.first, knots.columns, int64(DISC)
    for roof in range(knots.roofs):
        site, own, pitch = sites[roof], knots_of(knots, roof), pitches[roof]
        for knot in own:  # How much roof slopes each way, and how steeply.
            part, face, look = parts[knot], faces[knot], looks[knot]
            if part.planar:
                look.slope = math.sqrt(face.slope_x * face.slope_x + face.slope_y * face.slope_y)
                bearings[knot] = (
                    bearings[face.root] if face.root < knot else math.atan2(face.slope_y, face.slope_x)
                )
                if (look.slope > rules.least_pitch) & (part.raised > 0):
                    way = _bin_of(bearings[knot])
                    pitch[way, 0] += part.raised
                    pitch[way, 1] += part.raised * look.slope
            if (part.depth > -rules.pit_margin) & part.clear:
                heights[knots.cell[knot]] = part.height

        for knot in own:
            part, plane, look, whole = parts[knot], wide[knot], looks[knot], looks[faces[knot].root]
            if part.planar and faces[knot].root == knot:
                bearing, slope, twins, twin_slopes = bearings[knot], look.slope, 0.0, 0.0
                for step in range(-1, 2):
                    way = (_bin_of(bearing) + _BEARINGS // 2 + step) % _BEARINGS
                    twins, twin_slopes = twins + pitch[way, 0], twin_slopes + pitch[way, 1]
                alike = abs(twin_slopes / twins - slope) < rules.mirror_slack + rules.mirror_share * slope
                look.mirrored = (slope > rules.least_pitch) & (twins * site.area > rules.mirror_area) & alike
                to_walls = walls[roof, direction_of(bearing)] + rules.table_step
                to_outline = min(to_walls, _skew_between(bearing, site.outline_axis))
                to_edges = _skew_between(bearing, site.edge_axis)
                by_chance = rules.face_noise * site.noise / max(faces[knot].knots * site.area, 1.0)
                look.outline_tilt = slope * math.sin(to_outline)
                look.edge_tilt = _tilt_across(slope, to_edges, by_chance, rules)
                look.tilt = _tilt_across(slope, min(to_outline, to_edges), by_chance, rules) * (
                    not look.mirrored
                )
            look.tilt, look.edge_tilt, look.outline_tilt = whole.tilt, whole.edge_tilt, whole.outline_tilt
            look.mirrored, look.sound = (
                whole.mirrored,
                part.planar & part.high & (look.tilt < rules.sound_tilt),
            )
            look.lean = math.sqrt(plane.nx * plane.nx + plane.ny * plane.ny)
            look.unevenness = math.sqrt(max(plane.residual * plane.residual - site.noise * site.noise, 0.0))
            look.lower = part.height < site.top - rules.fall
            look.open = (not part.bare) & part.clear & (look.lean < rules.steep)
            unbuilt = ((not part.planar) | (look.tilt > rules.sound_tilt)) & (
                plane.residual < rules.roughest_fall
            )
            look.deep = unbuilt & look.open & (part.height < site.eaves - rules.deep_fall) & (part.depth > 0)
            cracked = (look.unevenness > rules.least_crack) & (plane.residual < rules.most_crack)
            cracked &= look.open & (not look.sound) & (part.depth > rules.crack_margin)
            uneven[knot + 1], deep[knot + 1] = uneven[knot] + cracked, deep[knot] + look.deep

        near_uneven[own.start] = 0.0  # Its rounding must not depend on the other roofs.
        for knot in own:
            share = mean_in_disc(uneven, first, knots.cell[knot], columns, disc)
            near_uneven[knot + 1] = near_uneven[knot] + share

        for knot in own:
            part, look, cell = parts[knot], looks[knot], knots.cell[knot]
            if part.depth <= 0:
                continue
            look.cracked = mean_in_disc(near_uneven, first, cell, columns, disc)
            look.deep_patch = mean_in_disc(deep, first, cell, columns, disc)
            tipped = part.planar & (not look.sound | part.bare)
            look.suspect = (
                part.rough | tipped | look.deep | (look.cracked > rules.solid) | (not part.high)
            ) & part.clear
            row, column = cell // columns % knots.rows, cell % columns
            west = east = south = north = heights[cell]
            for step in range(1, rules.pit_reach):
                west = max(west, heights[unsigned(cell - min(step, column))])
                east = max(east, heights[unsigned(cell + min(step, columns - 1 - column))])
                south = max(south, heights[unsigned(cell - min(step, row) * columns)])
                north = max(north, heights[unsigned(cell + min(step, knots.rows - 1 - row) * columns)])
            along, across = min(west, east) - part.height, min(south, north) - part.height
            look.pit, look.valley = min(along, across), max(along, across)
