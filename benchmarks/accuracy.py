"""The four LiDAR methods side by side: python -m benchmarks.accuracy [PART...]

All damage is simulated, in the families of He et al. 2016. Triage is refitted without each real site before
it is tried there, and every trial uses seeds that no fit has seen. benchmarks.field has triage in the field.
"""

import sys
import tempfile
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import gpu_roof
from benchmarks import outlines
from benchmarks.field_trials import model_without
from benchmarks.sites import real_scene
from benchmarks.timing import print_table
from gpu_roof.io.models import write_json_model
from gpu_roof.methods.registry import LIDAR_METHODS
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.town import Town, simulate_town

SEED = 1
scene_of, town_of = cache(real_scene), cache(simulate_town)


def trial(town: Town, **options) -> pd.DataFrame:
    """The result, with the truth beside it."""
    table = gpu_roof.assess(town.cloud, town.buildings.geometry, crs=town.buildings.crs, **options).table
    truth = pd.DataFrame(town.buildings.drop(columns=["id", "geometry"])).rename(columns={"damaged": "truth"})
    return pd.concat([pd.DataFrame(table).assign(area=table.area), truth], axis=1)


def flagged(table: pd.DataFrame) -> str:
    return f"{table.damaged.mean():.1%}"


def right(table: pd.DataFrame) -> str:
    return f"{(table.damaged == table.truth).mean():.1%}"


def left(table: pd.DataFrame) -> str:
    return f"{table.damaged.isna().sum()} of {len(table):,}"


def real_sites() -> None:
    rows = []
    for name in ("delft", "dutch-roofs"):
        intact, hit = scene_of(name).damaged(0, 0), scene_of(name).damaged(0.4, SEED)
        with tempfile.TemporaryDirectory() as folder:
            model = Path(folder, "model.json")
            write_json_model(model_without(name).to_json(), model)
            for method in LIDAR_METHODS:
                options = {"method": method, "model": model if method == "triage" else None}
                calm, damaged = trial(intact, **options), trial(hit, **options).query("truth == 1")
                rows.append((name, method, flagged(calm), left(calm), flagged(damaged), left(damaged)))
    print_table(("Site", "Method", "Intact flagged", "Unassessed", "Damage found", "Unassessed"), rows)


def simulated_towns() -> None:
    plans = {
        "Plain roofs": TownPlan(clutter=False, seed=SEED),
        "Roof clutter": TownPlan(seed=SEED),
        "Clutter, 15% low sheds": TownPlan(seed=4, shed_share=0.15),
        "Clutter, 1% damaged": TownPlan(seed=5, damage_share=0.01),
        "Clutter, 15 cm noise": TownPlan(seed=6, noise=0.15),
    }
    tables = {
        (name, method): trial(town_of(plan), method=method)
        for name, plan in plans.items()
        for method in LIDAR_METHODS
    }
    rows = [
        (*key, right(t), flagged(t[t.truth == 0]), flagged(t[t.truth == 1]), left(t))
        for key, t in tables.items()
    ]
    print_table(("Town", "Method", "Accuracy", "False alarms", "Damage found", "Unassessed"), rows)
    columns = [("Plain roofs", "contour"), *(("Roof clutter", method) for method in LIDAR_METHODS)]
    for field, truth in (("roof", 0), ("damage", 1)):
        groups = {key: dict(list(tables[key][tables[key].truth == truth].groupby(field))) for key in columns}
        rows = [(name, *(right(groups[key][name]) for key in columns)) for name in groups[columns[0]]]
        print_table((field.capitalize(), "contour, plain", *LIDAR_METHODS), rows)


def earlier_survey() -> None:
    """Level storey collapses with no debris. The earlier survey has other pulses, and is shifted."""

    def crush(rng, building):
        drop = min(rng.uniform(2, 3), building.eave - 0.8)
        return "storey_pancake", lambda u, v: building.surface(u, v) - drop

    def shifted(town: Town):
        return replace(town.cloud, xyz=town.cloud.xyz + np.array([0.8, -0.6, 0.4]))

    scene, plan = scene_of("delft"), TownPlan(seed=1)
    cases = {
        "Delft, level roofs": (scene.damaged(0.3, 1, 3.4, crush), scene.damaged(0, 2, 3.4)),
        "Simulated town": (town_of(plan), town_of(replace(plan, damage_share=0, density=2.5))),
    }
    rows = []
    for (name, (now, before)), method in (
        (case, method) for case in cases.items() for method in LIDAR_METHODS
    ):
        alone, both = trial(now, method=method), trial(now, method=method, before=shifted(before))
        storey = both.damage == "storey_pancake"
        figures = (
            flagged(alone[storey]),
            flagged(both[storey]),
            left(both[storey]),
            flagged(both[both.truth == 0]),
        )
        rows.append((name, method, *figures))
    print_table(
        ("Scene", "Method", "Found without", "Found with --before", "Unassessed", "False alarms"), rows
    )


PARTS = {
    "real": real_sites,
    "simulated": simulated_towns,
    "before": earlier_survey,
    "outlines": outlines.report,
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
