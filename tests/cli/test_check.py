"""What ``check`` tells, and what the command does on other systems."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from gpu_roof.io.atomic import staged
from gpu_roof.streaming.checkpoints import Checkpoints
from tests.rasters import write_raster
from tests.scenes import UTM
from tests.village import VILLAGE


def test_bounds_in_degrees_and_a_crs_from_the_flag(cli):
    VILLAGE.write_las("cloud.laz", crs=None)
    found, shown = (cli("check", "cloud.laz", "--crs", UTM, *flag) for flag in (["--json"], []))
    assert (found.json()["files"][0]["crs"], found.json()["files"][0]["crs_source"]) == (UTM, "given")
    bounds, houses = np.array(found.json()["survey"]["bounds"]), VILLAGE.footprints.to_crs(4326).total_bounds
    margins = (houses - bounds) * (1, 1, -1, -1) * 111_000
    assert margins.min() > 0 and margins.max() < 20
    assert found.json()["survey"]["quality"]["density"][1] == pytest.approx(5, rel=0.2)
    assert "Quality, on a sample" in shown.out
    assert f"{UTM}, by --crs" in shown.out and ",".join(f"{side:.5f}" for side in bounds) in shown.out


def test_the_audit_sees_the_files_together(cli):
    VILLAGE.write_raster("dsm.tif")
    VILLAGE.write_raster("dtm.tif", VILLAGE.heights(bare=True))
    VILLAGE.write_raster("high.tif", VILLAGE.heights(bare=True) + 9)
    VILLAGE.footprints.translate(11, 0).to_file("houses.gpkg")
    run = cli("check", "dsm.tif", "dtm.tif", "houses.gpkg")
    assert run.code == 0 and "used as the DEM" in run.out and "will move -11 m east" in run.out
    assert "+9.0 m" in cli("check", "dsm.tif", "--dem", "high.tif").out
    assert cli("check", "dtm.tif").code == 2


@pytest.mark.parametrize(
    ("bands", "kind", "names"), [(3, "uint8", ["red", "green", "blue"]), (1, "uint16", ["pan"])]
)
def test_an_image_is_vetted_for_footprints(cli, bands, kind, names):
    pixels = np.random.default_rng(0).integers(20, 250, (bands, 64, 64)).astype(kind)
    run = cli("check", write_raster("sharp.tif", pixels), "--json")
    entry = run.json()["files"][0]
    assert run.code == 0 and (entry["kind"], entry["pixel"], entry["bands"]) == ("image", 0.5, names)
    assert "Bounds in degrees" in cli("check", "sharp.tif").out
    assert cli("check", write_raster("coarse.tif", pixels, 10)).code == 2
    VILLAGE.footprints.to_file("houses.gpkg")
    assert cli("check", "sharp.tif", "houses.gpkg").code == 2
    assert "--crs" in cli("check", write_raster("nowhere.tif", pixels, crs=None)).out


def test_whole_metres_in_sixteen_bits_are_no_image(cli):
    run = cli("check", VILLAGE.write_raster("dsm.tif", VILLAGE.heights().round().astype("uint16")))
    assert run.code == 2 and "steps of 1 m" in run.out


def test_footprints_in_a_csv_are_no_cloud(cli):
    VILLAGE.footprints.assign(name="a b").to_crs(4326).to_csv("houses.csv")
    entries = cli("check", VILLAGE.write_las("a.laz"), "houses.csv", "--json").json()["files"]
    assert [entry["kind"] for entry in entries] == ["cloud", "footprints"]


def test_help_in_a_legacy_encoding():
    environment = os.environ | {"PYTHONIOENCODING": "cp1252"}
    done = subprocess.run(
        [sys.executable, "-m", "gpu_roof", "assess", "--help"], capture_output=True, env=environment
    )
    assert done.returncode == 0 and b"cell size lambda" in done.stdout


def test_staging_folders_are_as_open_as_any_other(tmp_path):
    """On Windows a file takes its permissions from the folder that it was made in, and keeps them."""
    (usual := tmp_path / "usual").mkdir()
    with staged(tmp_path / "result.csv") as draft, Checkpoints(Path(tmp_path, "state")).scratch() as points:
        draft.touch()
        assert draft.parent.stat().st_mode == points.stat().st_mode == usual.stat().st_mode
