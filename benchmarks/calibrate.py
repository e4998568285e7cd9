"""The thresholds that the planes and pairwise papers leave out: python -m benchmarks.calibrate

They are fitted on simulated towns and on the Dutch roofs with damage put in. Delft is left out for trials.
"""

import itertools

import numpy as np
import pandas as pd

import gpu_roof
from benchmarks.sites import real_scene
from benchmarks.timing import print_table
from cpu_fallback import NumpyBackend
from gpu_roof.methods.planes import Rules, shares
from gpu_roof.pipeline.measure_survey import visit_groups
from gpu_roof.settings import Settings
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.town import Town, simulate_town
from gpu_roof.surface.cleaning import clean_roofs
from gpu_roof.workflows.training.triage import town_inputs
from gpu_roof.workflows.training.triage_towns import FIRST_SEED

ANGLES, HEIGHTS = (50, 60, 70, 80, 85), (1.0, 1.5, 2.0, 2.5, 3.0)
SHARES = (0.05, 0.1, 0.2, 0.3, 0.5, 0.7)


def rule_shares(town: Town) -> pd.DataFrame:
    """Each share of each roof, at every angle and height on trial."""
    backend, tables, inputs = NumpyBackend(), [], town_inputs(town)

    def measure(group) -> None:
        truth = town.buildings.damaged.to_numpy()[group.rows]
        for members in group.now.plan(Settings(), backend.batch_bytes()):
            knots, table = clean_roofs(group.now.cut(members, backend), Settings().inset, backend).knots, {}
            for angle, height in zip(ANGLES, HEIGHTS, strict=True):
                found = shares(knots, Rules(angle=angle, low_height=height), backend)
                table |= {
                    f"steep{angle}": found["steep"],
                    f"low{height}": found["low"],
                    "planar": found["planar"],
                }
            tables.append(pd.DataFrame(table).assign(damaged=truth[members] == 1))

    visit_groups(inputs, Settings(), 0, measure)
    return pd.concat(tables)


def best_rules(table: pd.DataFrame) -> tuple[float, Rules]:
    """A full search: every pair of candidate rules against every pair of damage rules."""
    steep = {(a, s): table[f"steep{a}"].to_numpy() > s for a in ANGLES for s in SHARES}
    low = {(h, s): table[f"low{h}"].to_numpy() > s for h in HEIGHTS for s in SHARES}
    broken = {(s,): table["planar"].to_numpy() < s for s in (0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8)}
    first, second = (
        {a + b: one[a] | low[b] for a, b in itertools.product(one, low)} for one in (steep, broken)
    )
    gain = np.where(table["damaged"], 1.0, -1.0)
    right = (np.array(list(first.values())) * gain) @ np.array(list(second.values())).T + (gain < 0).sum()
    i, j = np.unravel_index(right.argmax(), right.shape)
    return right.max() / len(table), Rules(*list(first)[i], *list(second)[j])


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


def main() -> None:
    scene = real_scene("dutch-roofs")
    towns = [
        simulate_town(TownPlan(buildings=600, seed=FIRST_SEED + 50)),
        scene.damaged(0.4, FIRST_SEED, 4.2),
    ]
    accuracy, rules = best_rules(pd.concat(map(rule_shares, towns)))
    print(f"{rules}: {accuracy:.1%} on the buildings of the fit\n")
    rows = [pairwise_row(towns, width) for width in (0.0003, 0.001, 0.003, 0.01)]
    print_table(("Bin width d", "Accuracy, automatic", "Best fixed threshold", "Its accuracy"), rows)


if __name__ == "__main__":
    main()
