"""The cues that triage's model reads, beside the released measures. ``inputs`` says what each means."""

from typing import Any

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.methods.triage.directions import mean_axis, skew_between
from gpu_roof.methods.triage.parts import SURROUNDINGS
from gpu_roof.methods.triage.roof_view import STEEP, RoofView
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.faces import skew_of
from gpu_roof.surface.knots import EAVES, Knots, vicinity_cells

Cues = dict[str, Array]

LEVEL, GENTLE = 0.03, (0.04, 0.22)
"""Gradients of a flat roof, and of one that may as well have tipped as have been built so."""
FULL_SAY = 15.0
"""Square metres from which a face's slope is known well enough to count in full."""
MOST_LEAN = 0.25
"""Across the walls. A steeper knot is no more broken."""
SOLID = 0.4
"""Knots that are more cracked than this lie in a patch."""
PIT = 0.8
"""Metres under the building on all four sides."""
PIT_REACH = 32
"""Cells that are searched each way for the sides of a pit."""
APRON, LITTER = 2.2, (0.3, 2.5)
"""Debris lies within so many metres of the walls, and between these heights."""


def roof_cues(batch: RoofBatch, backend: Backend) -> Cues:
    """One value a building for each cue."""
    view = RoofView(batch, backend)
    return (
        _faces(view) | _tilts(view) | _texture(view) | _profile(view) | _hollows(view) | _surroundings(view)
    )


def suspect_knots(batch: RoofBatch, knots: Knots, backend: Backend) -> Array:
    """Mask of the ``knots`` that lie on broken, tilted, fallen or low parts of their buildings."""
    view, xp = RoofView(batch, backend), backend.xp
    parts = view.parts
    tipped = parts.planar & ~view.sound & ~parts.bare
    suspect = (parts.rough | tipped | view.deep | (view.cracked > SOLID) | ~view.high) & view.clear
    patches = parts.knots.grid(view.around(suspect & (parts.depth > 0)) > SOLID, False, xp)
    return patches[vicinity_cells(knots, SURROUNDINGS, parts.cell, parts.knots.shape, xp)]


def _faces(view: RoofView) -> Cues:
    xp, parts, mean = view.xp, view.parts, view.tally.mean
    built, seen = parts.planar & view.high, view.tally.total(view.raised) * parts.area
    largest = view.tally.peak(view.face_area * (built & (view.within > 0.5)))
    return {
        "seen": seen,
        "faced": mean(built, view.raised),
        "sound": mean(view.sound, view.own),
        "flat": mean(built & (view.slope < LEVEL), view.own),
        "gentle": mean(parts.planar & (view.slope > GENTLE[0]) & (view.slope < GENTLE[1]), view.own),
        "mirrored": mean(parts.planar & view.mirrored, view.own),
        "main_face": xp.minimum(largest / xp.maximum(seen, 1), 2),
        "outline_order": view.outline.order,
    }


def _tilts(view: RoofView) -> Cues:
    xp, parts, tally, roof = view.xp, view.parts, view.tally, view.roof
    say = view.raised * parts.planar * xp.minimum(view.face_area, FULL_SAY)
    (east, north), edges = (parts.faces.slope[:, axis] for axis in (0, 1)), view.edges.angle
    mean_east, mean_north = tally.mean(east, say), tally.mean(north, say)
    along, across = (
        mean_east * xp.cos(edges) + mean_north * xp.sin(edges),
        mean_north * xp.cos(edges) - mean_east * xp.sin(edges),
    )

    # The planes of single knots need no face, so they still speak in a coarse or noisy survey.
    x, y = parts.faces.normal[:, 0], parts.faces.normal[:, 1]
    lean, bearing = xp.hypot(x, y), xp.arctan2(y, x)
    unwalled = lean < 0.85
    own_axis = mean_axis(bearing, view.own * unwalled * xp.clip(lean - 0.05, 0, 0.4), tally)
    to_walls = xp.minimum(skew_of(x, y, roof, view.walls, xp), skew_between(bearing, edges[roof], xp))
    askew = xp.minimum(lean * xp.sin(to_walls), MOST_LEAN)
    disorder = xp.minimum(lean * xp.sin(skew_between(bearing, own_axis.angle[roof], xp)), MOST_LEAN)
    return {
        "tilt_to_edges": tally.mean(view.tilt_across(view.edge_skew), say),
        "tilt_to_outline": tally.mean(
            xp.minimum(view.slope * xp.sin(view.outline_skew), 0.15), say * ~view.mirrored
        ),
        "tilt_to_all": tally.mean(view.tilt, say),
        "corner_tilt": xp.minimum(xp.abs(along), xp.abs(across)),
        "skew": tally.mean(askew, view.own * unwalled),
        "usual_skew": tally.quantiles(askew, (view.own > 0.5) & unwalled, 0.5)[0],
        "lower_skew": tally.mean(askew, view.own * (view.lower & view.open_surface)),
        "disorder": tally.mean(disorder, view.own * unwalled),
        "steep_share": tally.mean(~unwalled, view.raised),
    }


def _texture(view: RoofView) -> Cues:
    xp, parts, tally = view.xp, view.parts, view.tally
    noise, core = parts.noise[view.roof], view.raised > 0.5
    misfit = xp.sqrt(xp.clip(xp.minimum(parts.faces.misfit, 1) ** 2 - noise**2, 0, 0.25**2))
    warp = xp.sqrt(xp.clip(parts.faces.residual**2 - noise**2, 0, 0.3**2))
    smoothest, usual = tally.quantiles(parts.wide.residual, core, 0.1, 0.4)
    return {
        "own_noise": parts.noise,
        "least_rough": smoothest / xp.maximum(view.batch.situation.noise, 0.015),
        "uneven": xp.sqrt(xp.maximum(usual**2 - parts.noise**2, 0)),
        "warp": tally.mean(warp, view.raised * parts.planar),
        "broken": tally.mean(parts.rough, view.raised),
        "cracked": tally.mean(view.cracked > SOLID, view.own),
        "lower_cracked": tally.peak(view.cracked * view.within * view.lower),
        "lower_misfit": tally.mean(misfit, view.own * (view.lower & view.open_surface)),
        "lower_broken": tally.mean(parts.rough & view.lower & view.clear, view.within),
        "penetrates": view.batch.situation.penetrates,
        "canopy": tally.mean(parts.canopy, view.within),
        "overhang": tally.mean(
            parts.rough & (parts.height > view.levels["top"][view.roof] + 0.5), view.raised
        ),
    }


def _profile(view: RoofView) -> Cues:
    xp, parts, tally, levels = view.xp, view.parts, view.tally, view.levels
    rim = (parts.depth > -0.3) & (parts.depth < 1.2) & view.clear
    inner = (parts.depth > xp.minimum(view.batch.thickness, 1.5)[view.roof]) & view.clear
    rim_middle, rim_high = tally.quantiles(parts.height, rim, 0.5, 0.6)
    inner_low, inner_middle = tally.quantiles(parts.height, inner, 0.25, 0.5)
    return {
        "floor": levels["floor"],
        "span": levels["peak"] - levels["floor"],
        "near_ground": tally.mean(~view.high, view.raised),
        "lower": tally.mean(view.lower, view.own),
        "deep": tally.mean(view.deep, view.within),
        "deep_patch": tally.peak(view.around(view.deep & (parts.depth > 0)) * view.within),
        "hollow": rim_high - inner_low,
        "dome": inner_middle - rim_middle,
        "sheer": tally.mean(view.wide_lean > 0.8, (xp.abs(parts.depth) < 1.2) & ~parts.leafy),
    }


def _hollows(view: RoofView) -> Cues:
    xp, parts, knots = view.xp, view.parts, view.parts.knots
    heights = xp.where((parts.depth > -0.5) & view.clear, parts.height, 0.0).astype(xp.float32)
    grid = knots.grid(heights, 0, xp).reshape(knots.shape)
    under_sides = [_lower_side(grid, xp).ravel()[knots.cell] - parts.height]
    under_sides += [
        _lower_side(grid.transpose(0, 2, 1), xp).transpose(0, 2, 1).ravel()[knots.cell] - parts.height
    ]
    in_pit = (xp.minimum(*under_sides) > PIT) & ~view.sound & ~parts.bare
    return {
        "pit": view.tally.mean(in_pit, view.within),
        "valley": view.tally.mean(xp.clip(xp.maximum(*under_sides), 0, 2), view.raised),
    }


def _lower_side(grid: Array, xp: Any) -> Array:
    """For each cell of ``grid`` (B, H, W), the lower of the highest cells to its north and to its south."""
    north, south, step = grid.copy(), grid.copy(), 1
    while step < PIT_REACH:  # Each round doubles the distance seen.
        north[:, :-step] = xp.maximum(north[:, :-step], north[:, step:])
        south[:, step:] = xp.maximum(south[:, step:], south[:, :-step])
        step *= 2
    return xp.minimum(north, south)


def _surroundings(view: RoofView) -> Cues:
    parts, tally = view.parts, view.tally
    outside, height = parts.depth < -EAVES, parts.height
    beside, beyond = (outside & ~parts.leafy & side for side in (parts.depth > -APRON, parts.depth <= -APRON))
    littered = (height > LITTER[0]) & (height < LITTER[1]) & ~parts.planar & (view.wide_lean < STEEP)
    unroofed = height < 3
    return {
        "apron": tally.mean(littered, beside & unroofed) - tally.mean(littered, beyond & unroofed),
        "stands": view.levels["middle"] - tally.quantiles(height, beyond & ~parts.canopy, 0.2)[0],
        "ring_height": tally.quantiles(height, beside, 0.25)[0],
        "ring_bare": tally.mean(parts.bare, beside),
        "ring_roofs": tally.mean(parts.planar & view.high, beside),
        "ring_uneven": tally.quantiles(view.unevenness, beside & ~parts.canopy, 0.3)[0],
        "ring_trees": tally.mean(~view.clear, outside),
    }
