"""The thresholds that the planes and pairwise papers leave out.

python -m benchmarks.calibrate [planes] [pairwise]

``planes`` tries its rules on each real site in turn, calibrated without that site, and shows what each rule
adds. ``pairwise`` finds that method's bin width and threshold, on a simulated town and the Dutch roofs.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

import gpu_roof
from benchmarks.sites import SITES, real_scene
from benchmarks.timing import print_table, run_trials
from gpu_roof.journal import Journal
from gpu_roof.methods.base import RAZED, Job
from gpu_roof.methods.planes.method import PLANES
from gpu_roof.methods.planes.rules import SHARES, Rules, combine
from gpu_roof.options import Running
from gpu_roof.pipeline.measure_survey import Measured
from gpu_roof.pipeline.verdicts import judge_buildings
from gpu_roof.settings import Settings
from gpu_roof.simulation.damage import field_damage
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.town import Town, simulate_town
from gpu_roof.workflows.training.planes import example_tables, fit_rules
from gpu_roof.workflows.training.triage import measure_towns
from gpu_roof.workflows.training.triage_towns import FIRST_SEED, UNKNOWN, known_damage

SEED, DAMAGE_SHARE, MOST_BUILDINGS = 3, 0.42, 600
"""Of the trials. The share is that of the paper's town."""


def verdicts(town: Town, found: Measured, rules: Rules) -> pd.DataFrame:
    """What ``assess`` would say under ``rules``, with the strength of each, and the true ``damage``."""
    columns = rules.columns(found.measures)
    found = replace(found, measures=found.measures | columns)
    job = Job(PLANES, PLANES.settings(), model=rules)
    table = judge_buildings(found, job, Journal(quiet=True), compare=False)[0][["damaged", "height"]]
    table = table.assign(damage=known_damage(town), **rules.strengths(columns))
    return table[table.damage != UNKNOWN]


def site_row(name: str, calm: pd.DataFrame, hit: pd.DataFrame) -> list[str]:
    truth = hit.damage != "none"
    shares = calm.damaged.mean(), hit.damaged[truth].mean(), (hit.damaged == truth).mean()
    left = [f"{table.damaged.isna().sum()} of {len(table):,}" for table in (calm, hit[truth])]
    return [name, *(f"{share:.1%}" for share in shares), *left]


def without_rule(table: pd.DataFrame, rule: str | None) -> pd.Series:
    """The verdicts on the assessed buildings, if ``rule`` never held."""
    table = table.dropna(subset="damaged")
    strengths = {name: table[name].to_numpy() * (name != rule) for name in SHARES}
    return (combine(strengths) > 0.5) | (table.height < RAZED)


def planes() -> None:
    scenes, running = [real_scene(name) for name in SITES], Running()
    examples = pd.concat(example_tables(scenes, running), ignore_index=True)
    print(fit_rules(examples), "\n")
    method, trials = replace(PLANES, examine=None, examines_with_model=False), {}
    for scene in scenes:
        rules, part = fit_rules(examples[examples.source != scene.name]), scene.part(MOST_BUILDINGS, SEED)
        towns = part.damaged(0, SEED), part.damaged(DAMAGE_SHARE, SEED, quake=field_damage)
        trials[scene.name] = [verdicts(*pair, rules) for pair in measure_towns(towns, running, method)]
    calm, hit = (pd.concat(tables, ignore_index=True) for tables in zip(*trials.values(), strict=True))
    rows = [site_row(name, *pair) for name, pair in (trials | {"All six": [calm, hit]}).items()]
    headings = "Intact flagged", "Damage found", "Accuracy", "Intact unassessed", "Damaged unassessed"
    print_table(("Site", *headings), rows)
    groups = (
        calm,
        calm[calm.height.between(RAZED, 3)],
        hit[hit.damage != "none"],
        hit[hit.damage == "tall_heap"],
    )
    rows = []
    for rule in (None, *SHARES):
        right = without_rule(hit, rule) == (hit.dropna(subset="damaged").damage != "none")
        shares = *(without_rule(group, rule).mean() for group in groups), right.mean()
        rows.append([f"Without `{rule}`" if rule else "All four", *(f"{share:.1%}" for share in shares)])
    headings = "Intact flagged", "Of those under 3 m", "Damage found", "Of the high heaps", "Accuracy"
    print_table(("Rules", *headings), rows)


def pairwise_row(towns: list[Town], width: float) -> tuple[str, ...]:
    results = [
        gpu_roof.assess(
            t.cloud, t.buildings, crs=t.buildings.crs, method="pairwise", settings=Settings(pair_bin=width)
        )
        for t in towns
    ]
    table = pd.concat([result.table for result in results]).dropna(subset="score")
    fixed = {cut: ((table.score > cut) == table.damaged_in).mean() for cut in np.arange(0.1, 0.9, 0.025)}
    automatic, cut = (table.damaged == table.damaged_in).mean(), max(fixed, key=fixed.__getitem__)
    return f"{width:g}", f"{automatic:.1%}", f"{cut:.3f}", f"{fixed[cut]:.1%}"


def pairwise() -> None:
    scene = real_scene("dutch-roofs")
    towns = [
        simulate_town(TownPlan(buildings=600, seed=FIRST_SEED + 50)),
        scene.damaged(0.4, FIRST_SEED, 4.2),
    ]
    rows = [pairwise_row(towns, width) for width in (0.0003, 0.001, 0.003, 0.01)]
    print_table(("Bin width d", "Accuracy, automatic", "Best fixed threshold", "Its accuracy"), rows)


if __name__ == "__main__":
    run_trials(planes, pairwise)
