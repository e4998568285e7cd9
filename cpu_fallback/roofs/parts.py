"""Sorting knots into faces, bare ground, foliage, broken surface and crowns."""

from typing import Any

import numpy as np

from cpu_fallback.jit import int64, loops
from cpu_fallback.roofs.grid import BORDER, DISC, GREEN, POROUS, join, knots_of, mean_in_disc, row_of_disc


def sort_parts(
    knots: Any, signs: np.ndarray, depths: np.ndarray, faces: Any, sites: Any, rules: Any, parts: Any
) -> None:
    """Roof by roof, so that each stays in the cache."""
    count = len(depths)
    work = np.zeros((2, count + 1)), np.arange(count), np.empty((count, 3))
    _sort(knots, signs, depths, faces.records, sites.records, rules, *work, parts.records)


@loops
def _sort(
    knots: Any,
    signs: np.ndarray,
    depths: np.ndarray,
    faces: np.ndarray,
    sites: np.ndarray,
    rules: Any,
    work: np.ndarray,
    parents: np.ndarray,
    crowns: np.ndarray,
    parts: np.ndarray,
) -> None:
    foliage, unsorted = work[0], work[1]  # Running sums.
    first, columns = knots.first, knots.columns
    for roof in range(knots.roofs):
        site, own = sites[roof], knots_of(knots, roof)
        for knot in own:
            part, face, z, sign = parts[knot], faces[knot], knots.z[knot], signs[knots.cell[knot]]
            part.depth = depths[knot]
            part.height = z + site.lift - site.slope_x * knots.xy[knot, 0] - site.slope_y * knots.xy[knot, 1]
            large = (face.knots >= rules.least_face_knots) & (face.knots * site.area >= rules.least_face_area)
            steepness = face.slope_x * face.slope_x + face.slope_y * face.slope_y
            part.planar = large & (steepness < rules.steepest_face * rules.steepest_face)
            part.bare = (part.height < rules.bare_height) & (face.misfit < 2 * site.tolerance)
            part.high = max(part.height, z) > rules.low
            believed = (site.credible > 0) | (part.depth <= 0)
            foliage[knot + 1] = foliage[knot] + (sign & (POROUS | GREEN * believed) > 0)
            unsorted[knot + 1] = unsorted[knot] + (not part.planar | part.bare)

        for knot in own:  # A crown is a group of tall knots that are leafy or rough.
            part, cell = parts[knot], knots.cell[knot]
            if part.planar:
                continue
            part.leafy = mean_in_disc(foliage, first, cell, columns, int64(DISC)) > rules.leafy_share
            if not part.leafy | part.bare:
                part.rough = mean_in_disc(unsorted, first, cell, columns, int64(DISC)) > rules.rough_share
            part.tall = (part.rough | part.leafy) & (part.height > rules.crown_height)
            for row in range(-BORDER, 1 if part.tall else -BORDER):
                for other in row_of_disc(first, cell + row * columns, int(site.squared_radius) - row * row):
                    if parts[other].tall and parents[other] != parents[knot]:
                        join(parents, knot, other)
            crowns[knot, 0] = crowns[knot, 1] = crowns[knot, 2] = 0.0

        for knot in own:
            part = parts[knot]
            if part.tall:
                root = parents[knot] = parents[parents[knot]]
                beyond = part.depth < -rules.crown_gap
                crowns[root, 0] += beyond
                crowns[root, 1] += part.depth > 0
                crowns[root, 2] += beyond * part.height

        for knot in own:  # A heap falls away outside its walls. A crown goes on as high, and much is outside.
            part, root = parts[knot], parents[knot]
            if part.tall and crowns[root, 0] * site.area > rules.crown_area:
                as_high = crowns[root, 2] / crowns[root, 0] > rules.crown_evenness * part.height
                part.canopy = as_high & (crowns[root, 0] > rules.crown_outside * crowns[root, 1])
            part.clear = not part.leafy | part.canopy
            part.within = min(max((part.depth - rules.rim_start) / site.rim, 0.0), 1.0) * (not part.leafy)
            part.raised = part.within * (not part.bare)
            part.own = part.raised * (not part.canopy)
