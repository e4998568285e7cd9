"""Finding buildings with no footprints: python -m benchmarks.finding [labelled unlabelled empty_land cost]

``labelled`` needs finders that have not seen each site. It fits them once, which takes about half an hour,
and keeps them in the folder that GPU_ROOF_MODELS names, or else in build/models.
"""

import os
import resource
import tempfile
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

import geopandas as gpd
import numpy as np
import shapely

import gpu_roof
from benchmarks.field_trials import model_without
from benchmarks.outlines import SMALLEST, tally
from benchmarks.scale import write_city
from benchmarks.sites import SITES, data_folder
from benchmarks.timing import print_table, run_command, run_trials
from gpu_roof.cloud.outlines import classified_outlines, share_under
from gpu_roof.cloud.points import BUILDING, Cloud
from gpu_roof.io.finder_model import SHIPPED
from gpu_roof.io.models import write_array_model, write_json_model
from gpu_roof.journal import Journal
from gpu_roof.options import Reading, Running
from gpu_roof.pipeline.footprints_from_cloud import footprints_from_cloud
from gpu_roof.pipeline.inputs import open_inputs
from gpu_roof.pipeline.self_test.run import self_test
from gpu_roof.simulation.damage import field_damage
from gpu_roof.simulation.field.conditions import FieldConditions
from gpu_roof.simulation.field.survey import as_surface
from gpu_roof.simulation.landscape import districts, plants, terrain, things
from gpu_roof.simulation.landscape.scene import simulate_landscape
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.town import simulate_town
from gpu_roof.streaming.checkpoints import Checkpoints
from gpu_roof.streaming.tile_index import TileIndex
from gpu_roof.streaming.workers import start_workers
from gpu_roof.workflows.scenes import RealScene
from gpu_roof.workflows.training.finder.examples import with_trusted_outlines
from gpu_roof.workflows.training.finder.recipe import Recipe

HALVES = (
    ("lidar/delft", "lidar/ign-village", "world/new-zealand"),
    ("lidar/ign-block", "world/indiana", "world/sao-paulo", "world/vietnam"),
)
"""The shipped finder is fitted on both. Each is tried with one that was fitted on the other alone."""
NEVER_FITTED = ("lidar/dutch-roofs", "world/arizona", "world/england")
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


def axel_outlines(scene: RealScene) -> np.ndarray:
    """They are not assessed, as one outline may hold a whole orchard and take minutes."""
    journal = Journal(quiet=True)
    inputs = open_inputs(wiped(scene.cloud), None, Reading(crs=scene.crs, finder="axel"), journal)
    with start_workers(Running(), journal, self_test) as workers:
        return footprints_from_cloud(
            inputs, TileIndex(inputs.surveys, Checkpoints(), journal), workers
        ).outlines


def site_counts(site: str) -> dict[str, np.ndarray]:
    """Counts that can be added up over sites."""
    scene = with_trusted_outlines(read_site(site))[0]
    models = {"finder": finder_without(site), "model": triage_without(site)}
    classed = (scene.cloud.classes == BUILDING).any()
    built = classified_outlines(scene.cloud, 1) if classed else scene.outlines
    # Maps reach past the survey.
    surveyed = shapely.within(shapely.centroid(scene.outlines), shapely.box(*scene.cloud.bounds()))
    counted = surveyed & (shapely.area(scene.outlines) >= SMALLEST)
    intact, town = assessed(scene.cloud, scene.crs, **models), scene.damaged(0.2, SEED, quake=field_damage)
    shaken = assessed(town.cloud, scene.crs, **models)
    buildings, ruins = scene.outlines[counted], scene.outlines[counted & (town.buildings["damaged"] == 1)]
    found, by_axel = intact.geometry.to_numpy(), axel_outlines(scene)

    def under(shapes: np.ndarray, cover: np.ndarray) -> int:
        return int((share_under(shapes, cover) >= 0.5).sum())

    return {
        "intact": np.array(
            [len(buildings), under(buildings, found), len(flagged(intact)), intact["damaged"].isna().sum()]
        ),
        "ruins": np.array(
            [len(ruins), under(ruins, shaken.geometry.to_numpy()), under(ruins, flagged(shaken))]
        ),
        "learnt": tally(found, built),
        "axel": tally(by_axel, built),
    }


def labelled() -> None:
    MODELS.mkdir(parents=True, exist_ok=True)
    counts = {Path(site).name: site_counts(site) for site in (*HALVES[0], *HALVES[1], *NEVER_FITTED)}
    counts["all"] = {name: sum(own[name] for own in counts.values()) for name in counts["delft"]}
    detection, quality = [], []
    for site, own in counts.items():
        (buildings, outlined, false, unjudged), (ruins, *found) = own["intact"], own["ruins"]
        rates = (f"{100 * count / buildings:.1f}" for count in (false, unjudged))
        shares = (f"{count / ruins:.0%}" if ruins else "" for count in found)
        detection.append((site, buildings, f"{outlined / buildings:.1%}", *rates, ruins, *shares))
        quality.append(
            (site, *(f"{share:.1%}" for name in ("learnt", "axel") for share in qualities(own[name])))
        )
    intact = "Buildings", "Outlined", "False flags per 100", "Not analysed per 100"
    print_table(("Site", *intact, "Ruins", "Outlined", "Flagged"), detection)
    print_table(("Site", "By object", "By area", "Axel: by object", "Axel: by area"), quality)


def qualities(counts: np.ndarray) -> tuple[float, float]:
    sound, false, _, missed, common, union = counts
    return sound / (sound + false + missed), common / union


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
    town, rows = simulate_town(TownPlan(seed=1, buildings=1000)), []
    with tempfile.TemporaryDirectory() as one, tempfile.TemporaryDirectory() as ten:
        surveys = {"Simulated town, 4 tiles": write_city(town, 1, Path(one))}
        for site in ("vietnam", "new-zealand"):
            surveys[site] = [data_folder("world") / site / name for name in ("dsm.tif", "footprints.gpkg")]
        for name, (survey, footprints) in surveys.items():
            given, found = cpu_and_peak(survey, "--footprints", footprints), cpu_and_peak(survey)
            rows.append(
                (name, f"{given[0]:.1f}", f"{found[0]:.1f}", f"{found[0] / given[0]:.2f}×", f"{found[1]:.2f}")
            )
        peak = cpu_and_peak(write_city(town, 10, Path(ten))[0])[1]
    print_table(("Survey", "CPU seconds with footprints", "Without", "Ratio", "Peak GB without"), rows)
    print(
        f"Ten times the town's tiles take {peak / float(rows[0][-1]):.2f}× the memory. Targets: 2× and 1.3×."
    )


if __name__ == "__main__":
    run_trials(labelled, unlabelled, empty_land, cost)
