"""Footprints from imagery against labels, on cities that the model was not fitted on; and time and memory.

python -m benchmarks.imagery [unaided] [drawn] [sensors] [chain] [scale]

A model is fitted without each city, which takes a quarter of an hour in all. They are kept in the folder
that GPU_ROOF_MODELS names.
"""

import os
import tempfile
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
import shapely
from skimage.filters import threshold_otsu

import gpu_roof
from benchmarks.sites import data_folder, drone_sites
from benchmarks.timing import print_table, run_command, run_trials
from gpu_roof.cloud.outlines import outline_numbers, share_under
from gpu_roof.cloud.points import Cloud
from gpu_roof.cloud.raster import Grid
from gpu_roof.imagery.building_index import building_index
from gpu_roof.imagery.layers import PIXEL
from gpu_roof.imagery.model import ImageModel
from gpu_roof.io.image_model import read_image_model
from gpu_roof.io.images import open_images
from gpu_roof.io.models import write_array_model
from gpu_roof.io.surveys.las import open_las
from gpu_roof.journal import Journal
from gpu_roof.options import Reading, Running
from gpu_roof.workflows.footprints_from_images import extract_footprints
from gpu_roof.workflows.image_windows import read_layers
from gpu_roof.workflows.scenes import RealScene
from gpu_roof.workflows.standing_buildings import LaterSurvey
from gpu_roof.workflows.training.footprints.recipe import Recipe
from gpu_roof.workflows.training.footprints.sites import MappedSite
from tests.rasters import write_dsm_and_ortho

CITIES = {"Rio": "spacenet1-rio", "Atlanta": "spacenet4-atlanta", "Kampala": "oam-kampala"}
DRAWN, SMALLEST_DRAWN, AWAY = 20, 25.0, 5.0
"""How many outlines are given; their least area in m²; and the metres round them that are not scored."""
INDEX_LENGTHS = (5, 84)
"""Of the paper's building index, in pixels."""
QUIET = Journal(quiet=True)
RECIPE = Recipe(1.0, QUIET)

Scores = tuple[float, float, float]


@dataclass
class City:
    name: str

    def __post_init__(self) -> None:
        self.site = MappedSite.from_folder(data_folder("imagery") / CITIES[self.name], QUIET)
        self.crs = self.site.images[0].working_crs.crs
        self.tiles = [
            (grid := Grid.over(image.box, PIXEL), read_layers([image], grid)) for image in self.site.images
        ]
        self.truth = self.pixels(self.site.outlines)

    def pixels(self, shapes: np.ndarray) -> np.ndarray:
        """Whether each pixel that has data is in one of ``shapes``."""
        return np.concatenate(
            [outline_numbers(shapes, grid)[layers.valid] > 0 for grid, layers in self.tiles]
        )

    def found(self, **options) -> np.ndarray:
        table = extract_footprints(self.site.images, QUIET, model=model_without(self.name), **options)
        return self.pixels(table.geometry.to_numpy())

    def some_outlines(self, seed: int) -> np.ndarray:
        """Those that a user might draw: a random few that the images show."""
        shown = np.concatenate(
            [outline_numbers(self.site.outlines, grid)[layers.valid] for grid, layers in self.tiles]
        )
        large = np.flatnonzero(np.bincount(shown)[1:] * PIXEL**2 >= SMALLEST_DRAWN)
        return self.site.outlines[np.random.default_rng(seed).choice(large, DRAWN, replace=False)]


city = cache(City)


@cache
def found_unaided(name: str) -> np.ndarray:
    return city(name).found()


@cache
def examples_of(name: str) -> list:
    return RECIPE.examples_of(city(name).site)


@cache
def model_without(name: str) -> ImageModel:
    folder = os.environ.get("GPU_ROOF_MODELS")
    path = Path(folder or "", f"footprints-without-{name.lower()}.npz")
    if folder and path.exists():
        return read_image_model(path)
    model = RECIPE.fit([(CITIES[other], examples_of(other)) for other in CITIES if other != name])
    if folder:
        write_array_model(model.to_arrays(), path)
    return model


def scores(found: np.ndarray, truth: np.ndarray) -> Scores:
    hits = (found & truth).sum()
    return hits / max(found.sum(), 1), hits / truth.sum(), 2 * hits / (found.sum() + truth.sum())


def print_scores(headings: list[str], by_city: dict[str, list[Scores]]) -> None:
    rows = by_city | {"Mean": np.mean(list(by_city.values()), axis=0)}
    print("Precision / recall / F1, by pixel")
    cells = [[name, *("{:.0%} / {:.0%} / {:.2f}".format(*own) for own in row)] for name, row in rows.items()]
    print_table(["City", *headings], cells)


def unaided() -> None:
    rows = {}
    for name in CITIES:
        truth, tiles = city(name).truth, city(name).tiles
        index = np.concatenate(
            [building_index(np.exp(own.brightness), *INDEX_LENGTHS)[own.valid] for _, own in tiles]
        )
        cuts = np.quantile(index, np.linspace(0.02, 0.99, 98))
        best = max((scores(index > cut, truth) for cut in cuts), key=lambda figures: figures[2])
        rows[name] = [scores(found_unaided(name), truth), scores(index > threshold_otsu(index), truth), best]
    print_scores(["`footprints`", "Index, Otsu's threshold", "Index, best threshold in hindsight"], rows)


def drawn(draws: int = 2) -> None:
    rows = {}
    for name in CITIES:
        own, trials = city(name), []
        for seed in range(draws):
            outlines = own.some_outlines(seed)
            with tempfile.TemporaryDirectory() as folder:
                gpd.GeoSeries(outlines, crs=own.crs).to_file(path := Path(folder, "drawn.gpkg"))
                adapted = own.found(examples=path)
            away = ~own.pixels(shapely.buffer(outlines, AWAY))
            trials.append([scores(found[away], own.truth[away]) for found in (found_unaided(name), adapted)])
        rows[name] = np.mean(trials, axis=0).tolist()
    print_scores(["Unaided, on the same pixels", f"With {DRAWN} outlines"], rows)


def sensors() -> None:
    """Rotterdam has no labels, so outlines are compared with each other."""
    folder = data_folder("imagery") / "spacenet6-rotterdam-pan-ms"
    pair = open_images([folder / "pan1.tif", folder / "ms1.tif"])
    for image, other in (pair, pair[::-1]):
        grid = Grid.over(image.box, PIXEL)
        own, taught = (
            outline_numbers(extract_footprints([image], QUIET, teachers).geometry.to_numpy(), grid) > 0
            for teachers in (None, [other])
        )
        print(f"{image.path.name}: F1 {scores(taught, own)[2]:.3f} between its own clusters and the other's")


def chain(quakes: int = 3) -> None:
    """An orthophoto made from each real drone cloud, its outlines, and then the default assessment."""
    rows, ruin_rows = [], []
    for name, path, labelled in drone_sites():
        roofs = labelled[labelled["state"] == "roofed"]
        with tempfile.TemporaryDirectory() as folder:
            cloud = Cloud.join(list(open_las(path).read()))
            images = open_images([write_dsm_and_ortho(cloud, labelled.crs, Path(folder))[1]])
            plain = extract_footprints(images, QUIET)
            corrected = extract_footprints(images, QUIET, survey=LaterSurvey(path, Reading(), Running()))
            for how, found in (("Image", plain), ("Image and `--survey`", corrected)):
                ours, theirs = found.union_all(), roofs.union_all()
                shares = (f"{(ours & theirs).area / whole.area:.0%}" for whole in (ours, theirs))
                table = gpu_roof.assess(path, found).table
                verdicts = table["damaged"].eq(1).sum(), table["grade"].eq("Not Analysed").sum()
                rows.append([name, how, *shares, len(found), *verdicts])
            roofs.to_file(Path(folder, "roofs.gpkg"))
            scene = RealScene.read(path, Path(folder, "roofs.gpkg"), Reading(), QUIET)
            ruin_rows.append([name, *sum(_after_quake(scene, images, plain, seed) for seed in range(quakes))])
    print_table(["Site", "Outlines from", "Precision", "Recall", "Outlines", "Flagged", "Not analysed"], rows)
    print("With simulated damage")
    print_table(
        ["Site", "Ruins", "Outlined", "Outlined with `--survey`", "Flagged", "Flagged with `--survey`"],
        ruin_rows,
    )


def _after_quake(scene: RealScene, images: list, plain: gpd.GeoDataFrame, seed: int) -> np.ndarray:
    """The ruins; those mostly outlined, without and with the survey; and those flagged, likewise."""
    town = scene.damaged(0.35, seed, density=20)
    ruins, crs = town.buildings.geometry[town.buildings["damaged"] == 1].to_numpy(), scene.crs.to_wkt()
    corrected = extract_footprints(images, QUIET, survey=LaterSurvey(town.cloud, Reading(crs=crs), Running()))
    tables = [gpu_roof.assess(town.cloud, found, crs=crs).table for found in (plain, corrected)]
    covers = [*tables, *(table[table["damaged"].eq(1).fillna(False)] for table in tables)]
    return np.array(
        [len(ruins), *((share_under(ruins, own.geometry.to_numpy()) > 0.5).sum() for own in covers)]
    )


def scale(sides: tuple[int, ...] = (2000, 4000)) -> None:
    """On one Rio tile, mirrored over and over."""
    with rasterio.open(
        data_folder("imagery") / "spacenet1-rio/images/3band_013022223130_Public_img54.tif"
    ) as tile:
        town = tile.read()
    rows = []
    for size in sides:
        with tempfile.TemporaryDirectory() as folder:
            path, place = Path(folder, "town.tif"), rasterio.Affine(0.5, 0, 650_000, 0, -0.5, 7_470_000)
            with rasterio.open(path, "w", "GTiff", size, size, 3, "EPSG:32723", place, "uint8") as raster:
                raster.write(np.pad(town, [(0, 0), *((0, size - n) for n in town.shape[1:])], "symmetric"))
            before = os.times()
            _, peak = run_command(
                "footprints", path, "--out", path.with_suffix(".gpkg"), "--map", path.with_suffix(".png")
            )
            after = os.times()
        seconds = after.children_user + after.children_system - before.children_user - before.children_system
        rows.append([f"{size:,} × {size:,}", f"{seconds:.0f}", f"{peak:.2f} GB"])
    print_table(["Pixels", "CPU seconds", "Peak memory"], rows)


if __name__ == "__main__":
    run_trials(unaided, drawn, sensors, chain, scale)
