"""Footprints from imagery against labels, beside a threshold on the building index; and time and memory.

python -m benchmarks.imagery [accuracy] [sensors] [chain] [scale]
"""

import tempfile
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import geopandas as gpd
import numpy as np
import rasterio
from rasterio import features
from skimage.filters import threshold_otsu

import gpu_roof
from benchmarks.sites import data_folder, drone_sites
from benchmarks.timing import print_table, run_command, run_trials
from gpu_roof.cloud.points import Cloud
from gpu_roof.cloud.raster import Grid
from gpu_roof.imagery.building_index import building_index
from gpu_roof.imagery.evidence import LENGTHS
from gpu_roof.imagery.layers import PIXEL
from gpu_roof.io.images import Image, open_images
from gpu_roof.io.surveys.las import open_las
from gpu_roof.journal import Journal
from gpu_roof.workflows.footprints_from_images import extract_footprints, read_layers
from tests.rasters import write_dsm_and_ortho

TUNING_TILES = ("img52", "img54", "img56")


@dataclass
class Scene:
    name: str
    image: Image
    truth: gpd.GeoSeries

    def __post_init__(self) -> None:
        self.grid = Grid.over(self.image.box, PIXEL)
        self.layers = read_layers([self.image], self.grid)

    def mask(self, shapes: gpd.GeoSeries) -> np.ndarray:
        south, west = self.grid.origin * PIXEL
        place = rasterio.Affine(PIXEL, 0, west, 0, PIXEL, south)
        return (
            features.rasterize(shapes.to_crs(self.image.working_crs.crs), self.grid.shape, transform=place)
            > 0
        )

    def found(self, teachers: list[Image] | None = None) -> np.ndarray:
        return self.mask(extract_footprints([self.image], Journal(quiet=True), teachers).geometry)

    def held_out(self) -> np.ndarray:
        """The pixels whose labels had no part in choosing the cues and their weights."""
        north, east = np.indices(self.grid.shape) / np.array(self.grid.shape)[:, None, None]
        rules = {
            "Rio": not self.image.path.stem.endswith(TUNING_TILES),
            "Atlanta": north < 1 / 2,
            "Kampala": (east >= 1 / 18) & (east < 5 / 6),
        }
        return self.layers.valid & rules[self.name]


def scenes() -> Iterator[Scene]:
    root = data_folder("imagery")
    for path in sorted((root / "spacenet1-rio/images").glob("*.tif")):
        with rasterio.open(path.parent.with_name("masks") / path.name) as labels, rasterio.open(path) as tile:
            built = labels.read(1) > 0
            shapes = features.shapes(built.astype(np.uint8), built, transform=tile.transform)
            truth = [{"geometry": shape, "properties": {}} for shape, _ in shapes]
            if truth:  # One tile is all no-data.
                yield Scene(
                    "Rio", open_images([path])[0], gpd.GeoDataFrame.from_features(truth, tile.crs).geometry
                )
    for name, image, labels in (
        ("Atlanta", "spacenet4-atlanta/sample_geotiff.tif", "spacenet4-atlanta/geotiff_labels.geojson"),
        ("Kampala", "oam-kampala/mosaic.tif", "oam-kampala/labels.geojson"),
    ):
        yield Scene(name, open_images([root / image])[0], gpd.read_file(root / labels).geometry)


def scores(found: np.ndarray, truth: np.ndarray) -> tuple[float, float, float]:
    hits = (found & truth).sum()
    return hits / max(found.sum(), 1), hits / truth.sum(), 2 * hits / (found.sum() + truth.sum())


def cell(figures: tuple[float, float, float]) -> str:
    return "{:.0%} / {:.0%} / {:.2f}".format(*figures)


def accuracy() -> None:
    pixels = defaultdict(list)
    for scene in scenes():
        index, valid = building_index(np.exp(scene.layers.brightness), *LENGTHS), scene.layers.valid
        rasters = np.array(
            [scene.mask(scene.truth), scene.found(), index > threshold_otsu(index[valid]), index]
        )
        for part, where in (("held out", scene.held_out()), ("all", valid)):
            pixels[f"{scene.name}, {part}"].append(rasters[:, where])
    rows = []
    for name, parts in pixels.items():
        truth, ours, otsu, index = np.hstack(parts)
        cuts = np.quantile(index, np.linspace(0.02, 0.99, 98))
        best = max((scores(index > cut, truth > 0) for cut in cuts), key=lambda figures: figures[2])
        rows.append([name, cell(scores(ours > 0, truth > 0)), cell(scores(otsu > 0, truth > 0)), cell(best)])
    print("Precision / recall / F1, by pixel")
    print_table(
        ["Set", "`footprints`", "Index, Otsu's threshold", "Index, best threshold in hindsight"], rows
    )


def sensors() -> None:
    sets = defaultdict(list)
    for scene in scenes():
        sets[scene.name].append(scene)
    rows = []
    for name, own in sets.items():
        truth = np.concatenate([scene.mask(scene.truth)[scene.layers.valid] for scene in own])
        rows.append([name])
        for others in sets.values():
            found = [scene.found([other.image for other in others])[scene.layers.valid] for scene in own]
            rows[-1].append(f"{scores(np.concatenate(found), truth)[2]:.3f}")
    print_table(["F1 on", *(f"Clusters of {name}" for name in sets)], rows)
    pair = open_images(
        [data_folder("imagery") / f"spacenet6-rotterdam-pan-ms/{n}1.tif" for n in ("pan", "ms")]
    )
    for image, other in (pair, pair[::-1]):
        scene = Scene("Rotterdam", image, gpd.GeoSeries())
        agreement = scores(scene.found([other]), scene.found())[2]
        print(f"Rotterdam, {image.path.name}: F1 {agreement:.3f} between its own clusters and the other's")


def chain() -> None:
    """An orthophoto made from each real drone cloud, its outlines, and then the default assessment."""
    rows = []
    for name, cloud, outlines in drone_sites():
        with tempfile.TemporaryDirectory() as folder:
            ortho = write_dsm_and_ortho(Cloud.join(list(open_las(cloud).read())), outlines.crs, Path(folder))[
                1
            ]
            found = extract_footprints(open_images([ortho]), Journal(quiet=True))
        ours, roofs = found.union_all(), outlines[outlines["state"] == "roofed"].union_all()
        shares = (f"{(ours & roofs).area / whole.area:.0%}" for whole in (ours, roofs))
        rows.append(
            [name, *shares, f"{gpu_roof.assess(cloud, found).table['damaged'].sum()} of {len(found)}"]
        )
    print_table(["Site", "Precision", "Recall", "Flagged by triage"], rows)


def scale(side: int = 8000) -> None:
    """On one Rio tile, mirrored over and over."""
    with rasterio.open(next(scenes()).image.path.with_name("3band_013022223130_Public_img54.tif")) as tile:
        town = tile.read()
    rows = []
    for size in (side // 4, side):
        with tempfile.TemporaryDirectory() as folder:
            path, place = Path(folder, "town.tif"), rasterio.Affine(0.5, 0, 650_000, 0, -0.5, 7_470_000)
            with rasterio.open(path, "w", "GTiff", size, size, 3, "EPSG:32723", place, "uint8") as raster:
                raster.write(np.pad(town, [(0, 0), *((0, size - n) for n in town.shape[1:])], "symmetric"))
            seconds, peak = run_command(
                "footprints", path, "--out", path.with_suffix(".gpkg"), "--map", path.with_suffix(".png")
            )
        rows.append([f"{size:,} × {size:,}", f"{seconds:.0f} s", f"{peak:.2f} GB"])
    print_table(["Pixels", "Time", "Peak memory"], rows)


if __name__ == "__main__":
    run_trials(accuracy, sensors, chain, scale)
