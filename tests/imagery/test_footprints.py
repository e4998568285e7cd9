from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import rasterio.shutil
import rasterio.vrt
import shapely
from rasterio import features
from scipy import ndimage
from skimage.morphology import reconstruction

import gpu_roof
from gpu_roof.imagery.building_index import building_index, reconstruct
from gpu_roof.imagery.saliency import saliency
from gpu_roof.io.images import open_images
from gpu_roof.journal import Journal
from gpu_roof.workflows import footprints_from_images
from tests.rasters import write_raster
from tests.scenes import ORIGIN, UTM, placed, scan

HOUSES = [shapely.box(x, y, x + 11, y + 8) for x in (10, 40, 70) for y in (12, 70)]
SIDE = 200


def picture(houses=HOUSES):
    """Red, green, blue and near infrared, of roofs and their shadows on grass, and a road."""
    rng, place = np.random.default_rng(0), rasterio.Affine(0.5, 0, 0, 0, -0.5, SIDE / 2)
    bands = np.array([70, 105, 55, 200])[:, None, None] * (
        1 + ndimage.gaussian_filter(rng.normal(0, 0.3, (SIDE, SIDE)), 1)
    )
    bands[:, 105:117] = np.array([150, 145, 135, 130])[:, None, None]
    built = np.zeros((SIDE, SIDE), bool)
    for number, house in enumerate(houses):
        roof = features.rasterize([house], (SIDE, SIDE), transform=place) > 0
        bands[:, np.roll(roof, (4, 4), (0, 1)) & ~built] *= 0.4
        built |= roof
        bands[:, roof] = np.array([[190, 120, 105, 150], [205, 205, 210, 190]][number % 2])[:, None]
    return bands


def found(*paths, teachers=(), **options):
    images = open_images(paths, **options)
    return footprints_from_images.extract_footprints(images, Journal(quiet=True), open_images(teachers))


def overlap(table, houses=HOUSES):
    ours, truth = table.to_crs(UTM).translate(*-ORIGIN).union_all(), shapely.union_all(houses)
    return (ours & truth).area / (ours | truth).area


@pytest.fixture
def rgb(tmp_path):
    return write_raster(tmp_path / "rgb.tif", picture()[:3].astype(np.uint8))


def test_reconstruction_is_that_of_scikit_image():
    ceiling = ndimage.gaussian_filter(np.random.default_rng(0).random((60, 50), np.float32), 1)
    seed = ndimage.minimum_filter(ceiling, 7)
    assert (reconstruct(seed, ceiling) == reconstruction(seed, ceiling)).all()


def test_the_index_finds_a_roof_but_not_a_speck_or_a_field():
    image = np.zeros((200, 200))
    image[20:40, 20:40] = image[70, 70] = image[100:, 100:] = 1
    assert building_index(image, 5, 84)[[30, 70, 150], [30, 70, 150]].tolist() == [1, 0, 0]


def test_a_village_is_salient():
    image = np.random.default_rng(0).normal(0, 0.02, (256, 256)).astype(np.float32)
    image[40:100, 40:100] += np.kron(np.random.default_rng(1).random((6, 6)), np.ones((10, 10)))
    energy = saliency(image, np.ones(image.shape, bool), 4, 128, 12)
    assert energy[40:100, 40:100].mean() > 2 * energy[150:, 150:].mean()


@pytest.mark.parametrize("kind", ["rgb", "pan", "multispectral", "fine", "degrees"])
def test_houses_are_outlined_and_the_road_is_not(tmp_path, kind):
    bands, path = picture(), tmp_path / "image.tif"
    if kind == "pan":
        write_raster(path, (4 * bands[:3].mean(axis=0, keepdims=True)).astype(np.uint16))
    elif kind == "multispectral":
        write_raster(path, (bands[[2, 1, 0, 3]] / 255).astype(np.float32))
    elif kind == "fine":
        write_raster(path, bands[:3].repeat(4, 1).repeat(4, 2).astype(np.uint8), 0.125)
    else:
        write_raster(path, bands[:3].astype(np.uint8))
    if kind == "degrees":
        with rasterio.open(path) as raster, rasterio.vrt.WarpedVRT(raster, crs="EPSG:4326") as warped:
            rasterio.shutil.copy(warped, path := tmp_path / "degrees.tif")
    assert overlap(found(path)) > (0.5 if kind == "pan" else 0.65)


@pytest.mark.parametrize("blank", [0, 255], ids=["undeclared", "declared"])
def test_no_data_holds_no_buildings(tmp_path, blank):
    bands = picture()[:3].astype(np.uint8)
    bands[:, :90] = bands[:, 125:145, 55:75] = blank
    path = write_raster(tmp_path / "cut.tif", bands, nodata=blank or None)
    assert overlap(found(path), HOUSES[::2]) > 0.65


def test_grass_holds_none_either(cli):
    write_raster("grass.tif", picture([])[:3].astype(np.uint8))
    run = cli("footprints", "grass.tif", "--out", "f.gpkg", "--map", "m.png")
    assert run.code == 0 and "No building" in run.err and len(gpd.read_file("f.gpkg")) == 0


def test_neither_tiles_nor_windows_cut_a_house(rgb, tmp_path, monkeypatch):
    whole, bands = found(rgb), picture()[:3].astype(np.uint8)
    west = write_raster(tmp_path / "w.tif", bands[..., :90])
    east = write_raster(tmp_path / "e.tif", bands[..., 90:], corner=ORIGIN + np.array([45, 0]))
    monkeypatch.setattr(footprints_from_images, "WINDOW", footprints_from_images.MARGIN)
    pieced = found(west, east)
    assert len(pieced) == len(whole) == len(HOUSES)
    assert overlap(pieced, whole.translate(*-ORIGIN)) > 0.93


def test_houses_a_pixel_apart_are_parted(tmp_path):
    pair = [shapely.box(30, 15, 41, 25), shapely.box(41.5, 15, 52, 25)]
    table = found(write_raster(tmp_path / "pair.tif", picture([*pair, *HOUSES[1::2]])[:3].astype(np.uint8)))
    beside = table[table.translate(*-ORIGIN).centroid.y < 40]
    assert len(beside) == 2 and overlap(beside, pair) > 0.75


def test_clusters_carry_to_another_sensor(rgb, tmp_path):
    pan = write_raster(
        tmp_path / "pan.tif", (4 * picture()[:3].mean(axis=0, keepdims=True)).astype(np.uint16)
    )
    assert overlap(found(pan, teachers=[rgb])) > max(overlap(found(pan)), 0.65)


def test_the_outlines_feed_assess(cli, rgb):
    assert cli("footprints", rgb, "--out", "f.gpkg", "--map", "m.png").code == 0 and Path("m.png").exists()
    cloud, _ = placed(scan(HOUSES[0], roof=lambda x, y: 0 * x + 6))
    grades = gpu_roof.assess(cloud, "f.gpkg", crs=UTM).table.grade
    assert sorted(grades) == ["No visible damage"] + ["Not Analysed"] * 5


@pytest.mark.parametrize(
    ("bands", "profile", "flags", "words"),
    [
        (np.zeros((3, 9, 9), np.uint8), {}, (), "no-data"),
        (np.ones((6, 9, 9), np.uint16), {}, (), "--bands"),
        (np.ones((3, 9, 9), np.uint8), {}, ("--bands", "red,nir"), "does not fit"),
        (np.ones((1, 9, 9), np.uint8), {"pixel": 10}, (), "too coarse"),
        (np.ones((1, 9, 9), np.uint8), {"crs": None}, (), "--crs"),
    ],
)
def test_bad_images(cli, bands, profile, flags, words):
    run = cli("footprints", write_raster("bad.tif", bands, **profile), *flags, "--out", "f.gpkg")
    assert run.code == 2 and "bad.tif" in run.err and words in run.err and not Path("f.gpkg").exists()


def test_images_of_two_continents_are_refused(cli, rgb):
    far = write_raster("far.tif", np.ones((1, 9, 9), np.uint8), crs="EPSG:32630")
    assert "far.tif: it lies far" in cli("footprints", rgb, far, "--out", "f.gpkg").err


def test_a_real_town_beats_the_index(data):
    from benchmarks.imagery import City, scores

    city = City("Kampala")
    ((_, layers),) = city.tiles
    index = building_index(np.exp(layers.brightness), 5, 84)[layers.valid]
    best = max(scores(index > cut, city.truth)[2] for cut in np.quantile(index, np.arange(0.1, 1, 0.1)))
    ours = city.pixels(found(city.site.images[0].path).geometry.to_numpy())
    assert scores(ours, city.truth)[2] > best + 0.1
