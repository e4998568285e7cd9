"""CRS records that disagree, lie beside the file, or name no place on a map."""

from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import laspy
import numpy as np
import pytest
from pyproj import CRS, Transformer

import gpu_roof
from gpu_roof import GpuRoofError
from gpu_roof.io.surveys.formats import open_tile
from tests.scenes import UTM, las_of
from tests.village import VILLAGE, Village, flags, said

GRID = 'LOCAL_CS["Site",LOCAL_DATUM["Site",0],UNIT["metre",1]]'
LOCAL = Village(corner=(10.0, -80.0))


@pytest.fixture(autouse=True)
def in_an_empty_folder(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)


def declaring(wkt, code, wkt_bit, user="LASF_Projection"):
    las = las_of(VILLAGE.cloud(), None, point_format=1)
    keys = [(1, 1, 0, 2), (1024, 0, 1, 1), (3072, 0, 1, code)]
    las.vlrs.append(laspy.VLR("LASF_Projection", 34735, "", np.array(keys, "<u2").tobytes()))
    las.vlrs.append(laspy.VLR(user, 2112, "", CRS(wkt).to_wkt().encode() + bytes(900)))
    las.header.global_encoding.wkt = wkt_bit
    las.write("cloud.las")
    return Path("cloud.las")


@pytest.mark.parametrize(
    ("wkt", "code", "wkt_bit", "user"),
    [
        (32618, 32619, True, "LASF_Projection"),
        (32619, 32618, False, "LASF_Projection"),
        (4326, 32618, False, "liblas"),
        (4326, 32618, True, "LASF_Projection"),
        (32618, 28992, False, "LASF_Projection"),
    ],
    ids=["the bit says WKT", "the bit says keys", "stale libLAS", "not degrees", "not in Holland"],
)
def test_records_that_disagree(wkt, code, wkt_bit, user):
    result = gpu_roof.assess(declaring(wkt, code, wkt_bit, user), VILLAGE.footprints.to_crs(4326))
    assert flags(result) == VILLAGE.damaged and "its CRS is EPSG:32618 by its" in said(result)


def test_records_that_agree_give_the_fuller_one_in_silence():
    tile = open_tile(declaring("EPSG:32618+8228", 32618, False))
    assert tile.z_unit == 0.3048 and not tile.guesses


@pytest.mark.parametrize(("name", "encoding"), [("cloud.prj", "utf-8"), ("cloud.laz.prj", "utf-16")])
def test_a_prj_beside_a_las_file(name, encoding):
    VILLAGE.write_las("cloud.laz", crs=None)
    Path(name).write_text(CRS(UTM).to_wkt("WKT1_ESRI"), encoding)
    assert flags(gpu_roof.assess("cloud.laz", VILLAGE.footprints.to_crs(4326))) == VILLAGE.damaged


@pytest.mark.parametrize(
    ("cloud", "rows", "flag"), [(GRID, GRID, ()), (GRID, None, ()), (None, None, ("--crs", "local"))]
)
def test_a_local_grid(cli, cloud, rows, flag):
    LOCAL.write_las("cloud.laz", crs=cloud)
    LOCAL.footprints.set_crs(rows or GRID, allow_override=True).to_file("houses.shp")
    if rows is None:
        Path("houses.prj").unlink()
    run = cli("assess", "cloud.laz", "--footprints", "houses.shp", "--out", "result.gpkg", *flag)
    assert run.code == 0 and gpd.read_file("result.gpkg", layer="buildings").damaged.tolist() == LOCAL.damaged
    assert cli("check", "cloud.laz", "houses.shp", *flag).code == 0


def test_a_local_grid_under_footprints_of_the_world_is_named():
    with pytest.raises(GpuRoofError, match=r"unknown or local.*--crs"):
        gpu_roof.assess(LOCAL.write_las("cloud.laz", crs=GRID), VILLAGE.footprints)


@pytest.mark.parametrize("crs", ["EPSG:4978", None])
def test_geocentric_coordinates_are_named(crs):
    cloud = VILLAGE.cloud(density=1)
    xyz = np.column_stack(Transformer.from_crs(CRS(UTM).to_3d(), 4978).transform(*cloud.xyz.T))
    with pytest.raises(GpuRoofError, match=r"geocentric.*projected CRS"):
        gpu_roof.assess(VILLAGE.write_las("cloud.laz", replace(cloud, xyz=xyz), crs=crs), VILLAGE.footprints)
