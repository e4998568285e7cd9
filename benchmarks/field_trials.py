"""The measures behind the field benchmark. They take most of its time, so GPU_ROOF_CACHE may name a folder
that keeps them. Empty it after any change to the simulator or to a measure.
"""

import os
import pickle
from collections.abc import Callable
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.sites import SITES, drone_sites, real_scene
from gpu_roof.journal import Journal
from gpu_roof.methods.base import SIMULATED
from gpu_roof.methods.triage.fitting import fit_model
from gpu_roof.methods.triage.model import TriageModel
from gpu_roof.options import Running
from gpu_roof.pipeline.job import make_job
from gpu_roof.pipeline.measure_survey import Measured
from gpu_roof.pipeline.verdicts import judge_buildings
from gpu_roof.simulation.damage import damage_building, field_damage
from gpu_roof.simulation.field.conditions import FieldConditions
from gpu_roof.simulation.field.survey import in_the_field
from gpu_roof.simulation.town import Town
from gpu_roof.workflows.training.triage import examples, measure_towns
from gpu_roof.workflows.training.triage_towns import UNKNOWN, damaged_copies, known_damage, simulated_sources

CLOUD_SITES = ("delft", "dutch-roofs", "indiana")
"""Clean LiDAR with good footprints, which the field's conditions are put on."""
CONDITIONS = {
    "as flown": {},
    "outlines traced": {"outlines": "traced"},
    "outlines turned 5 to 20°": {"outlines": "turned"},
    "outlines 0.8 to 2 m too large": {"outlines": "large"},
    "outlines stair-stepped": {"outlines": "stepped"},
    "outlines round houses and yard": {"outlines": "merged"},
    "flight lines 0.6 m apart": {"line_gap": 0.6},
    "unnamed lines 0.4 m apart": {"line_gap": 0.4, "line_ids": False},
    "noise of 12 cm": {"add_noise": 0.12},
    "noise of 20 cm": {"add_noise": 0.2},
    "3.4 points/m²": {"thin_to": 3.4},
    "1 point/m²": {"thin_to": 1},
    "hillside of 30%, no classes": {"hillside": 0.3, "classes": False},
    "sharp DSM of 0.5 m": {"dsm_cell": 0.5},
    "sharp DSM of 1 m": {"dsm_cell": 1},
    "sharp DSM of 1.5 m": {"dsm_cell": 1.5},
    "matched DSM of 0.2 m, blurred 0.3 m": {"dsm_cell": 0.2, "dsm_blur": 0.3},
    "matched DSM of 0.5 m, blurred 0.7 m": {"dsm_cell": 0.5, "dsm_blur": 0.7},
}
PAIRS = (
    ("outlines traced", "flight lines 0.6 m apart"),
    ("outlines traced", "noise of 12 cm"),
    ("outlines traced", "sharp DSM of 1 m"),
    ("outlines traced", "matched DSM of 0.5 m, blurred 0.7 m"),
    ("noise of 12 cm", "3.4 points/m²"),
    ("hillside of 30%, no classes", "sharp DSM of 0.5 m"),
)
CONDITIONS |= {f"{first} + {second}": CONDITIONS[first] | CONDITIONS[second] for first, second in PAIRS}
DAMAGED_PART, CONDITION_PART = 700, 200
"""The most buildings of a site that damage is put into, and that each condition is tried on."""

Trial = tuple[pd.DataFrame, Measured]
"""The truth of a town, and its measures."""

scene_of = cache(real_scene)


def kept(name: str, make: Callable[[], object]):
    folder = os.environ.get("GPU_ROOF_CACHE")
    path = Path(folder or "", f"{name}.pickle")
    if folder and path.exists():
        return pickle.loads(path.read_bytes())
    made = make()
    if folder:
        path.write_bytes(pickle.dumps(made))
    return made


@cache
def fit_table(source: str) -> pd.DataFrame:
    """What gpu-roof train triage measures of one source."""

    def make() -> pd.DataFrame:
        return examples(
            source,
            simulated_sources(600) if source == SIMULATED else damaged_copies(scene_of(source)),
            Running(),
        )

    return kept(f"fit-{source}", make)


@cache
def model_without(site: str | None) -> TriageModel:
    """Fitted and calibrated as the shipped model is, but with nothing of ``site``."""
    sources = [source for source in (SIMULATED, *SITES) if source != site]
    return kept(
        f"model-without-{site}", lambda: fit_model(pd.concat(map(fit_table, sources), ignore_index=True))
    )


def measured(towns: dict[str, Callable[[], Town]]) -> dict[str, Trial]:
    found = measure_towns((make() for make in towns.values()), Running())
    return {
        name: (pd.DataFrame({"damage": known_damage(town), "area": town.buildings.area.to_numpy()}), measures)
        for name, (town, measures) in zip(towns, found, strict=True)
    }


@cache
def site_trials(site: str) -> dict[str, Trial]:
    """The whole site intact, and a part of it under earthquakes whose seeds no fit has seen."""

    def make() -> dict[str, Trial]:
        scene = scene_of(site)
        part = scene.part(DAMAGED_PART, 0)
        part = replace(part, cloud=scene.cloud) if len(scene.outlines) > DAMAGED_PART else part
        seeds = range(1, 2 if len(part.outlines) > 300 else 4)
        towns = {"intact": lambda: scene.damaged(0, 0)}
        towns |= {
            f"hit {seed}": lambda seed=seed: part.damaged(0.4, seed, quake=field_damage) for seed in seeds
        }
        towns["70% hit"] = lambda: part.damaged(0.7, 5, quake=field_damage)
        towns["1% hit"] = lambda: part.damaged(0.01, 5, quake=field_damage)
        if site in CLOUD_SITES:
            towns["nine families"] = lambda: part.damaged(0.4, 6, quake=damage_building)
        return measured(towns)

    return kept(f"site-{site}", make)


@cache
def condition_trials(site: str) -> dict[str, Trial]:
    def make() -> dict[str, Trial]:
        town = scene_of(site).part(CONDITION_PART, 7, 300).damaged(0.4, 7, quake=field_damage)
        return measured(
            {
                name: lambda own=own: in_the_field(town, FieldConditions(**own), 8)
                for name, own in CONDITIONS.items()
            }
        )

    return kept(f"conditions-{site}", make)


@cache
def drone_trials() -> dict[str, Trial]:
    def town(cloud: Path, outlines: pd.DataFrame) -> Town:
        return Town(cloud, outlines.assign(damage=np.where(outlines["state"] == "ruin", "ruin", "none")))

    return kept(
        "drone", lambda: measured({name: lambda site=site: town(*site) for name, *site in drone_sites()})
    )


def judged(trial: Trial, model: object, priority: str = "balanced") -> pd.DataFrame:
    """The result, beside the truth. Buildings whose truth is unknown are left out."""
    truth, measures = trial
    job = replace(make_job(priority=priority), model=model)
    table = pd.concat([judge_buildings(measures, job, Journal(quiet=True), compare=False)[0], truth], axis=1)
    return table[table["damage"] != UNKNOWN].assign(truth=lambda rows: rows["damage"] != "none")
