"""Every accuracy figure in the docs, for all methods side by side: python -m benchmarks.accuracy [PART...]

All damage is simulated. Triage is refitted without each real site before it is tried there, and every trial
uses seeds that no fit has seen.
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
from benchmarks.sites import SITES, real_scene
from benchmarks.timing import print_table
from gpu_roof.io.models import write_json_model
from gpu_roof.methods.base import SIMULATED
from gpu_roof.methods.registry import LIDAR_METHODS
from gpu_roof.methods.triage.scorecard import PRIORITIES, SIGNS
from gpu_roof.options import Running
from gpu_roof.simulation.damage import KIND_OF
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.town import Town, simulate_town
from gpu_roof.workflows.training import triage as training

SEEDS = (1, 2, 3)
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


@cache
def fit_tables() -> pd.DataFrame:
    sources = {SIMULATED: training.simulated_towns()}
    sources |= {name: training.damaged_copies(scene_of(name)) for name in SITES}
    return pd.concat([training.examples(*source, Running()) for source in sources.items()], ignore_index=True)


def real_sites() -> None:
    rows, priorities = [], []
    for name in SITES:
        with tempfile.TemporaryDirectory() as folder:
            model = Path(folder, "model.json")
            write_json_model(training.fit_examples(fit_tables().query("source != @name")).to_json(), model)
            for density in (None, 3.4):
                intact, *hit = (
                    scene_of(name).damaged(0.4 * bool(seed), seed, density) for seed in (0, *SEEDS)
                )
                runs = [(method, "balanced") for method in LIDAR_METHODS]
                runs += [
                    ("triage", other)
                    for other in ("recall", "precision")
                    if (name, density) == ("delft", 3.4)
                ]
                for method, priority in runs:
                    options = {
                        "method": method,
                        "priority": priority,
                        "model": model if method == "triage" else None,
                    }
                    calm, damaged = (
                        trial(intact, **options),
                        pd.concat(trial(town, **options) for town in hit),
                    )
                    damaged = damaged[damaged.truth == 1]
                    figures = (
                        flagged(calm),
                        flagged(calm[calm.area >= 20]),
                        left(calm),
                        flagged(damaged),
                        left(damaged),
                    )
                    label = method if priority == "balanced" else f"{method}, {priority}"
                    (rows if priority == "balanced" else priorities).append(
                        (name, density or "full", label, *figures)
                    )
    headings = (
        "Site",
        "Points/m²",
        "Method",
        "Intact flagged",
        "Of 20 m² or more",
        "Unassessed",
        "Damage found",
        "Unassessed",
    )
    print_table(headings, rows + priorities)


def simulated_towns() -> None:
    plans = {
        "Plain roofs": [TownPlan(clutter=False, seed=seed) for seed in SEEDS],
        "Roof clutter": [TownPlan(seed=seed) for seed in SEEDS],
        "Clutter, 15% low sheds": [TownPlan(seed=4, shed_share=0.15)],
        "Clutter, 1% damaged": [TownPlan(seed=5, damage_share=0.01)],
        "Clutter, 15 cm noise": [TownPlan(seed=6, noise=0.15)],
    }
    tables = {
        (name, method): pd.concat(trial(town_of(plan), method=method) for plan in group)
        for name, group in plans.items()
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
    named = tables["Roof clutter", "triage"].query("truth == 1 and damaged == 1")
    kinds = named.groupby(named.damage.map(KIND_OF).to_numpy())
    print_table(
        ("True kind", "Named rightly"), [(kind, f"{(t.kind == kind).mean():.0%}") for kind, t in kinds]
    )


def ablation() -> None:
    """Fitted without Delft; tried on Delft and on a simulated town."""
    fit, scene = fit_tables().query("source != 'delft'"), scene_of("delft")
    towns = [town_of(TownPlan(seed=4, shed_share=0.15))], [scene.damaged(0.4, seed, 3.4) for seed in SEEDS]
    tests = [training.examples("trial", group, Running()).dropna(subset="askew") for group in towns]

    def accuracy(names: list[str]) -> list[str]:
        card = training.fit_examples(fit, names)
        return [
            f"{((card.score(t) > card.thresholds['balanced']) == (t.kind != '')).mean():.1%}" for t in tests
        ]

    rows = [
        (name, *accuracy([name]), *accuracy([other for other in SIGNS if other != name])) for name in SIGNS
    ]
    rows += [("height", *accuracy_by_height(fit, tests), "", ""), ("all", *accuracy(list(SIGNS)), "", "")]
    print_table(
        ("Measure", "Alone, simulated", "Alone, Delft", "Left out, simulated", "Left out, Delft"), rows
    )


def accuracy_by_height(fit: pd.DataFrame, tests: list[pd.DataFrame]) -> list[str]:
    cut = fit.height[fit.kind == ""].quantile(PRIORITIES["balanced"])
    return [f"{((t.height < cut) == (t.kind != '')).mean():.1%}" for t in tests]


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
    "ablation": ablation,
    "before": earlier_survey,
    "outlines": outlines.report,
}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
