import subprocess
import sys
from pathlib import Path

import laspy
import pyogrio
import pytest
from matplotlib.image import imread

from gpu_roof.io.results.formats import read_record
from tests.scenes import las_of


@pytest.mark.slow
def test_demo(cli):
    run = cli("demo", "here")
    assert run.code == 0 and "Accuracy" in run.out and "simulated" in run.err
    assert (
        cli("evaluate", "here/result.gpkg", "--truth", "here/truth.csv", "--json").json()["overall_accuracy"]
        > 0.85
    )
    assert imread("here/map.png").std() > 0.1
    assert cli("demo", "here").code == 2


def test_simulate_then_assess_with_flags(cli):
    assert cli("simulate", "town", "--buildings", 12, "--no-clutter").code == 0
    job = [
        "assess",
        "town",
        "--footprints",
        "town/footprints.gpkg",
        "--out",
        "new/result.gpkg",
        "--method",
        "contour",
    ]
    run = cli(*job, "--interval", 0.1, "--threshold", 0.6)
    record, table = read_record(Path("new/result.gpkg")), pyogrio.read_dataframe("new/result.gpkg", layer=0)
    assert (run.code, run.out, record["settings"]["interval"], record["threshold"]) == (0, "", 0.1, 0.6)
    assert len(table) == 12 and (table.damaged == (table.score > 0.6)).all()
    assert "--overwrite" in cli(*job).err and cli(*job, "--overwrite").code == 0


def test_sweep(cli, files):
    values = ["--intervals", "0.08,0.4", "--similarities", "0.02,0.5"]
    run = cli(
        "sweep",
        files.cloud,
        "--footprints",
        files.footprints,
        "--truth",
        files.truth,
        "--out",
        "plot.png",
        *values,
        "--json",
    )
    kappas = [trial["kappa"] for trial in run.json()]
    assert kappas[0] == kappas[2] > kappas[3] and imread("plot.png").std() > 0.05


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (["missing.laz"], ["missing.laz", "no such file"]),
        (["empty.las"], ["empty.las", "empty"]),
        (["text.laz"], ["text.laz", "LAS"]),
        (["bare.las", "--footprints", "degrees.gpkg"], ["bare.las", "--crs"]),
        (["bare.las", "--crs", "EPSG:999999"], ["EPSG:999999", "not a known CRS"]),
        (["bare.las", "--crs", "EPSG:32619"], ["bare.las", "does not overlap", "x 779988 to", "--crs"]),
        (["bare.las", "--footprints", "missing.gpkg"], ["missing.gpkg", "no such file"]),
        (["bare.las", "--footprints", "text.laz"], ["text.laz", "cannot be read"]),
        (["bare.las", "--id-field", "name"], ["'name'", "--id-field"]),
        (["bare.las", "--dem", "text.laz"], ["text.laz", "raster"]),
        (["bare.las", "--out", "result.xlsx"], ["result.xlsx", ".gpkg"]),
        (
            ["bare.las", "--footprints", "degrees.gpkg", "--out", "degrees.gpkg", "--overwrite"],
            ["one of the inputs"],
        ),
        (["bare.las", "--threshold", "high"], ["--threshold"]),
        (["bare.las", "--method", "magic"], ["--method", "contour"]),
        (["bare.las", "--workers", "0"], ["--workers"]),
    ],
)
def test_bad_input_is_one_clear_error(cli, town, files, change, words):
    laspy.create().write("empty.las")
    Path("text.laz").write_text("not a cloud")
    las_of(town.cloud, crs=None).write("bare.las")
    town.buildings.to_crs(4326).to_file("degrees.gpkg")
    run = cli("assess", "--footprints", files.footprints, "--out", "result.gpkg", *change)
    assert run.code == 2 and "Traceback" not in run.err and not Path("result.gpkg").exists()
    assert [word for word in words if word not in run.err.splitlines()[-1]] == []


def test_help_loads_no_heavy_library():
    code = "import sys, gpu_roof.cli.main; print({'numpy', 'pandas', 'matplotlib'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"


def test_the_default_job_loads_no_library_that_it_does_not_use(files, tmp_path):
    """Each would add a tenth of a second or more to every run."""
    code = (
        "import atexit, runpy, sys; atexit.register(lambda: print(*sys.modules));"
        "runpy.run_module('gpu_roof', run_name='__main__')"
    )
    job = [
        "assess",
        files.cloud,
        "--footprints",
        files.footprints,
        "--out",
        tmp_path / "r.gpkg",
        "--overwrite",
    ]
    for _ in range(2):  # Compiling needs more.
        printed = subprocess.check_output([sys.executable, "-c", code, *job, "--backend=numpy"], text=True)
    unused = {
        "scipy.ndimage",
        "scipy.spatial",
        "scipy.special",
        "sklearn",
        "skimage",
        "matplotlib",
        "rasterio",
    }
    assert "pyogrio" in printed.split() and not unused & set(printed.split())


def test_help_opens_with_an_example_and_keeps_research_settings_for_last(cli):
    text = cli("assess", "--help").out
    order = [
        text.index(part)
        for part in ("gpu-roof assess tiles/", "--report PAGE", "--kml", "--crs", "--interval")
    ]
    assert order == sorted(order) and "bool" not in text and "--resume  " in text
