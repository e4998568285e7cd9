"""The drone method on simulated scenes that it was not fitted on, and on two real clouds.

python -m benchmarks.drone [shipped] [facades] [comparisons] [real]
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd
from sklearn.ensemble import RandomForestClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC

import gpu_roof
from benchmarks.sites import drone_sites
from benchmarks.timing import print_table, run_trials
from cpu_fallback import NumpyBackend
from gpu_roof.cloud.cover import dense_terrain
from gpu_roof.cloud.voxels import find_keys, sample_keys
from gpu_roof.journal import Journal
from gpu_roof.methods.topics.examples import Examples
from gpu_roof.methods.topics.forest import DEPTH, TREES, Forest
from gpu_roof.methods.topics.lda import fit_topics, topic_shares
from gpu_roof.methods.topics.method import load_model
from gpu_roof.methods.topics.model import WEIGHTS
from gpu_roof.methods.topics.square import FLAT_FEATURES, describe_square, square_boxes
from gpu_roof.methods.topics.words import Vocabulary
from gpu_roof.options import Reading, Running
from gpu_roof.pipeline.inputs import open_inputs
from gpu_roof.simulation.drone.scene import simulate_flight
from gpu_roof.simulation.plan import FLIGHT
from gpu_roof.simulation.town import Town
from gpu_roof.workflows.regions import find_regions
from gpu_roof.workflows.training.topics_scenes import simulated_flights

SCENES = {
    "Town, 200 points/m², 2 cm noise": (replace(FLIGHT, seed=3011), False),
    "Village, 200 points/m², 2 cm": (replace(FLIGHT, seed=3012), True),
    "Town, 100 points/m², 4 cm": (replace(FLIGHT, density=100, noise=0.04, seed=3013), False),
    "Town, 40 points/m², 3 cm, steep": (
        replace(FLIGHT, density=40, noise=0.03, slope=0.15, seed=3014),
        False,
    ),
    "Town, 150 points/m², 8 cm": (replace(FLIGHT, density=150, noise=0.08, seed=3015), False),
}
FACADES = {
    "200 points/m², 2 cm noise": replace(FLIGHT, buildings=30, damage_share=0.5, seed=3021),
    "100 points/m², 3 cm": replace(
        FLIGHT, buildings=40, damage_share=0.5, density=100, noise=0.03, seed=3022
    ),
    "50 points/m², 3 cm": replace(FLIGHT, buildings=40, damage_share=0.5, density=50, noise=0.03, seed=3023),
}
"""Towns in which half of the houses have spalled, and nothing else is damaged."""
BACKEND = NumpyBackend()


def unseen_scenes() -> Iterator[Town]:
    return (simulate_flight(plan, village) for plan, village in SCENES.values())


def shipped() -> None:
    rows, tables = [], []
    for name, town in zip(SCENES, unseen_scenes(), strict=True):
        journal, crs = Journal(quiet=True), town.buildings.crs
        inputs = open_inputs(town.cloud, None, Reading(crs=crs), journal)
        found, truth = (
            find_regions(inputs, load_model(None), Running(), journal).label(town.cloud),
            town.labels,
        )
        both = (found >= 0) & (truth >= 0)
        hits = (both & (found == 1) & (truth == 1)).sum()
        table = gpu_roof.assess(town.cloud, town.buildings[["geometry"]], method="topics", crs=crs).table
        tables.append(table.assign(family=town.buildings["damage"]))
        figures = [
            ((found >= 0) == (truth >= 0)).mean(),
            (found == truth)[both].mean(),
            hits / (found == 1).sum(),
            hits / (truth == 1).sum(),
            (found == truth).mean(),
        ]
        flagged, damaged = (
            table["damaged"].fillna(0).to_numpy() == 1,
            town.buildings["damaged"].to_numpy() == 1,
        )
        counts = (f"{flagged[kind].sum()} of {kind.sum()}" for kind in (damaged, ~damaged))
        rows.append([name, *(f"{figure:.1%}" for figure in figures), *counts])
    headings = ["Building points", "Damage", "Precision", "Recall", "All three labels"]
    print_table(["Scene", *headings, "Damaged buildings flagged", "Intact flagged"], rows)
    print_table(
        ["Damage", "Flagged", "Median `roof_dmg`", "Median `facade_dmg`"],
        (
            [
                name,
                f"{g['damaged'].sum()} of {len(g)}",
                *(f"{g[c].median():.0%}" for c in ("roof_dmg", "facade_dmg")),
            ]
            for name, g in pd.concat(tables).groupby("family")
        ),
    )


def facades() -> None:
    tables = {}
    for name, plan in FACADES.items():
        town = simulate_flight(plan, shares={"spalling": 1.0})
        tables[name] = gpu_roof.assess(town.cloud, town.buildings, method="topics").table
    rows = []
    for name, table in (tables | {"All three": pd.concat(tables.values())}).items():
        groups = [table[table["damage"] == family] for family in ("spalling", "none")]
        counts = (f"{group['damaged'].sum()} of {len(group)}" for group in groups)
        rows.append([name, *counts, table["damaged"].isna().sum(), f"{groups[0]['facade_dmg'].median():.0%}"])
    print_table(
        ["Town", "Spalled flagged", "Sound flagged", "Unassessed", "Median `facade_dmg`, spalled"], rows
    )


def examples_of(town: Town, refine: bool) -> list[Examples]:
    cloud, terrain, parts = town.cloud, dense_terrain([town.cloud]), []
    for box in square_boxes(np.r_[cloud.xyz.min(axis=0)[:2], cloud.xyz.max(axis=0)[:2]][None]):
        square = describe_square(lambda _: [cloud], box, terrain, BACKEND, refine)
        if square and len(square.rows):
            tally, place = (
                np.zeros((len(square.samples) + 1, 3)),
                find_keys(square.samples.keys, sample_keys(cloud.xyz), np),
            )
            np.add.at(tally, (place, town.labels), 1)
            parts.append(Examples.of(square, tally[:-1, :2], BACKEND))
    return parts


def described(train: Examples, test: Examples, columns: slice) -> tuple[list[np.ndarray], list[np.ndarray]]:
    """The shares of words, and of topics, in each set, from these columns of the features."""
    rng = np.random.default_rng(0)
    vocabulary = Vocabulary.fit(train.features[:, columns], WEIGHTS[columns], rng)
    counts = [
        vocabulary.count(e.features[:, columns], e.supervoxel, len(e.size), BACKEND) for e in (train, test)
    ]
    topics = fit_topics(counts[0], rng)
    return [c / c.sum(axis=1, keepdims=True) for c in counts], [topic_shares(c, topics, np) for c in counts]


def variants(train: Examples, test: Examples, every: bool) -> Iterator[tuple[str, np.ndarray]]:
    """The share of each test supervoxel that each variant calls damaged."""

    def forest(seen: np.ndarray, unseen: np.ndarray) -> np.ndarray:
        return Forest.fit(seen, train.damaged, train.weight).votes(unseen) > 0.5

    words, topics = described(train, test, np.s_[:])
    yield (
        "Topics and summary",
        forest(*(np.hstack([t, e.summary]) for t, e in zip(topics, (train, test), strict=True))),
    )
    yield "The paper's: topics, forest", forest(*topics)
    if not every:
        return
    yield "Summary alone", forest(train.summary, test.summary)
    yield (
        "Topics, SVM",
        make_pipeline(StandardScaler(), SVC(C=10)).fit(topics[0], train.damaged).predict(topics[1]),
    )
    yield "Bag of words, forest", forest(*words)
    yield "Topics of 2D features", forest(*described(train, test, np.s_[: len(FLAT_FEATURES)])[1])
    yield "Topics of 3D features", forest(*described(train, test, np.s_[len(FLAT_FEATURES) :])[1])
    some = np.random.default_rng(0).permutation(len(train.features))[:150_000]
    single = RandomForestClassifier(TREES, max_depth=DEPTH, n_jobs=-1, random_state=0)
    single.fit(train.features[some], train.damaged[train.supervoxel[some]])
    yield "Single points, forest", np.bincount(test.supervoxel, single.predict(test.features)) / test.size


def comparisons() -> None:
    figures: dict[str, list[str]] = {}
    for refine in (True, False):
        train, test = (
            Examples.join([part for town in towns for part in examples_of(town, refine)])
            for towns in (simulated_flights(), unseen_scenes())
        )
        for name, share in [
            *variants(train, test, refine),
            ("Best possible for these supervoxels", test.damaged),
        ]:
            right = (test.tally * np.column_stack([1.0 - share, share])).sum() / test.tally.sum()
            figures.setdefault(name, ["", ""])[not refine] = f"{right:.1%}"
    print_table(["Variant", "Refined", "Not refined"], [[name, *pair] for name, pair in figures.items()])


def real() -> None:
    rows = []
    for name, cloud, outlines in drone_sites():
        table = gpu_roof.assess(cloud, outlines, method="topics").table
        for state, group in table.groupby("state"):
            judged = group.dropna(subset="roof_dmg")
            share = np.average(judged["roof_dmg"], weights=judged.geometry.area)
            span = f"{judged['roof_dmg'].min():.0%} to {judged['roof_dmg'].max():.0%}"
            flagged = f"{group['damaged'].sum()} of {group['damaged'].count()}"
            rows.append([f"{name}, {state}", len(group), f"{share:.1%}", span, flagged])
    print_table(["Outlines", "Number", "Roof flagged", "By building", "Flagged"], rows)


if __name__ == "__main__":
    run_trials(shipped, facades, comparisons, real)
