"""Finding buildings: python -m benchmarks.finding [labelled axel unlabelled empty_land cost]

``labelled`` needs finders that have not seen each site. It fits them once, which takes about half an hour,
and keeps them in the folder that GPU_ROOF_MODELS names, or else in build/models.
"""

import os
import resource
import tempfile
import time
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

import gpu_roof
from benchmarks import surveys
from benchmarks.field_trials import kept, model_without
from benchmarks.outlines import SMALLEST, tally
from benchmarks.sites import SITES, data_folder
from benchmarks.timing import print_table, run_command, run_trials
from gpu_roof.cloud.outlines import classified_outlines, share_under
from gpu_roof.cloud.points import BUILDING, Cloud
from gpu_roof.io.finder_model import SHIPPED
from gpu_roof.io.models import write_array_model, write_json_model
from gpu_roof.journal import Journal
from gpu_roof.options import Reading, Running
from gpu_roof.pipeline.footprints_from_cloud import find_outlines
from gpu_roof.pipeline.inputs import open_inputs
from gpu_roof.pipeline.self_test.run import self_test
from gpu_roof.simulation.damage import KIND_OF, WHOLE_COLLAPSES, field_damage
from gpu_roof.simulation.field.conditions import FieldConditions
from gpu_roof.simulation.field.survey import as_surface
from gpu_roof.simulation.landscape import districts, plants, terrain, things
from gpu_roof.simulation.landscape.scene import simulate_landscape
from gpu_roof.streaming.checkpoints import Checkpoints
from gpu_roof.streaming.tile_index import TileIndex
from gpu_roof.streaming.workers import start_workers
from gpu_roof.workflows.scenes import RealScene
from gpu_roof.workflows.training.finder.examples import with_trusted_outlines
from gpu_roof.workflows.training.finder.recipe import Recipe

HALVES = (
    ("lidar/delft", "lidar/dutch-roofs", "lidar/ign-village", "world/new-zealand"),
    ("lidar/ign-block", "world/indiana", "world/sao-paulo", "world/vietnam"),
)
"""The shipped finder is fitted on both. Each is tried with one that was fitted on the other alone."""
NEVER_FITTED = ("world/arizona", "world/england")
LABELLED = (*HALVES[0], *HALVES[1], *NEVER_FITTED)
UNLABELLED = (
    "world/madrid/cloud.laz",
    "world/mexico/cloud.laz",
    "world/peru/cloud.laz",
    "uav/portugal/village.laz",
)
MODELS = Path(os.environ.get("GPU_ROOF_MODELS", "build/models"))
SOFT_DSM = FieldConditions(dsm_cell=0.5, dsm_blur=0.25)
SEED = 200_000
"""Far above those of the fit."""
FEWEST_RUINS = 10
"""Of a site that counts in the mean of the sites."""


def read_site(site: str) -> RealScene:
    return RealScene.from_folder(data_folder(site), Journal(quiet=True))


@cache
def recipe() -> Recipe:
    return Recipe(1, Journal(quiet=True))


def finder_without(site: str) -> Path:
    """The file of a finder that has not seen ``site``."""
    if site in NEVER_FITTED:
        return SHIPPED
    half = int(site in HALVES[0])
    path = MODELS / f"finder-of-half-{half}.npz"
    if not path.exists():
        sites = [(scene.name, recipe().examples_of(scene)) for scene in map(read_site, HALVES[half])]
        write_array_model(recipe().fit(sites).to_arrays(), path)
    return path


def triage_without(site: str) -> Path | None:
    """The file of a triage model that has not seen ``site``, or None if the shipped one has not."""
    name = Path(site).name
    if name not in SITES:
        return None
    path = MODELS / f"triage-without-{name}.json"
    write_json_model(model_without(name).to_json(), path)
    return path


def wiped(cloud: Cloud) -> Cloud:
    return replace(cloud, classes=0 * cloud.classes)


def assessed(cloud: Cloud, crs: object, **options: object) -> gpd.GeoDataFrame:
    """The result with classes wiped and no footprints. It is empty if nothing was found."""
    try:
        return gpu_roof.assess(wiped(cloud), crs=crs, force=True, **options).table
    except gpu_roof.GpuRoofError as error:
        if "no building was found" not in str(error):
            raise
        return gpd.GeoDataFrame({"damaged": []}, geometry=[])


def flagged(table: gpd.GeoDataFrame) -> np.ndarray:
    return table.geometry.to_numpy()[table["damaged"].fillna(0).to_numpy() == 1]


def found_outlines(scene: RealScene, finder: str) -> tuple[np.ndarray, float]:
    """With the processor seconds that finding took. They are not assessed: one of Axel's may take minutes."""
    journal = Journal(quiet=True)
    inputs = open_inputs(wiped(scene.cloud), None, Reading(crs=scene.crs, finder=finder), journal)
    with start_workers(Running(), journal, self_test) as workers:
        start = time.process_time()
        outlines = find_outlines(inputs, TileIndex(inputs.surveys, Checkpoints(), journal), workers)[0]
        return outlines, time.process_time() - start


def site_trial(site: str) -> tuple[pd.DataFrame, np.ndarray]:
    """What became of each building of a site, intact and after an earthquake. Then, of the intact survey, the
    outlines that are flagged, those that are not analysed, and their ``tally``.
    """
    scene = with_trusted_outlines(read_site(site))[0]
    finder, model, outlines = finder_without(site), triage_without(site), scene.outlines
    town = scene.damaged(0.2, SEED, quake=field_damage)
    intact, shaken = (
        assessed(cloud, scene.crs, finder=finder, model=model) for cloud in (scene.cloud, town.cloud)
    )
    given = assessed(town.cloud, scene.crs, footprints=town.buildings[["geometry"]], model=model)
    buildings = {
        "site": Path(site).name,
        "damage": town.buildings["damage"].to_numpy(),
        "outlined": share_under(outlines, intact.geometry.to_numpy()) >= 0.5,
        "outlined after": share_under(outlines, shaken.geometry.to_numpy()) >= 0.5,
        "flagged": share_under(outlines, flagged(shaken)) >= 0.5,
        "flagged with footprints": given["damaged"].fillna(0).to_numpy() == 1,
    }
    # Maps reach past the survey.
    surveyed = shapely.within(shapely.centroid(outlines), shapely.box(*scene.cloud.bounds()))
    counts = np.r_[
        len(flagged(intact)), intact["damaged"].isna().sum(), tally(intact.geometry.to_numpy(), built(scene))
    ]
    return pd.DataFrame(buildings)[surveyed & (shapely.area(outlines) >= SMALLEST)], counts


def labelled() -> None:
    MODELS.mkdir(parents=True, exist_ok=True)
    trials = {
        Path(site).name: kept(f"finding-{Path(site).name}", partial(site_trial, site)) for site in LABELLED
    }
    every = pd.concat([table for table, _ in trials.values()])
    trials["all"] = every, sum(counts for _, counts in trials.values())
    ruins, shares = every[every["damage"] != "none"], ["outlined after", "flagged", "flagged with footprints"]

    def of_ruins(own: pd.DataFrame) -> list[object]:
        return [len(own), *(f"{share:.0%}" for share in own[shares].mean())]

    rows = []
    for site, (own, counts) in trials.items():
        rates = (f"{100 * count / len(own):.1f}" for count in counts[:2])
        hit = own["damage"] != "none"
        swept = f"{own['flagged'][~hit].mean():.0%}"
        rows.append((site, len(own), f"{own['outlined'].mean():.1%}", *rates, *of_ruins(own[hit]), swept))
    means = ruins.groupby("site")[shares].mean()[ruins.groupby("site").size() >= FEWEST_RUINS]
    rows.append((f"mean of {len(means)} sites", *[""] * 5, *of_ruins(means)[1:], ""))
    after = "Ruins", "Outlined", "Flagged", "With footprints"
    intact = "Buildings", "Outlined", "False flags per 100", "Not analysed per 100"
    print_table(("Site", *intact, *after, "Intact flagged"), rows)
    kind = ruins["damage"].map(KIND_OF).where(~ruins["damage"].isin(WHOLE_COLLAPSES), "whole collapse")
    print_table(("Damage", *after), [(name, *of_ruins(own)) for name, own in ruins.groupby(kind.to_numpy())])
    print_qualities({site: counts[2:] for site, (_, counts) in trials.items()})


def axel() -> None:
    scenes = (with_trusted_outlines(read_site(site))[0] for site in LABELLED)
    tallies = {scene.name: tally(found_outlines(scene, "axel")[0], built(scene)) for scene in scenes}
    print_qualities(tallies | {"all": sum(tallies.values())})


def built(scene: RealScene) -> np.ndarray:
    """All that is building: the survey's class if it has one, as that lacks less than a map."""
    return classified_outlines(scene.cloud, 1) if (scene.cloud.classes == BUILDING).any() else scene.outlines


def print_qualities(tallies: dict[str, np.ndarray]) -> None:
    rows = [
        (site, f"{sound / (sound + false + missed):.1%}", f"{common / union:.1%}")
        for site, (sound, false, _, missed, common, union) in tallies.items()
    ]
    print_table(("Site", "By object", "By area"), rows)


def unlabelled() -> None:
    rows = []
    for name in UNLABELLED:
        path = data_folder(str(Path(name).parent)) / Path(name).name
        damaged = gpu_roof.assess(path).table["damaged"]
        rows.append(
            (
                path.parent.name,
                len(damaged),
                damaged.sum(),
                f"{damaged.sum() / len(damaged):.0%}",
                damaged.isna().sum(),
            )
        )
    print_table(("Site", "Outlines", "Flagged", "Share", "Not analysed"), rows)


def empty_land() -> None:
    """Four scenes of each kind, each of two hectares."""
    kinds = {
        "Wood": (terrain.hills, [partial(plants.wood, share=0.9)]),
        "Car park": (terrain.plain, [partial(things.car_park, reach=60)]),
        "Quarry": (terrain.quarry, []),
        "Bare hills": (terrain.hills, []),
        "Crags": (terrain.crags, []),
        "Scrub": (terrain.plain, [plants.scrub]),
    }
    rows = []
    for name, (land, furnishings) in kinds.items():
        counts = np.zeros((2, 2), dtype=int)
        for seed in range(SEED, SEED + 4):
            scene = simulate_landscape(
                seed, 141, 5, land=land, district=districts.wilderness, furnishings=furnishings
            )
            for row, cloud in enumerate(
                [scene.cloud, as_surface(scene.cloud, SOFT_DSM, np.random.default_rng(seed))]
            ):
                table = assessed(cloud, scene.buildings.crs)
                counts[row] += len(table), len(flagged(table))
        rows.append((name, *counts.ravel()))
    print_table(("8 ha of", "LiDAR: outlines", "flagged", "Soft DSM: outlines", "flagged"), rows)


def cpu_and_peak(*arguments: object) -> tuple[float, float]:
    """Processor seconds and peak gigabytes of one assessment."""
    before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
    with tempfile.TemporaryDirectory() as folder:
        peak = run_command("assess", *arguments, "--backend=numpy", "--out", Path(folder, "result.gpkg"))[1]
    return sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before, peak


def cost() -> None:
    """``benchmarks.scale`` has the memory of a city."""
    vietnam, town, rows = data_folder("world/vietnam"), surveys.town_of(surveys.TOWN), []
    for name, folder in {"Simulated town": surveys.one_file(), "vietnam": vietnam}.items():
        given, found = cpu_and_peak(folder, "--footprints", folder / "footprints.gpkg"), cpu_and_peak(folder)
        rows.append(
            (name, f"{given[0]:.1f}", f"{found[0]:.1f}", f"{found[0] / given[0]:.2f}×", f"{found[1]:.2f}")
        )
    print_table(("Survey", "CPU seconds with footprints", "Without", "Ratio", "Peak GB without"), rows)
    scene = RealScene("town", town.cloud, np.empty(0), np.empty(0), town.buildings.crs)
    seconds = min(found_outlines(scene, "learnt")[1] for _ in range(3))
    print(f"The target is 2×. Finding alone takes {seconds:.2f} CPU seconds of the town's points in memory.")


if __name__ == "__main__":
    run_trials(labelled, axel, unlabelled, empty_land, cost)
