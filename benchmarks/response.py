"""From a result to a rescue plan: python -m benchmarks.response [worksites] [days] [city]

All damage is simulated. ``days`` needs GPU_ROOF_DATA, and ``city`` needs chromium on PATH.
"""

import logging
import tempfile
import time
from dataclasses import replace
from itertools import pairwise
from pathlib import Path

import numpy as np
import pandas as pd

import gpu_roof
from benchmarks import surveys
from benchmarks.sites import real_scene
from benchmarks.timing import print_table, run_trials
from gpu_roof.response.occupancy import STOREY
from gpu_roof.response.updates import NOT_SEEN
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.town import Town, simulate_town

DAYS = (0.6, 0.3, 0.0)
"""The share of the survey, from the west, that is still missing each day. The edge cuts buildings."""


def worksites() -> None:
    """The share of the truly collapsed floor area in the first tenth of the list, beside other orders."""
    rows = []
    for seed, share, sheds in ((11, 0.1, 0.15), (12, 0.25, 0.15), (13, 0.41, 0.0)):
        plan = TownPlan(buildings=1000, damage_share=share, shed_share=sheds, seed=seed)
        town, unharmed = simulate_town(plan), simulate_town(replace(plan, damage_share=0))
        # The same plan gives the same buildings, so the town with no damage tells how high each stood.
        former = gpu_roof.assess(unharmed.cloud, unharmed.buildings).table["height"].fillna(STOREY)
        floor = town.buildings.area * np.maximum((former / STOREY).round(), 1) * town.buildings["damaged"]
        result = gpu_roof.assess(town.cloud, town.buildings[["geometry"]])
        ranked = result.worksites()["id"].to_numpy()
        by_score = result.table["score"][ranked].sort_values(ascending=False).index
        tenth = round(len(ranked) / 10)
        shares = [floor[order[:tenth]].sum() / floor.sum() for order in (ranked, by_score)]
        rows.append((f"{share:.0%}", len(ranked), *(f"{held:.0%}" for held in shares)))
    print_table(("Damaged", "Listed", "In the first tenth", "If listed by score"), rows)


def days() -> None:
    """Three days of tiles with no footprints. Each day all buildings get a note, and a third a label."""
    towns = {name: real_scene(name).damaged(0.2, seed=21) for name in ("delft", "ign-block")}
    towns["simulated"] = simulate_town(TownPlan(buildings=800, seed=21))
    rows = [(name, *_follow(town)) for name, town in towns.items()]
    print_table(("Site", "Buildings followed", "Kept their id", "Labels and notes", "Lost"), rows)


def _follow(town: Town) -> tuple[int, str, int, int]:
    x, crs, results = town.cloud.xyz[:, 0], town.buildings.crs, []
    with tempfile.TemporaryDirectory() as folder:
        previous = None
        for day, edge in enumerate(np.quantile(x, DAYS)):
            result = gpu_roof.assess(town.cloud.take(x >= edge), crs=crs, previous=previous)
            table = result.table
            table[f"note_{day}"] = "seen " + table["id"].astype(str)
            table.loc[table.index[day::3], "checked"] = (table["grade"] != "Not Analysed").astype(int)
            previous = Path(folder, f"{day}.gpkg")
            result.write(previous)
            results.append(table.set_index("id"))
    followed = kept = marks = lost = 0
    for before, after in pairwise(results):
        seen = before[before["change"] != NOT_SEEN] if "change" in before else before
        now = after.reindex(seen.index)
        # A row that is merely kept does not count: the id must be on today's outline of that building.
        in_place = now.geometry.intersection(seen.geometry).area > 0.5 * np.minimum(seen.area, now.area)
        followed, kept = followed + len(seen), kept + (in_place & (now["change"] != NOT_SEEN)).sum()
        work = pd.concat([before.filter(like="note_"), before["grade"].where(before["checked"] == 1)], axis=1)
        marks += work.notna().sum().sum()
        lost += (work.notna() & (work != after.reindex(work.index)[work.columns])).sum().sum()
    return followed, f"{kept / followed:.1%}", marks, lost


def city() -> None:
    """A report of 50,000 buildings, a tenth of them damaged: its size, and its cost to make and to use."""
    from tests.report.browser import Browser

    tiles = surveys.city(25, TownPlan(buildings=2000, damage_share=0.1, seed=1))
    with tempfile.TemporaryDirectory() as name:
        report = Path(name, "report.html")
        start = time.process_time()
        result = gpu_roof.assess(tiles, tiles / "footprints.gpkg")
        assessing, start = time.process_time() - start, time.process_time()
        result.write(report)
        writing = time.process_time() - start
        browser = Browser(Path(name, "profile"))
        try:
            start = time.perf_counter()
            browser.open(report)
            opening, start = time.perf_counter() - start, time.perf_counter()
            for _ in range(10):
                browser.press("Enter")
                browser.js("desk.drawn")
                browser.settle()
            step = (time.perf_counter() - start) / 10
            pictures = browser.js("Object.keys(data.views).length")
        finally:
            browser.close()
        counts = len(result.table), result.table["damaged"].sum(), pictures
        costs = (
            f"{report.stat().st_size / 1e6:.0f}",
            f"{opening:.1f}",
            f"{step:.2f}",
            f"{writing / assessing:.2f}×",
        )
    headings = (
        "Buildings",
        "Flagged",
        "Pictured",
        "MB",
        "Opens, s",
        "A key, s",
        "CPU time beside the assessment's",
    )
    print_table(headings, [(*(f"{count:,}" for count in counts), *costs)])


if __name__ == "__main__":
    logging.getLogger("gpu_roof").setLevel(logging.ERROR)
    run_trials(worksites, days, city)
