"""The heights method on simulated villages that it was not fitted on, and on real intact roofs.

python -m benchmarks.villages [simulated] [real]
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd

import gpu_roof
from benchmarks.sites import drone_sites
from benchmarks.timing import print_table, run_command, run_trials
from gpu_roof.grades import CONDITIONS, SLIGHT
from gpu_roof.simulation.drone.scene import simulate_flight
from gpu_roof.simulation.plan import FLIGHT
from tests.rasters import write_dsm_and_ortho

TRAINING = ("--buildings", 250, "--density", 100, "--seed", 1101)
"""As many as the paper trains on."""
VILLAGES = {
    "190 points/m², 2 cm noise": replace(FLIGHT, buildings=150, density=190, seed=4011),
    "290 points/m², 3 cm": replace(FLIGHT, buildings=120, density=290, noise=0.03, seed=4012),
    "100 points/m², 4 cm": replace(FLIGHT, buildings=150, density=100, noise=0.04, seed=4013),
    "40 points/m², 3 cm": replace(FLIGHT, buildings=150, density=40, noise=0.03, seed=4014),
}


def hole_figures(found: gpd.GeoDataFrame, truth: gpd.GeoDataFrame) -> list[str]:
    """A true hole is found if an outline overlaps it, and only one outline can be right for it."""
    pairs = found.sindex.query(truth.geometry, "intersects")
    hits = min(len(set(side)) for side in pairs)
    return [f"{hits / len(found):.0%}", f"{hits / len(truth):.0%}"]


def simulated() -> None:
    rows, tables = [], []
    with tempfile.TemporaryDirectory() as name:
        folder, model = Path(name), Path(name, "model.json")
        run_command("simulate", folder, "--kind", "village", *TRAINING)
        labelled = "--footprints", folder / "footprints.gpkg", "--labels", folder / "truth.csv"
        run_command("train", "heights", folder / "cloud.laz", *labelled, "--out", model)
        print(model.read_text())
        for title, plan in VILLAGES.items():
            town = simulate_flight(plan, village=True)
            truth, outlines = town.buildings, town.buildings[["geometry"]]
            sources = {title: {"cloud": town.cloud, "crs": truth.crs}}
            if not rows:
                dsm, ortho = write_dsm_and_ortho(town.cloud, truth.crs, folder)
                sources["The same, as a DSM and an orthophoto"] = {"cloud": dsm, "ortho": ortho}
                example = town.holes[town.holes.area > 1].iloc[:3]
                sources["The same, with three example holes"] = sources[title] | {"hole_example": example}
            for label, source in sources.items():
                learnt, paper = (
                    gpu_roof.assess(footprints=outlines, method="heights", model=m, **source)
                    for m in (model, None)
                )
                right = [
                    f"{(a.table['condition'] == truth['condition']).mean():.1%}" for a in (learnt, paper)
                ]
                whole = truth["condition"].isin([CONDITIONS[0], SLIGHT])
                typed = (learnt.table["roof_type"] == truth["roof"])[whole].mean()
                rows.append(
                    [label, len(truth), *right, *hole_figures(learnt.holes, town.holes), f"{typed:.0%}"]
                )
                if label == title:
                    tables.append(
                        pd.DataFrame({"truth": truth["condition"], "found": learnt.table["condition"]})
                    )
    headings = ["Grades, learnt", "Grades, paper's", "Hole precision", "Hole recall", "Roof types"]
    print_table(["Village", "Buildings", *headings], rows)
    table = pd.concat(tables, ignore_index=True)
    print(pd.crosstab(table["truth"], table["found"].fillna("none")).to_string())
    print(f"All: {np.mean(table['truth'] == table['found']):.1%}")


def real() -> None:
    rows = []
    for name, cloud, outlines in drone_sites():
        table = gpu_roof.assess(cloud, outlines, method="heights").table
        for state, group in table.groupby("state"):
            counts = [(group["condition"] == condition).sum() for condition in CONDITIONS]
            rows.append(
                [f"{name}, {state}", len(group), *counts, group["n_holes"].count(), group["n_holes"].sum()]
            )
    print_table(["Outlines", "Number", *CONDITIONS, "Searched for holes", "Holes"], rows)


if __name__ == "__main__":
    run_trials(simulated, real)
