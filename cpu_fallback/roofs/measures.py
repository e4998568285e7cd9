"""The sums behind the measures of 0.2.0."""

import math
from typing import Any

import numpy as np

from cpu_fallback.jit import int64, loops
from cpu_fallback.roofs.figures import direction_of
from cpu_fallback.roofs.grid import SQUARE, knots_of, mean_in_disc


def tally_measures(knots: Any, faces: Any, walls: np.ndarray, sites: Any, rules: Any, totals: Any) -> None:
    """A face's tilt is worked out at its root, which comes first."""
    _tally(knots, faces.records, walls, sites.records, rules, np.zeros((3, len(knots.z) + 1)), totals.records)


@loops
def _tally(
    knots: Any,
    faces: np.ndarray,
    walls: np.ndarray,
    sites: np.ndarray,
    rules: Any,
    work: np.ndarray,
    totals: np.ndarray,
) -> None:
    tilts, askew, broken = work[0], work[1], work[2]  # The last two are running sums.
    for roof in range(knots.roofs):
        site, total = sites[roof], totals[roof]
        for knot in knots_of(knots, roof):
            face, z, tilt = faces[knot], knots.z[knot], 0.0
            on_face, known = face.knots >= rules.fewest_knots, face.misfit < np.inf
            slope = math.sqrt(face.slope_x * face.slope_x + face.slope_y * face.slope_y)
            if face.root < knot:
                tilt = tilts[face.root]
            elif on_face:
                skew = walls[roof, direction_of(math.atan2(face.slope_y, face.slope_x))]
                across = slope * math.sin(max(skew - rules.drawing_error, 0.0))
                by_chance = rules.face_noise * site.noise / face.knots
                tilt = min(max(across - rules.drainage - by_chance, 0.0), rules.most_tilt)
            lean, is_askew = math.sqrt(face.nx * face.nx + face.ny * face.ny), False
            if known and lean > rules.least_lean:
                skew = walls[roof, direction_of(math.atan2(face.ny, face.nx))]
                is_askew = skew > rules.least_skew and lean * math.sin(skew) > site.noise - rules.chance_lean
            tilts[knot], askew[knot + 1] = tilt, askew[knot] + is_askew
            broken[knot + 1] = broken[knot] + (not on_face or tilt > rules.sound_tilt)
            total.knots += 1
            total.low += z < rules.low
            if not known:
                continue
            square, excess = (
                on_face & (tilt < rules.sound_tilt),
                face.misfit * face.misfit - site.noise * site.noise,
            )
            total.known += 1
            total.askew += is_askew
            total.planar += on_face
            total.tilt += tilt
            total.rough += min(math.sqrt(max(excess, 0.0)), rules.most_roughness)
            total.level += on_face & (slope < rules.level)
            total.pitched += square & (slope > rules.pitched)
            total.sound += square & (z > rules.low)
            total.variance += (z - site.height) * (z - site.height)

        # A fallen part is a solid patch of skew, well under the top. Ridges and dormers are thin, or square.
        for knot in knots_of(knots, roof):
            if knots.z[knot] < site.top - rules.sinking and faces[knot].misfit < np.inf:
                square_about = knots.first, knots.cell[knot], knots.columns, int64(SQUARE)
                if mean_in_disc(askew, *square_about) > rules.askew_share:
                    total.sunken += mean_in_disc(broken, *square_about) > rules.broken_share
