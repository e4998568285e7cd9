"""The sums, peaks and samples behind triage's cues."""

import math
from typing import Any

import numpy as np

from cpu_fallback.jit import helper, loops
from cpu_fallback.roofs.figures import direction_of
from cpu_fallback.roofs.grid import knots_of


def tally_cues(view: Any, rules: Any, totals: Any, peaks: Any, samples: Any) -> None:
    """One pass over each roof."""
    tables = view.parts, view.wide, view.faces, view.looks, view.sites, totals, peaks, samples
    _tally(view.knots, view.walls, rules, *(table.records for table in tables))


@helper
def _across(x: float, y: float, cos: float, sin: float) -> float:
    """The lesser of the two parts of (x, y) along an axis and across it."""
    return min(abs(x * cos + y * sin), abs(y * cos - x * sin))


@helper
def _beyond_noise(metres: float, noise: float, most: float) -> float:
    return min(math.sqrt(max(metres * metres - noise * noise, 0.0)), most)


@loops
def _tally(
    knots: Any,
    walls: np.ndarray,
    rules: Any,
    parts: np.ndarray,
    wide: np.ndarray,
    faces: np.ndarray,
    looks: np.ndarray,
    sites: np.ndarray,
    totals: np.ndarray,
    peaks: np.ndarray,
    samples: np.ndarray,
) -> None:
    for roof in range(knots.roofs):
        site, total, peak = sites[roof], totals[roof], peaks[roof]
        edge_cos, edge_sin = math.cos(site.edge_axis), math.sin(site.edge_axis)
        slope_cos, slope_sin = math.cos(site.slope_axis), math.sin(site.slope_axis)
        for knot in knots_of(knots, roof):
            part, face, look, sample = parts[knot], faces[knot], looks[knot], samples[knot]
            depth, height, built = part.depth, part.height, part.planar & part.high

            # The rim, and the ground round the walls.
            sample.rim = height if (-rules.rim_outside < depth) & (depth < rules.rim) & part.clear else np.inf
            sample.inner = height if (depth > min(site.thickness, rules.inner)) & part.clear else np.inf
            at_wall, outside = (abs(depth) < rules.rim) & (not part.leafy), depth < -rules.eaves
            beside = outside & (not part.leafy) & (depth > -rules.apron)
            beyond = outside & (not part.leafy) & (depth <= -rules.apron)
            littered = (height > rules.lowest_litter) & (height < rules.highest_litter)
            littered &= (not part.planar) & (look.lean < rules.steep)
            total.at_wall += at_wall
            total.sheer += at_wall & (look.lean > rules.wall_lean)
            total.outside += outside
            total.ring_trees += outside & (not part.clear)
            total.beside += beside
            total.ring_bare += beside & part.bare
            total.ring_roofs += beside & built
            total.open_beside += beside & (height < rules.storey)
            total.litter_beside += beside & littered
            total.open_beyond += beyond & (height < rules.storey)
            total.litter_beyond += beyond & littered
            sample.beside = height if beside else np.inf
            sample.beyond = height if beyond & part.clear else np.inf
            sample.uneven_beside = look.unevenness if beside & part.clear else np.inf
            sample.residual = wide[knot].residual if part.raised > 0.5 else np.inf
            sample.skew = np.inf
            if part.within == 0:
                continue

            # Faces, and their tilts.
            within, raised, own, area = part.within, part.raised, part.own, face.knots * site.area
            say = raised * part.planar * min(area, rules.full_say)
            total.within, total.raised, total.own = (
                total.within + within,
                total.raised + raised,
                total.own + own,
            )
            total.faced += raised * built
            total.sound += own * look.sound
            total.flat += own * (built & (look.slope < rules.level))
            total.gentle += own * ((look.slope > rules.least_gentle) & (look.slope < rules.most_gentle))
            total.mirrored += own * look.mirrored
            peak.main_face = max(peak.main_face, area * (built & (within > 0.5)))
            total.say, total.unmirrored = total.say + say, total.unmirrored + say * (not look.mirrored)
            total.along += say * (face.slope_x * edge_cos + face.slope_y * edge_sin)
            total.across += say * (face.slope_y * edge_cos - face.slope_x * edge_sin)
            total.tilt_to_edges += say * look.edge_tilt
            total.tilt_to_outline += say * (not look.mirrored) * min(look.outline_tilt, rules.most_tilt)
            total.tilt_to_all += say * look.tilt

            # The planes of single knots need no face, so they still speak in a coarse or noisy survey.
            lean = math.sqrt(face.nx * face.nx + face.ny * face.ny)
            unwalled, fallen = own * (lean < rules.sheer_lean), own * (look.lower & look.open)
            to_walls = lean * math.sin(walls[roof, direction_of(math.atan2(face.ny, face.nx))])
            skew = min(min(to_walls, _across(face.nx, face.ny, edge_cos, edge_sin)), rules.most_lean)
            sample.skew = skew if unwalled > 0.5 else np.inf
            total.unwalled, total.fallen = total.unwalled + unwalled, total.fallen + fallen
            total.skew += unwalled * skew
            total.lower_skew += fallen * skew
            total.disorder += unwalled * min(_across(face.nx, face.ny, slope_cos, slope_sin), rules.most_lean)
            total.steep_share += raised * (lean >= rules.sheer_lean)

            # Texture.
            total.on_face += raised * part.planar
            total.warp += raised * part.planar * _beyond_noise(face.residual, site.noise, rules.most_warp)
            total.broken += raised * part.rough
            total.cracked += own * (look.cracked > rules.solid)
            total.lower_misfit += fallen * _beyond_noise(face.misfit, site.noise, rules.most_misfit)
            total.lower_broken += within * (part.rough & look.lower & part.clear)
            total.canopy += within * part.canopy
            total.overhang += raised * (part.rough & (height > site.top + rules.overhang))
            peak.lower_cracked = max(peak.lower_cracked, within * look.cracked * look.lower)

            # Profile.
            total.near_ground += raised * (not part.high)
            total.lower += own * look.lower
            total.deep += within * look.deep
            total.pit += within * ((look.pit > rules.pit) & (not look.sound | part.bare))
            total.valley += raised * min(max(look.valley, 0.0), rules.deepest_valley)
            peak.deep_patch = max(peak.deep_patch, within * look.deep_patch)
