"""Putting a district's buildings on a site: worn, cluttered and shaken. Lengths are in metres."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import shapely

from gpu_roof.cloud.points import BUILDING
from gpu_roof.simulation.debris import FARTHEST_DEBRIS, fragments, waves
from gpu_roof.simulation.landscape.collapses import varied_damage
from gpu_roof.simulation.landscape.districts import District
from gpu_roof.simulation.landscape.roofscapes import elaborated
from gpu_roof.simulation.landscape.site import OTHER, RUBBLE, Site
from gpu_roof.simulation.layout import Lot, turn
from gpu_roof.simulation.roofs import Building, add_clutter

WHOLE_ROOFS = ("none", "storey_pancake", "inclination", "inclined_plane")
"""The families of damage that leave a roof in one piece, so that it is roof and not rubble."""
STEP = 1.5
"""A greater difference within a roof is a wall, which pulses may hit."""
WIDEST_CLUTTERED = 30.0
"""A wider building is a hall, and has clutter only once."""


@dataclass(frozen=True)
class Style:
    """What the buildings of one place have in common."""

    steepening: float
    """Factor on the rise of a pitched roof. At 2.5, the steepest is about 60°."""
    clutter: int
    """How many times chimneys, dormers, tanks and parapets are added."""
    wear: float
    """Standard deviation of the sag of a roof, and of the steps between its patches."""
    junk: float
    """Height of the things that lie about on a roof."""
    wall_band: float
    """Width of the strip along a wall whose pulses hit it, for each metre of its height."""
    elaboration: float
    """The mean number of wells, wings, attics and the like on a building."""

    @classmethod
    def draw(cls, rng: np.random.Generator) -> Self:
        """Most places are plain in most ways."""
        return cls(
            rng.choice([1, rng.uniform(1, 2.5)]),
            int(rng.integers(4)),
            0.09 * rng.random() ** 3,
            rng.choice([0, 0, rng.uniform(0.3, 1.3)]),
            rng.uniform(0, 0.04),
            rng.choice([0, 0.4, rng.uniform(0.5, 2)]),
        )

    def applied(self, rng: np.random.Generator, lot: Lot) -> Building:
        """The lot's building in this style."""
        plain, pitched = lot.building, lot.kind in ("gable", "hip", "pyramid", "l_shaped", "winged")
        steepening = self.steepening if pitched and plain.width < 12 else 1
        sag, patches = waves(rng, rng.uniform(3, 8), self.wear), fragments(rng, 3, self.wear, self.wear / 4)
        # Stored things are the highest of some small level pieces.
        things, rarity = fragments(rng, rng.uniform(0.7, 1.6), 1, 0), rng.uniform(1, 2)

        def top(u: np.ndarray, v: np.ndarray) -> np.ndarray:
            roof = plain.eave + steepening * (plain.top(u, v) - plain.eave) + sag(u, v) + patches(u, v)
            return roof + self.junk * (things(u, v) > rarity) if self.junk and not pitched else roof

        building = replace(plain, top=top)
        if lot.kind == "informal":  # It has its own clutter.
            return building
        for _ in range(rng.poisson(self.elaboration * (lot.kind != "winged"))):
            building = elaborated(rng, building)
        for _ in range(self.clutter if plain.width < WIDEST_CLUTTERED else min(self.clutter, 1)):
            building = add_clutter(rng, building)
        return building


def settle(
    rng: np.random.Generator, site: Site, district: District, damage_share: float
) -> tuple[np.ndarray, list[str]]:
    """Build a district at any angle, and shake it. Gives the footprints, and the damage of each or "none"."""
    wide, angle = site.side * 2**0.5, rng.uniform(0, 2 * np.pi) * (rng.random() < 0.85)
    lots = [
        replace(lot, centre=turn(lot.centre - wide / 2, angle) + site.side / 2, angle=lot.angle + angle)
        for lot in district(rng, wide)
    ]
    lots = [
        lot
        for lot in lots
        if (np.abs(lot.centre - site.side / 2) < (site.side + lot.building.width) / 2).all()
    ]
    floors, style, families = [_level(rng, site, lot) for lot in lots], Style.draw(rng), []
    for lot, floor in zip(lots, floors, strict=True):
        building = style.applied(rng, lot)
        family, surface = (
            varied_damage(rng, building) if rng.random() < damage_share else ("none", building.surface)
        )
        pulses, u, v = _under(site, lot)
        height, depth = surface(u, v), building.depth(u, v)
        standing = family in WHOLE_ROOFS or np.abs(height - building.top(u, v)) < 0.01
        if style.elaboration:
            beside = surface(*(np.array([u, v]) + rng.normal(0, 0.1 + 8 * style.wall_band, (2, len(u)))))
            at_step = (height > 0) & (beside > height + STEP) & (rng.random(len(u)) < 0.6)
            height[at_step] = rng.uniform(height[at_step], beside[at_step])
        on_wall = (
            (np.abs(depth) < 0.1 + style.wall_band * height.clip(0))
            & (height > 0)
            & (rng.random(len(u)) < 0.5)
        )
        height[on_wall] *= rng.random(on_wall.sum())
        site.put(pulses, floor + height, np.where(depth < 0, OTHER, np.where(standing, BUILDING, RUBBLE)))
        families.append(family)
    outlines = np.array([lot.place(lot.building.outline) for lot in lots], dtype=object)
    site.houses = shapely.union_all(outlines)
    return outlines, families


def _under(site: Site, lot: Lot) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pulses on a lot or in reach of its debris, and their u and v."""
    reach = np.hypot(lot.building.length, lot.building.width) / 2 + FARTHEST_DEBRIS
    pulses = site.near(lot.centre[None], reach)[1]
    u, v = lot.to_local(site.xy[pulses])
    close = lot.building.depth(u, v) > -FARTHEST_DEBRIS
    return pulses[close], u[close], v[close]


def _level(rng: np.random.Generator, site: Site, lot: Lot) -> float:
    """Cut a platform for a building, and give its height."""
    pulses, u, v = _under(site, lot)
    if len(pulses) == 0:
        return 0.0
    floor, depth = float(np.median(site.ground[pulses])), lot.building.depth(u, v)
    levelled = np.clip(1 + (depth + rng.uniform(0, 1)) / rng.uniform(0.5, 3), 0, 1) * ~site.built[pulses]
    site.ground[pulses] += levelled * (floor - site.ground[pulses])
    site.built[pulses[depth >= 0]] = True
    return floor
