"""Heights that are too coarse, in another unit, or stand for voids."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import gpu_roof
from gpu_roof import GpuRoofError
from tests.scenes import UTM, las_of
from tests.village import VILLAGE, Village, flags, said, with_heights


@pytest.mark.parametrize(
    ("rounded", "step"),
    [
        (lambda z: z.round().astype("int16"), "1 m"),
        (lambda z: z.round(), "1 m"),
        (lambda z: (z * 2).round() / 2 + np.float32(0.13), "0.5 m"),
    ],
    ids=["by type", "by content", "off the whole numbers"],
)
def test_a_raster_in_large_steps_is_refused(rounded, step):
    VILLAGE.write_raster("dsm.tif", rounded(VILLAGE.heights()))
    with pytest.raises(GpuRoofError, match=rf"dsm\.tif: its heights are in steps of {step}.*--force"):
        gpu_roof.assess("dsm.tif", VILLAGE.footprints)


def test_one_coarse_tile_among_fine_ones_is_named():
    cloud = VILLAGE.cloud()
    west = cloud.xyz[:, 0] < VILLAGE.corner[0] + 50
    VILLAGE.write_las("fine.las", cloud.take(west))
    coarse = las_of(cloud.take(~west))
    coarse.change_scaling(scales=[0.001, 0.001, 1])
    coarse.write("coarse.las")
    with pytest.raises(GpuRoofError, match=r"^coarse\.las: its heights are in steps of 1 m"):
        gpu_roof.assess(".", VILLAGE.footprints)


def test_steps_of_a_decimetre_pass():
    VILLAGE.write_raster("dsm.tif", VILLAGE.heights().round(1))
    assert flags(gpu_roof.assess("dsm.tif", VILLAGE.footprints)) == VILLAGE.damaged


def test_check_and_assess_refuse_alike_and_force_is_recorded(cli):
    VILLAGE.write_raster("dsm.tif", VILLAGE.heights().round().astype("int16"))
    VILLAGE.footprints.to_file("houses.gpkg")
    job = "assess", "dsm.tif", "--footprints", "houses.gpkg", "--out", "result.csv"
    refused, checked = cli(*job), cli("check", "dsm.tif", "houses.gpkg", "--json")
    assert refused.code == checked.code == 2 and not Path("result.csv").exists()
    assert checked.json()["files"][0]["problems"][0] in refused.err
    assert cli(*job, "--force").code == 0
    assert "steps of 1 m" in json.loads(Path("result.csv.json").read_text("utf-8"))["forced"][0]


@pytest.mark.parametrize("given", [True, False], ids=["footprints", "none"])
@pytest.mark.parametrize(
    ("unit", "factor", "kind"),
    [("decimetre", 10, "int16"), ("decimetre", 10, "float32"), ("centimetre", 100, "int32")],
)
def test_an_undeclared_small_unit_is_named(unit, factor, kind, given):
    VILLAGE.write_raster("dsm.tif", (VILLAGE.heights() * factor).round(kind == "float32").astype(kind))
    with pytest.raises(GpuRoofError, match=f"Give --z-unit {unit}"):
        gpu_roof.assess("dsm.tif", VILLAGE.footprints if given else None)
    if given:
        assert flags(gpu_roof.assess("dsm.tif", VILLAGE.footprints, z_unit=unit)) == VILLAGE.damaged


def test_centimetres_in_the_mountains_are_not_taken_for_voids():
    village = Village(level=2500)
    village.write_raster("dsm.tif", (village.heights() * 100).astype("int32"))
    with pytest.raises(GpuRoofError, match=r"where no land lies.*--z-unit"):
        gpu_roof.assess("dsm.tif", village.footprints)
    assert flags(gpu_roof.assess("dsm.tif", village.footprints, z_unit="centimetre")) == village.damaged


def test_undeclared_feet_are_suspected():
    cloud = VILLAGE.cloud()
    result = gpu_roof.assess(with_heights(cloud, cloud.xyz[:, 2] / 0.3048), VILLAGE.footprints, force=True)
    assert "--z-unit foot" in said(result)


@pytest.mark.parametrize(
    ("level", "fill"), [(30, 0), (3, 0), (-25, 0), (30, -1), (30, -999), (30, 9999), (30, 255), (30, -3.4e38)]
)
def test_an_area_of_voids(level, fill):
    village = Village(level=level)
    heights = village.heights()
    heights[:, : int(2 * village.boxes[[0, 4, 8], 2].max())] = fill
    result = gpu_roof.assess(village.write_raster("dsm.tif", heights), village.footprints)
    assert flags(result) == [None if number % 4 == 0 else flag for number, flag in enumerate(village.damaged)]
    assert result.table.height.max() < 7.5


@pytest.mark.parametrize("level", [30, 3])
def test_speckled_voids_in_a_raster_and_in_a_cloud(level):
    village, rng = Village(level=level), np.random.default_rng(0)
    heights, cloud = village.heights(), village.cloud()
    village.write_raster("dsm.tif", heights * (rng.random(heights.shape) > 0.15))
    village.write_las("cloud.las", with_heights(cloud, cloud.xyz[:, 2] * (rng.random(len(cloud)) > 0.15)))
    for survey in ("dsm.tif", "cloud.las"):
        result = gpu_roof.assess(survey, village.footprints)
        assert flags(result) == village.damaged and "taken for voids" in said(result)


@pytest.mark.parametrize("noise", [0, 0.02])
@pytest.mark.parametrize("level", [0, 30])
def test_ground_at_one_exact_height_is_no_void(level, noise):
    village = Village(level=level, slope=0, noise=noise)
    cloud = village.cloud(classified=True)
    cloud = with_heights(cloud, np.where(cloud.classes == 2, level, cloud.xyz[:, 2]))
    result = gpu_roof.assess(replace(cloud, classes=0 * cloud.classes), village.footprints, crs=UTM)
    assert flags(result) == village.damaged and "void" not in " ".join(result.metadata["warnings"])


def test_heights_over_the_ground_that_were_cut_off_at_zero_have_no_voids():
    village = Village(level=0, slope=0)
    result = gpu_roof.assess(village.write_raster("ndsm.tif", village.heights().clip(0)), village.footprints)
    assert flags(result) == village.damaged and "taken for voids" not in said(result)
