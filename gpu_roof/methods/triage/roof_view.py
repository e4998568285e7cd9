"""What triage sees at each knot: how it slopes, and whether it looks built.

A building's direction is taken from its own edges and faces as well as from its footprint, which may be
turned.
"""

from dataclasses import dataclass
from typing import NamedTuple

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.backends.tables import Table
from gpu_roof.methods.triage.parts import Parts, find_parts
from gpu_roof.methods.triage.tally import quantiles_of
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.faces import find_walls
from gpu_roof.surface.knots import Knots

STEEP, SHEER = 0.75, 0.85
"""The lean of a plane is the horizontal part of its normal. Past these, of 49° and 58°, a wide plane and a
knot's own lie on a wall or a step."""
SOLID = 0.4
"""Knots that are more cracked than this lie in a patch."""
_LEVELS = {
    "floor": ("building", 0.1),
    "middle": ("building", 0.5),
    "peak": ("building", 0.9),
    "eaves": ("roof", 0.15),
    "top": ("roof", 0.75),
}


class LayoutRules(NamedTuple):
    """Which knots show a building's directions and levels."""

    wall_lean: float = 0.7
    step_tolerances: float = 3.0
    """A wide plane that leans more crosses an edge, unless it fits a face within so many tolerances."""
    edge_reach: float = 2.0
    lowest_edge: float = 0.8
    """The building's own edges lie within so many metres of its outline, and this high."""
    least_lean: float = 0.05
    telling_lean: float = 0.4
    """A knot's own plane shows a direction by what it leans over the first, up to the second."""
    sheer_lean: float = SHEER
    large_face: float = 5.0
    """Square metres. A smaller face may be a dormer, or a slab in a heap."""


class AxisTotals:
    """Weighted cosines and sines of four times the directions of one building's edges, and of its slopes."""

    edge_cos: float
    edge_sin: float
    slope_cos: float
    slope_sin: float


class LevelSample:
    """A knot's height if it is of the building, and if it is on a large face of it; else infinity."""

    building: float
    roof: float


class ViewRules(NamedTuple):
    """What makes a knot tilted, fallen or cracked."""

    least_pitch: float = 0.12
    mirror_area: float = 2.5
    """A steeper face is mirrored if so many square metres slope the other way. Tilting makes no such pair."""
    mirror_slack: float = 0.04
    mirror_share: float = 0.1
    """The two gradients may differ by so much, and this share of their own."""
    table_step: float = 0.02
    """Radians added to a skew from the table of walls, so that the outline's exact axis is preferred."""
    drawing_error: float = 0.035
    drainage: float = 0.01
    face_noise: float = 4.0
    """Forgiven a face: radians of skew, the gradient of a flat roof, and so many times noise over area."""
    sound_tilt: float = 0.02
    most_tilt: float = 0.12
    """Gradients across the walls: under which a face is sound, and past which more says nothing new."""
    steep: float = STEEP
    fall: float = 1.0
    deep_fall: float = 0.7
    """Metres under the top of the roof, and under its eaves, from which a part counts as lower."""
    roughest_fall: float = 0.5
    """Metres about the wide plane. More is the step down to a fallen part."""
    least_crack: float = 0.04
    most_crack: float = 0.3
    """Metres about the wide plane. Less is smooth, and more is a step, a chimney or a crown."""
    crack_margin: float = 0.2
    """Metres inside the outline from which cracks count."""
    solid: float = SOLID
    pit_margin: float = 0.5
    pit_reach: int = 32
    """The sides of a pit are sought to so many metres outside the outline, and this many cells each way."""


class ViewSite:
    """Of one building. Lengths are in metres, and axes in radians."""

    cell: float
    area: float
    noise: float
    thickness: float
    outline_axis: float
    edge_axis: float
    """That of the walls and steps which the survey itself shows."""
    slope_axis: float
    """The one that the roof's own slopes agree on."""
    eaves: float
    top: float


class Look:
    """How one knot looks. What concerns a face is 0 off a face, and what concerns a patch is 0 outside."""

    slope: float
    """The gradient of its face."""
    outline_tilt: float
    """The part of that across the outline."""
    edge_tilt: float
    """The part across the edges, less what is forgiven."""
    tilt: float
    """The part that neither the outline, the edges nor a twin face explains."""
    lean: float
    """Of the wide plane."""
    unevenness: float
    """Metres about that plane, beyond the noise."""
    cracked: float
    """From 0 to 1: how solid a patch of slightly uneven, unsound surface it lies in."""
    deep_patch: float
    """The share of its disc that is ``deep``."""
    pit: float
    """Metres under the building on all four sides."""
    valley: float
    """The same on two opposite sides."""
    suspect: float
    """1 if it is broken, tilted, fallen or low."""
    mirrored: bool
    sound: bool
    lower: bool
    """Well under the top of its roof."""
    open: bool
    """Neither ground, tree nor wall."""
    deep: bool
    """Open, unbuilt and under the eaves."""


@dataclass(frozen=True)
class RoofView:
    """Tables over the K knots on and round B buildings, and over those buildings."""

    knots: Knots
    parts: Table
    wide: Table
    faces: Table
    looks: Table
    sites: Table
    walls: Array
    outline_order: Array
    levels: dict[str, Array]
    """(B,) metres over the ground: the building's ``floor``, ``middle`` and ``peak``, and its roof's
    ``eaves`` and ``top``. With no large face, the eaves are 0 and the top is the peak."""


def view_roofs(batch: RoofBatch, backend: Backend) -> RoofView:
    """Sort the knots, find each building's directions and levels, and judge every knot by those."""
    xp, parts, walls = backend.xp, find_parts(batch, backend), find_walls(batch, backend)
    axes, levels = _layout(parts, backend)
    sites = Table.of(
        ViewSite,
        xp,
        cell=parts.cell,
        area=parts.sites["area"],
        noise=parts.noise,
        thickness=batch.thickness,
        outline_axis=walls.axis,
        **axes,
        **levels,
    )
    tables, looks = (parts.table, parts.wide, parts.faces), Table.zeros(Look, len(parts.knots.z), xp)
    backend.view_knots(parts.knots, *tables, walls.skews, sites, ViewRules(), looks)
    return RoofView(parts.knots, *tables, looks, sites, walls.skews, walls.order, levels)


def _layout(parts: Parts, backend: Backend) -> tuple[dict[str, Array], dict[str, Array]]:
    xp, knots = backend.xp, parts.knots
    totals, samples = Table.zeros(AxisTotals, knots.roofs, xp), Table.empty(LevelSample, len(knots.z), xp)
    backend.tally_layout(
        knots, parts.table, parts.wide, parts.faces, parts.sites, LayoutRules(), totals, samples
    )
    axes = {
        f"{of}_axis": xp.arctan2(totals[f"{of}_sin"], totals[f"{of}_cos"]) / 4 for of in ("edge", "slope")
    }
    levels = quantiles_of(knots, samples, _LEVELS, backend)
    return axes, levels | {"top": xp.where(levels["top"] > 0, levels["top"], levels["peak"])}
