"""What triage sees at each knot: how much it counts, how it slopes, and whether it looks built."""

from functools import cached_property

from gpu_roof.backends.protocol import Array, Backend
from gpu_roof.cloud.neighbourhoods import mean_around
from gpu_roof.methods.triage.directions import edge_axis, mirrored, outline_axis, skew_between
from gpu_roof.methods.triage.parts import find_parts
from gpu_roof.methods.triage.tally import Tally
from gpu_roof.surface.batch import RoofBatch
from gpu_roof.surface.faces import skew_angles, skew_of

LOW = 1.6
"""Nobody builds a roof lower than this, in metres."""
RIM, SOFT_RIM = 1.0, 0.4
"""A knot counts in full from so many metres inside the outline, and this share of the softness more."""
STEEP = 0.75
"""A plane whose normal has a greater horizontal part, one of over 49°, is a wall or a step."""
DRAWING_ERROR, DRAINAGE = 0.035, 0.01
"""Forgiven a face: radians of skew, as no direction is known better; and the gradient of a flat roof."""
SOUND_TILT, MOST_TILT = 0.02, 0.12
"""Gradients across the walls: under which a face is sound, and past which more says nothing new."""
LARGE_FACE = 5.0
"""Square metres. A smaller face may be a dormer, or a slab in a heap."""
FALL, DEEP_FALL = 1.0, 0.7
"""Metres under the top of the roof, and under its eaves, from which a part counts as lower."""
CRACKED = (0.04, 0.3)
"""Metres about the local plane. Less is smooth, and more is a step, a chimney or a crown."""


class RoofView:
    """Arrays (K,) over the knots on and round a batch's buildings, unless a docstring says otherwise."""

    def __init__(self, batch: RoofBatch, backend: Backend) -> None:
        self.batch, self.backend = batch, backend
        self.xp = xp = backend.xp
        self.parts = parts = find_parts(batch, backend)
        self.roof = roof = parts.knots.roof
        self.tally = Tally(roof, len(batch), backend)

        # Near the outline, a knot may as well be on the wall or the neighbour's roof.
        rim = xp.minimum(RIM + SOFT_RIM * batch.situation.softness, batch.thickness)
        self.within = xp.clip((parts.depth - 0.1) / rim[roof], 0, 1) * ~parts.leafy
        """How much a knot counts as part of the footprint, from 0 to 1."""
        self.raised = self.within * ~parts.bare
        """The same without yards."""
        self.own = self.raised * ~parts.canopy
        """The same without trees: what is left is the building, whole or broken."""
        self.clear = ~parts.leafy & ~parts.canopy
        self.high = xp.maximum(parts.height, parts.knots.z) > LOW

        self.face_area = parts.faces.size * parts.area[roof]
        self.slope = xp.hypot(parts.faces.slope[:, 0], parts.faces.slope[:, 1])
        self.bearing = xp.arctan2(parts.faces.slope[:, 1], parts.faces.slope[:, 0])
        self.wide_lean = xp.hypot(parts.wide.normal[:, 0], parts.wide.normal[:, 1])
        self.unevenness = xp.sqrt(xp.maximum(parts.wide.residual**2 - parts.noise[roof] ** 2, 0))
        """Metres about the plane of the wide disc, beyond the noise."""

        self.walls, self.outline, self.edges = (
            skew_angles(batch, xp),
            outline_axis(batch, xp),
            edge_axis(parts, self.tally),
        )
        to_any_wall = skew_of(parts.faces.slope[:, 0], parts.faces.slope[:, 1], roof, self.walls, xp)
        # That table is in steps of 3°, so the outline's exact axis is preferred.
        self.outline_skew = xp.minimum(
            to_any_wall + 0.02, skew_between(self.bearing, self.outline.angle[roof], xp)
        )
        self.edge_skew = skew_between(self.bearing, self.edges.angle[roof], xp)
        self.mirrored = mirrored(
            self.bearing, self.slope, self.raised * parts.planar, parts.area[roof], self.tally
        )
        self.tilt = self.tilt_across(xp.minimum(self.outline_skew, self.edge_skew)) * ~self.mirrored
        """The gradient of a knot's face that neither the outline, the edges nor a twin face explains."""
        self.sound = parts.planar & self.high & (self.tilt < SOUND_TILT)

    def tilt_across(self, skew: Array) -> Array:
        """The gradient of each knot's face across an axis that lies ``skew`` radians from it."""
        xp = self.xp
        by_chance = 4 * self.parts.noise[self.roof] / xp.maximum(self.face_area, 1)
        across = self.slope * xp.sin(xp.maximum(skew - DRAWING_ERROR, 0))
        return xp.clip(across - DRAINAGE - by_chance, 0, MOST_TILT)

    def around(self, values: Array) -> Array:
        """The mean of ``values`` in the disc about each knot."""
        return mean_around(values, self.parts.near, self.backend)

    @cached_property
    def levels(self) -> dict[str, Array]:
        """(B,) metres over the ground: the building's ``floor``, ``middle`` and ``peak``, and its roof's
        ``eaves`` and ``top``. With no large face, the eaves are 0 and the top is the peak."""
        height, tally = self.parts.height, self.tally
        floor, middle, peak = tally.quantiles(height, self.own > 0.5, 0.1, 0.5, 0.9)
        built = self.parts.planar & self.high & (self.within > 0.5) & (self.face_area > LARGE_FACE)
        eaves, top = tally.quantiles(height, built, 0.15, 0.75)
        return {
            "floor": floor,
            "middle": middle,
            "peak": peak,
            "eaves": eaves,
            "top": self.xp.where(top > 0, top, peak),
        }

    @cached_property
    def lower(self) -> Array:
        """Mask of what lies well under the top of its roof."""
        return self.parts.height < self.levels["top"][self.roof] - FALL

    @cached_property
    def open_surface(self) -> Array:
        """Mask of what is neither ground, tree nor wall."""
        return ~self.parts.bare & self.clear & (self.wide_lean < STEEP)

    @cached_property
    def deep(self) -> Array:
        """Mask of the unbuilt surface that lies under the eaves."""
        unbuilt = (~self.parts.planar | (self.tilt > SOUND_TILT)) & (self.parts.wide.residual < 0.5)
        return unbuilt & self.open_surface & (self.parts.height < self.levels["eaves"][self.roof] - DEEP_FALL)

    @cached_property
    def cracked(self) -> Array:
        """From 0 to 1: how solid a patch of slightly uneven, unsound surface each knot lies in."""
        uneven = (self.unevenness > CRACKED[0]) & (self.parts.wide.residual < CRACKED[1])
        return self.around(self.around(uneven & self.open_surface & ~self.sound & (self.parts.depth > 0.2)))
