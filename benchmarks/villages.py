"""The heights method on simulated villages that it was not fitted on, and on real intact roofs.

python -m benchmarks.villages [simulated] [real]
"""

import tempfile
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import gpu_roof
from benchmarks.sites import data_folder, drone_sites
from benchmarks.timing import print_table, run_command, run_trials
from gpu_roof.grades import CONDITIONS, SLIGHT
from gpu_roof.simulation.drone.scene import simulate_flight
from gpu_roof.simulation.plan import FLIGHT
from tests.rasters import write_dsm_and_ortho

TRAINING = ("--buildings", 250, "--density", 100, "--seed", 1101)
"""As many as the paper trains on."""
VILLAGES = {
    "190 points/m², 2 cm noise": replace(FLIGHT, buildings=80, density=190, seed=4021),
    "290 points/m², 3 cm": replace(FLIGHT, buildings=50, density=290, noise=0.03, seed=4022),
    "100 points/m², 4 cm": replace(FLIGHT, buildings=100, density=100, noise=0.04, seed=4023),
    "40 points/m², 3 cm": replace(FLIGHT, buildings=120, density=40, noise=0.03, seed=4024),
}


def count_holes(found: gpd.GeoDataFrame, truth: gpd.GeoDataFrame) -> np.ndarray:
    """Hits, outlines and true holes. An outline that overlaps a hole is a hit, but only once for each."""
    pairs = found.sindex.query(truth.geometry, "intersects")
    return np.array([min(len(set(side)) for side in pairs), len(found), len(truth)])


def cells(right: np.ndarray, holes: np.ndarray) -> list[str]:
    """From whether each building's grades and roof type are right (B, 3), and the counts of holes."""
    shares = *np.nanmean(right, axis=0), *(holes[0] / holes[1:])
    return [str(len(right)), *(f"{share:.1%}" for share in shares)]


def simulated() -> None:
    rows, tables, totals = [], [], []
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
            if plan.density <= 100:
                cloud = town.cloud.take(
                    ~shapely.contains_xy(town.holes.union_all(), *town.cloud.xyz[:, :2].T)
                )
                sources["The same, with no points in its holes"] = sources[title] | {"cloud": cloud}
            for label, source in sources.items():
                learnt, paper = (
                    gpu_roof.assess(footprints=outlines, method="heights", model=m, **source)
                    for m in (model, None)
                )
                whole = truth["condition"].isin([CONDITIONS[0], SLIGHT])
                typed = np.where(whole, learnt.table["roof_type"] == truth["roof"], np.nan)
                graded = [result.table["condition"] == truth["condition"] for result in (learnt, paper)]
                right, holes = np.column_stack([*graded, typed]), count_holes(learnt.holes, town.holes)
                rows.append([label, *cells(right, holes)])
                if label == title:
                    totals.append((right, holes))
                    tables.append(
                        pd.DataFrame({"truth": truth["condition"], "found": learnt.table["condition"]})
                    )
    rights, counts = zip(*totals, strict=True)
    rows.append(["All four villages", *cells(np.vstack(rights), sum(counts))])
    headings = ["Grades, learnt", "Grades, paper's", "Roof types", "Hole precision", "Hole recall"]
    print_table(["Village", "Buildings", *headings], rows)
    table = pd.concat(tables, ignore_index=True)
    print(pd.crosstab(table["truth"], table["found"].fillna("none")).to_string())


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
    rows = []
    for name in ("england", "mexico", "peru"):  # These have no outlines, so the finder draws them.
        table = gpu_roof.assess(data_folder("world") / name, method="heights").table
        rows.append(
            [name, table["n_holes"].count(), (table["n_holes"] > 0).sum(), (table["n_gaps"] > 0).sum()]
        )
    print_table(["Site", "Roofs searched", "With a hole", "With a gap"], rows)


if __name__ == "__main__":
    run_trials(simulated, real)
