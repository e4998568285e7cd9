"""The towns that triage is fitted on: real and simulated ones, damaged, under every field condition.

Both classes come from both sources and all conditions, so the model gains nothing by telling those apart.
"""

import math
import zlib
from collections.abc import Iterator
from itertools import chain

import numpy as np
import shapely

from gpu_roof.simulation.damage import field_damage
from gpu_roof.simulation.field.conditions import OUTLINES, FieldConditions
from gpu_roof.simulation.field.survey import in_the_field
from gpu_roof.simulation.other_debris import other_damage
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.town import Town, simulate_town
from gpu_roof.workflows.scenes import RealScene

FIRST_SEED = 1000
"""Fitting uses seeds from here up, so trials should use lower ones."""
BUILDINGS = 160
"""In each town, or each part of a real scene."""
PART_REACH = 220.0
"""Metres. A wider part would spend its time on the ground between its buildings."""
QUAKES, SURVEYS = 12, 3
"""How often a source is damaged, and how often each damaged town is surveyed."""
DENSITIES = (3.4, 8, 5, 2, 12, 4, 6, 30)
"""Of the simulated towns in turn, in pulses a square metre."""
DAMAGE_SHARE = 0.35
"""Of each town."""
UNKNOWN = "unknown"
"""The damage of an intact building whose outline takes in much of a ruin."""
MOST_OVERLAP = 0.1
"""The share of its outline that an intact building may share with ruins."""


def simulated_sources(buildings: int) -> Iterator[Town]:
    """Towns that hold about so many ``buildings`` for each of the ``DENSITIES``, and a few others."""
    count = max(math.ceil(buildings * len(DENSITIES) / BUILDINGS), 3)
    return chain(simulated_towns(count), simulated_villages(count // 3), towns_of_other_debris(count // 3))


def simulated_towns(count: int) -> Iterator[Town]:
    """Towns of all sorts, with sheds, informal housing and orchards."""
    rng = np.random.default_rng(FIRST_SEED)
    for number in range(count):
        plan = TownPlan(
            buildings=BUILDINGS,
            seed=FIRST_SEED + number,
            density=DENSITIES[number % len(DENSITIES)],
            noise=rng.uniform(0.01, 0.06),
            slope=rng.uniform(0, 0.08),
            damage_share=DAMAGE_SHARE,
            shed_share=0.12,
            informal_share=(0, 0.3, 0, 1, 0.1)[number % 5],
            winged_share=(0, 0, 0.8, 0, 0.2)[number % 5],
            canopy_share=rng.choice([0, 0, 0.4, 0.9]),
            field_damage=True,
        )
        yield from _surveys(simulate_town(plan), plan.density, rng)


def simulated_villages(count: int) -> Iterator[Town]:
    """Low farmhouses among orchards, as the surface of a cheap drone survey shows them."""
    rng = np.random.default_rng(2 * FIRST_SEED)
    for number in range(count):
        plan = TownPlan(
            buildings=BUILDINGS // 2,
            seed=2 * FIRST_SEED + number,
            density=8,
            slope=rng.uniform(0, 0.1),
            damage_share=DAMAGE_SHARE,
            shed_share=0.2,
            informal_share=0.1,
            canopy_share=rng.uniform(0.2, 0.9),
            storeys=1,
            field_damage=True,
        )
        town = simulate_town(plan)
        for _ in range(SURVEYS):
            softening = {"dsm_blur": rng.uniform(0.1, 0.4), "dsm_rounding": rng.uniform(0.3, 1.0)}
            conditions = FieldConditions(outlines=_draw_outlines(rng), dsm_cell=0.3, **softening)  # type: ignore[arg-type]
            yield in_the_field(town, conditions, int(rng.integers(FIRST_SEED, 2**31)))


def towns_of_other_debris(count: int) -> Iterator[Town]:
    """Plain towns, half of which has collapsed into debris of every texture."""
    rng = np.random.default_rng(3 * FIRST_SEED)
    for number in range(count):
        plan = TownPlan(
            buildings=BUILDINGS,
            seed=3 * FIRST_SEED + number,
            density=(3.4, 5, 8)[number % 3],
            noise=rng.uniform(0.01, 0.05),
            damage_share=0.5,
            shed_share=0.05,
        )
        yield from _surveys(simulate_town(plan, other_damage), plan.density, rng)


def damaged_copies(scene: RealScene, quakes: int = QUAKES) -> Iterator[Town]:
    """Parts of the scene, each under another earthquake."""
    rng = np.random.default_rng([FIRST_SEED, zlib.crc32(scene.name.encode())])
    for number in range(quakes):
        part = scene.part(BUILDINGS, FIRST_SEED + number, PART_REACH)
        town = part.damaged(DAMAGE_SHARE, FIRST_SEED + number, quake=field_damage)
        yield from _surveys(town, part.density(), rng)


def _surveys(town: Town, density: float, rng: np.random.Generator) -> Iterator[Town]:
    """The first survey of a town is as it was flown, and only its outlines may be redrawn."""
    surface = not town.cloud.early.any() and not town.cloud.classes.any()
    for number in range(SURVEYS):
        conditions = (
            _draw_conditions(density, surface, rng)
            if number
            else FieldConditions(outlines=_draw_outlines(rng))
        )
        yield in_the_field(town, conditions, int(rng.integers(FIRST_SEED, 2**31)))


def _draw_outlines(rng: np.random.Generator) -> str:
    return str(rng.choice(OUTLINES, p=[0.5, 0.18, 0.08, 0.08, 0.08, 0.08]))


def _draw_conditions(density: float, surface: bool, rng: np.random.Generator) -> FieldConditions:
    """One fault of the survey, and by chance a hillside, no classes and poor outlines.

    ``density`` is the survey's own, and ``surface`` says that it is a DSM already.
    """
    finest = max(0.2, 0.8 / np.sqrt(density))
    cell = float(np.exp(rng.uniform(np.log(finest), np.log(max(finest, 1.6)))))
    faults: list[dict[str, float]] = [
        {"thin_to": rng.uniform(0.9, 3.5) if density > 3 else 0},
        {"add_noise": rng.uniform(0.05, 0.2)},
        {"add_noise": rng.uniform(0.05, 0.2), "thin_to": rng.uniform(1.5, 4) if density > 3 else 0},
        {"line_gap": rng.uniform(0.1, 0.6), "line_ids": bool(rng.random() < 0.25)},
        {"line_gap": rng.uniform(0.15, 0.6), "line_ids": False},
        {"dsm_cell": cell},
        {"dsm_cell": max(finest, rng.uniform(0.7, 1.2))},
        {"dsm_cell": max(finest, rng.uniform(0.2, 0.5)), "dsm_blur": rng.uniform(0.15, 0.5)},
        {"dsm_cell": max(finest, rng.uniform(0.2, 0.6)), "dsm_blur": rng.uniform(0.2, 0.6)},
        {"dsm_cell": max(finest, cell / 1.5), "dsm_blur": rng.uniform(0.3, 1.0)},
    ]
    if surface and rng.random() < 0.5:
        faults = [{}]  # A real DSM has faults of its own, and those are the ones to learn.
    return FieldConditions(
        **faults[rng.integers(len(faults))],  # type: ignore[arg-type]
        outlines=_draw_outlines(rng),
        hillside=rng.uniform(0.1, 0.4) * (rng.random() < 0.2),
        classes=bool(rng.random() < 0.5),
    )


def known_damage(town: Town) -> np.ndarray:
    """The family of each building's damage: "none" if it is intact, or ``UNKNOWN``."""
    outlines, damage = town.buildings.geometry.to_numpy(), town.buildings["damage"].to_numpy(dtype=object)
    ruins = outlines[damage != "none"]
    row, ruin = shapely.STRtree(ruins).query(outlines, "intersects")
    shared = np.bincount(row, shapely.area(shapely.intersection(outlines[row], ruins[ruin])), len(outlines))
    return np.where((damage == "none") & (shared > MOST_OVERLAP * shapely.area(outlines)), UNKNOWN, damage)
