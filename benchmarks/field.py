"""Triage by site and by field condition: python -m benchmarks.field [PART...]

All damage is simulated, but for six real ruins. Each site is judged by a model that was fitted and calibrated
without it, and every trial uses seeds that no fit has seen. Rates are of the assessed buildings of 25 m² or
more, and the share left unassessed stands beside each. The whole takes about half an hour on two cores.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.field_trials import (
    CLOUD_SITES,
    CONDITIONS,
    condition_trials,
    drone_trials,
    judged,
    model_without,
    site_trials,
)
from benchmarks.sites import SITES
from benchmarks.timing import print_table
from gpu_roof.grades import DESTROYED
from gpu_roof.methods.triage.method import load_model
from gpu_roof.methods.triage.model import THRESHOLDS
from gpu_roof.simulation.damage import FIELD_SHARES, KIND_OF, WHOLE_COLLAPSES

LEAST_AREA = 25
SCORECARD = load_model(Path(__file__).parents[1] / "tests/formats/triage-1-shipped.json")
"""The model of 0.2.0, on today's ground and flight lines. It was fitted on Delft and the Dutch roofs."""
RATES = ("Intact flagged", "Unassessed", "Damage found", "Unassessed")


def large(table: pd.DataFrame) -> pd.DataFrame:
    return table[table["area"] >= LEAST_AREA]


def at_site(
    site: str, name: str | tuple[str, ...], model: object = None, priority: str = "balanced"
) -> pd.DataFrame:
    """The trials of a site whose names begin with ``name``."""
    trials = [trial for key, trial in site_trials(site).items() if key.startswith(name)]
    return large(pd.concat([judged(trial, model or model_without(site), priority) for trial in trials]))


def rates(intact: pd.DataFrame, hit: pd.DataFrame) -> np.ndarray:
    """As in ``RATES``."""
    classes = intact[~intact["truth"]]["damaged"].astype(float), hit[hit["truth"]]["damaged"].astype(float)
    return np.ravel([(verdicts.mean(), verdicts.isna().mean()) for verdicts in classes])


def shown(shares: np.ndarray) -> list[str]:
    return [f"{share:.1%}" for share in shares]


def site_rates(model: object = None, priority: str = "balanced") -> dict[str, np.ndarray]:
    found = {
        site: rates(*(at_site(site, name, model, priority) for name in ("intact", "hit"))) for site in SITES
    }
    return found | {"mean of the sites": np.mean(list(found.values()), axis=0)}


def sites() -> None:
    counts = {site: f"{len(at_site(site, 'intact')):,}" for site in SITES}
    old, new = site_rates(SCORECARD), site_rates()
    rows = [(site, counts.get(site, ""), *shown(new[site]), *shown(old[site][[0, 2]])) for site in new]
    print_table(("Site", "Buildings", *RATES, "Scorecard: flagged", "found"), rows)
    rows = [(name, *shown(site_rates(priority=name)["mean of the sites"])) for name in THRESHOLDS]
    print_table(("Priority", *RATES), rows)
    rows = [
        (site, name, *shown(rates(at_site(site, "intact", model), at_site(site, "nine", model))))
        for site in CLOUD_SITES
        for name, model in (("triage", None), ("scorecard", SCORECARD))
    ]
    print_table(("Clean LiDAR, the paper's families", "Model", *RATES), rows)


def families() -> None:
    """Each site counts alike, as in the headline."""
    hit = pd.concat([at_site(site, ("hit", "70%")).assign(site=site) for site in SITES])
    hit = hit[hit["truth"]].assign(found=lambda rows: rows["damaged"].astype(float))
    hit["destroyed"] = (hit["grade"] == DESTROYED).astype(float).where(hit["found"].notna())
    hit["named"] = (hit["kind"] == hit["damage"].map(KIND_OF)).astype(float).where(hit["found"] == 1)
    hit["unassessed"] = hit["found"].isna().astype(float)

    def row(name: str, own: pd.DataFrame) -> tuple[object, ...]:
        means = own.groupby("site")[["found", "unassessed", "destroyed", "named"]].mean().mean()
        return name, len(own), *(f"{share:.0%}" for share in means)

    rows = [row(family.__name__, hit[hit["damage"] == family.__name__]) for family in FIELD_SHARES]
    rows.append(row("whole collapses", hit[hit["damage"].isin(WHOLE_COLLAPSES)]))
    print_table(
        ("Damage", "Buildings", "Found", "Unassessed", "Graded Destroyed", "Kind named rightly"), rows
    )


def conditions() -> None:
    rows = []
    for name in CONDITIONS:
        new, old = (
            large(
                pd.concat(
                    [
                        judged(condition_trials(site)[name], model or model_without(site))
                        for site in CLOUD_SITES
                    ]
                )
            )
            for model in (None, SCORECARD)
        )
        rows.append((name, *shown(rates(new, new)), *shown(rates(old, old)[[0, 2]])))
    print_table(("Condition", *RATES, "Scorecard: flagged", "found"), rows)


def damage_shares() -> None:
    """The same buildings, where they are intact under both earthquakes; the 1% are among the 70%."""
    rows = []
    for site in SITES:
        calm, ruined = at_site(site, "1% hit"), at_site(site, "70% hit")
        same = calm.index[~calm["truth"]].intersection(ruined.index[~ruined["truth"]])
        flagged = [table.loc[same, "damaged"].astype(float).mean() for table in (calm, ruined)]
        found = [rates(table, table)[2] for table in (at_site(site, "hit"), ruined)]
        noise = [f"{100 * table['noise'].median():.1f}" for table in (calm, ruined)]
        rows.append((site, len(same), *shown(np.r_[flagged, found]), *noise))
    headings = "Flagged at 1%", "at 70%", "Found at 40%", "at 70%", "Noise at 1%, cm", "at 70%"
    print_table(("Site", "Intact in both", *headings), rows)


def confidence() -> None:
    """Each site counts alike, and a quarter of it is damaged, as the calibration assumes."""
    table = pd.concat([at_site(site, "hit").assign(site=site) for site in SITES]).dropna(subset="confidence")
    table["weight"] = np.where(table["truth"], 0.25, 0.75) / table.groupby(["site", "truth"])[
        "area"
    ].transform("size")
    rows = [
        (
            f"{band.left:g} to {band.right:g}",
            len(own),
            *shown(
                [
                    np.average(values, weights=own["weight"])
                    for values in (own["confidence"], own["damaged"] == own["truth"])
                ]
            ),
        )
        for band, own in table.groupby(
            pd.cut(table["confidence"], [0, 0.6, 0.8, 0.9, 0.97, 1]), observed=True
        )
    ]
    print_table(("Confidence", "Buildings", "Mean", "Verdicts right"), rows)


def drones() -> None:
    rows = []
    for site, trial in drone_trials().items():
        for truth, own in judged(trial, model_without(None)).groupby("truth"):
            rows.append(
                (
                    site,
                    "ruins" if truth else "roofed",
                    len(own),
                    own["damaged"].sum(),
                    own["damaged"].isna().sum(),
                )
            )
    print_table(("Drone cloud", "Outlines", "Count", "Flagged", "Unassessed"), rows)


PARTS = {part.__name__: part for part in (sites, families, conditions, damage_shares, confidence, drones)}

if __name__ == "__main__":
    for name in sys.argv[1:] or PARTS:
        PARTS[name]()
