from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest
import shapely
from rasterio import Affine, features

from tests.imagery.test_footprints import HOUSES, SIDE, overlap, picture
from tests.rasters import write_raster
from tests.scenes import ORIGIN, UTM

HUTS = [shapely.Point(x, y).buffer(3.5) for x in (12, 30, 50, 70, 88) for y in (30, 58, 90)]
"""Round, green and without shadows: like no roof that the model knows."""


def write_outlines(shapes, crs=UTM):
    gpd.GeoSeries(shapes, crs=UTM).translate(*ORIGIN).to_crs(crs).to_file("drawn.geojson")
    return "drawn.geojson"


@pytest.fixture
def village(cli):
    bands = picture()[:3]
    huts = features.rasterize(HUTS, (SIDE, SIDE), transform=Affine(0.5, 0, 0, 0, -0.5, SIDE / 2)) > 0
    bands[:, huts] = bands[:, huts] * np.array([[1.3], [1.4], [1.0]])
    bands[:, 150:, 170:] = 0
    return write_raster("village.tif", bands.astype(np.uint8))


@pytest.mark.slow
def test_a_few_outlines_teach_a_new_roof_and_unteach_none(cli, village):
    assert cli("footprints", village, "--out", "plain.gpkg").code == 0
    drawn = write_outlines(HUTS[:6], "EPSG:4326")
    assert cli("footprints", village, "--examples", drawn, "--out", "f.gpkg", "--map", "m.png").code == 0
    plain, adapted = (gpd.read_file(name) for name in ("plain.gpkg", "f.gpkg"))

    def outlined(table, shapes):
        return shapely.intersects(table.translate(*-ORIGIN).union_all(), shapely.centroid(shapes)).sum()

    assert outlined(plain, HUTS[6:]) <= 2 and outlined(adapted, HUTS[6:]) >= 7
    assert outlined(adapted, HOUSES) == len(HOUSES)
    assert overlap(adapted[adapted["source"] == "drawn"], HUTS[:6]) > 0.99


@pytest.mark.parametrize(
    ("shapes", "words"),
    [
        ([shapely.Point(20, 20)], "no polygons"),
        ([shapely.box(500, 500, 510, 510)], "none of its outlines lies on"),
        ([shapely.box(-100, -100, 200, 200)], "one outline round each"),
        ([shapely.box(90, 5, 97, 15)], "no data"),
    ],
)
def test_bad_outlines(cli, village, shapes, words):
    run = cli("footprints", village, "--examples", write_outlines(shapes), "--out", "f.gpkg")
    assert run.code == 2 and "drawn.geojson" in run.err and words in run.err and not Path("f.gpkg").exists()


def test_the_outlines_are_never_overwritten(cli, village):
    drawn = write_outlines(HUTS)
    assert (
        "one of the inputs"
        in cli("footprints", village, "--examples", drawn, "--out", drawn, "--overwrite").err
    )
