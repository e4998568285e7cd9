"""Calibrating the rules of the planes method, on towns with low buildings and high ruins."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

import pandas as pd

from gpu_roof.journal import Journal
from gpu_roof.methods.base import RAZED, SIMULATED
from gpu_roof.methods.planes.method import PLANES
from gpu_roof.methods.planes.rules import Rules
from gpu_roof.methods.planes.search import DAMAGED_WEIGHT, best_rules
from gpu_roof.options import Running
from gpu_roof.pipeline.verdicts import abstentions
from gpu_roof.simulation.damage import field_damage
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.town import Town, simulate_town
from gpu_roof.workflows.scenes import RealScene
from gpu_roof.workflows.training.triage import measure_towns
from gpu_roof.workflows.training.triage_towns import FIRST_SEED, UNKNOWN, known_damage

MOST_BUILDINGS = 400
"""That are taken from one real scene."""
_TOWN = TownPlan(buildings=200, damage_share=DAMAGED_WEIGHT, shed_share=0.2, field_damage=True)
PLANS = (
    replace(_TOWN, seed=FIRST_SEED + 50, density=4.2),
    replace(_TOWN, seed=FIRST_SEED + 51, density=8, storeys=1, slope=0.06),
    replace(_TOWN, seed=FIRST_SEED + 52, density=3.4, noise=0.12, winged_share=0.2),
)
"""One at the paper's density, one of low houses, and one noisy. All have sheds, and heaps up to 8 m high."""


def train_planes(scenes: Sequence[RealScene], running: Running, journal: Journal) -> tuple[Rules, int]:
    """The rules of the simulated towns and the ``scenes``, and the number of roofs that they rest on."""
    advance, tables = journal.stage("Damaging and measuring", 1 + len(scenes)), []
    for table in example_tables(scenes, running):
        tables.append(table)
        advance(1)
    table = pd.concat(tables, ignore_index=True)
    return fit_rules(table), len(table)


def example_tables(scenes: Iterable[RealScene], running: Running) -> Iterator[pd.DataFrame]:
    """The examples of the simulated towns, and then of each scene with damage put in."""
    yield _examples(SIMULATED, map(simulate_town, PLANS), running)
    for scene in scenes:
        town = scene.part(MOST_BUILDINGS, FIRST_SEED).damaged(DAMAGED_WEIGHT, FIRST_SEED, quake=field_damage)
        yield _examples(scene.name, [town], running)


def fit_rules(table: pd.DataFrame) -> Rules:
    """The best rules for some tables of examples, joined."""
    columns = {str(name): cells.to_numpy() for name, cells in table.items()}
    return best_rules(columns, columns["damage"] != "none", columns["source"])


def _examples(source: str, towns: Iterable[Town], running: Running) -> pd.DataFrame:
    """The measures and the ``damage`` of each building of ``towns`` that the rules would be asked about."""
    tables, method = [], replace(PLANES, examine=None, examines_with_model=False)
    for town, found in measure_towns(towns, running, method):
        table = pd.DataFrame(found.measures).assign(source=source, damage=known_damage(town))
        assessed = (found.refusals == "") & (abstentions(found.measures, method.settings()) == "")
        judged = table["planar"].notna() & (table["height"] >= RAZED)
        tables.append(table[assessed & judged & (table["damage"] != UNKNOWN)])
    return pd.concat(tables, ignore_index=True)
