"""What the kernel that tallies triage's cues is given, and what it fills."""

from typing import NamedTuple

from gpu_roof.methods.triage.roof_view import SHEER, SOLID, STEEP
from gpu_roof.surface.knots import EAVES


class CueRules(NamedTuple):
    """Lengths are in metres."""

    level: float = 0.03
    least_gentle: float = 0.04
    most_gentle: float = 0.22
    """Gradients of a flat roof, and of one that may as well have tipped as have been built so."""
    full_say: float = 15.0
    """Square metres from which a face's slope is known well enough to count in full."""
    most_tilt: float = 0.15
    most_lean: float = 0.25
    """Across the walls. A steeper face is no more tilted, and a steeper knot no more broken."""
    sheer_lean: float = SHEER
    most_misfit: float = 0.25
    most_warp: float = 0.3
    """A knot that lies farther from its own plane, or a face from its, is no rougher."""
    solid: float = SOLID
    overhang: float = 0.5
    """Rough surface this far over the top of a roof is branches."""
    pit: float = 0.8
    """Under the building on all four sides."""
    deepest_valley: float = 2.0
    """More says nothing new."""
    rim: float = 1.2
    rim_outside: float = 0.3
    inner: float = 1.5
    """The rim reaches so far inside the outline and so far outside it, and the middle begins this far in."""
    wall_lean: float = 0.8
    """A wide plane at the outline that leans more follows a wall."""
    eaves: float = EAVES
    apron: float = 2.2
    lowest_litter: float = 0.3
    highest_litter: float = 2.5
    """Debris lies within the apron of the walls, and between these heights."""
    steep: float = STEEP
    storey: float = 3.0
    """Anything higher outside the walls is a neighbour."""


class CueTotals:
    """Sums over one building's knots. Each weight is followed by the cues that are summed with it."""

    within: float
    lower_broken: float
    canopy: float
    deep: float
    pit: float

    raised: float
    faced: float
    steep_share: float
    broken: float
    overhang: float
    near_ground: float
    valley: float

    own: float
    sound: float
    flat: float
    gentle: float
    mirrored: float
    cracked: float
    lower: float

    say: float
    """Of raised faces, by their size."""
    along: float
    """Their gradient along the axis of the edges."""
    across: float
    tilt_to_edges: float
    tilt_to_all: float

    unmirrored: float
    tilt_to_outline: float

    on_face: float
    warp: float

    unwalled: float
    """Of the building's own knots whose planes are not sheer."""
    skew: float
    disorder: float

    fallen: float
    """Of its open surface under the top."""
    lower_skew: float
    lower_misfit: float

    at_wall: float
    sheer: float

    outside: float
    ring_trees: float

    beside: float
    """Of the apron, without foliage."""
    ring_bare: float
    ring_roofs: float

    open_beside: float
    litter_beside: float

    open_beyond: float
    litter_beyond: float


WEIGHTS: tuple[str, ...] = (
    "within",
    "raised",
    "own",
    "say",
    "unmirrored",
    "on_face",
    "unwalled",
    "fallen",
    "at_wall",
)
WEIGHTS += ("outside", "beside", "open_beside", "open_beyond")


class CuePeaks:
    """The greatest values on one building."""

    main_face: float
    lower_cracked: float
    deep_patch: float


class CueSample:
    """Values at one knot, of which quantiles are taken. Each is infinite where the knot does not count."""

    skew: float
    residual: float
    """About the wide plane."""
    rim: float
    """This and the next three are its height, if it lies there."""
    inner: float
    beside: float
    beyond: float
    uneven_beside: float


def sums_by_weight() -> dict[str, list[str]]:
    """The fields of ``CueTotals`` that follow each of its weights."""
    groups: dict[str, list[str]] = {}
    for name in CueTotals.__annotations__:
        if name in WEIGHTS:
            sums = groups[name] = []
        else:
            sums.append(name)
    return groups
