"""Saved work is reused only while it is right, and a run that cannot go on says so."""

import shutil
import threading
from dataclasses import replace
from pathlib import Path

import geopandas as gpd
import numpy as np
import pytest

import gpu_roof
from gpu_roof import GpuRoofError
from gpu_roof.journal import Journal
from gpu_roof.options import Running
from gpu_roof.streaming import checkpoints, workers
from gpu_roof.streaming.code_stamp import code_stamp
from tests.methods.test_heights import survey
from tests.methods.test_topics import coloured_las
from tests.scenes import UTM, placed
from tests.village import VILLAGE


@pytest.fixture
def assess(cli):
    Path("tiles").mkdir()
    VILLAGE.write_las("tiles/a.laz")
    VILLAGE.footprints.to_file("houses.gpkg")
    return lambda *flags: cli(
        "assess", "tiles", "--footprints", "houses.gpkg", "--out", "r.gpkg", "--overwrite", *flags
    )


def test_holes_keep_their_building_when_a_footprint_is_deleted_in_another_block(assess):
    far, east = placed(survey(sunk=0.5, light=0.35)), np.array([800, 0, 0])
    coloured_las(replace(far[0], xyz=far[0].xyz + east)).write("tiles/b.laz")
    roof = far[1].translate(*east[:2])[0]
    houses = gpd.GeoDataFrame(
        {"name": list("abcdefghijklm")}, geometry=[*VILLAGE.footprints.geometry, roof], crs=UTM
    )
    for rows, flags in ((houses, []), (houses[2:], ["--resume"])):
        rows.to_file("houses.gpkg")
        run = assess("--method", "heights", "--id-field", "name", "--holes", "holes.gpkg", *flags)
        holes = gpd.read_file("holes.gpkg")
        assert run.code == 0 and holes.building[holes.intersects(roof)].tolist() == ["m"]
    assert "1 blocks were already done" in run.err


def test_saved_work_does_not_outlive_the_code(assess, monkeypatch):
    assess()
    assert "1 blocks were already done" in assess("--resume", "--priority", "recall").err
    monkeypatch.setattr(checkpoints, "code_stamp", lambda: "another")
    assert "0 blocks were already done" in assess("--resume").err


def test_the_stamp_follows_the_measures_but_not_the_report_or_the_triage_model(tmp_path):
    for package in ("gpu_roof", "cpu_fallback"):
        source = Path(gpu_roof.__file__).parents[1] / package
        shutil.copytree(source, tmp_path / package, ignore=shutil.ignore_patterns("__pycache__"))

    def matters(name):
        before = code_stamp.__wrapped__(tmp_path)
        with (tmp_path / name).open("ab") as file:
            file.write(b"\n")
        return code_stamp.__wrapped__(tmp_path) != before

    assert code_stamp.__wrapped__(tmp_path) == code_stamp()
    measuring = ["gpu_roof/surface/knots.py", "gpu_roof/methods/triage/method.py", "cpu_fallback/tracing.py"]
    assert all(map(matters, [*measuring, "gpu_roof/backends/cuda/balls.cu", "gpu_roof/cloud/new-model.npz"]))
    assert not any(map(matters, ["gpu_roof/report/page.py", "gpu_roof/methods/triage/model.json"]))


def test_ctrl_c_mentions_resume(assess, monkeypatch):
    def interrupt(*arguments):
        raise KeyboardInterrupt

    monkeypatch.setattr(checkpoints.Checkpoints, "save", interrupt)
    run = assess()
    assert run.code == 130 and "--resume" in run.err


def test_a_cluster_with_no_worker_left_is_an_error(monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(workers, "PATIENCE", 1.0)
    monkeypatch.setattr(workers, "_GLANCE", 0.1)
    options = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(n_workers=1, **options) as cluster:
        running, journal = replace(Running(), scheduler=cluster.scheduler_address), Journal(quiet=True)
        with workers.start_workers(running, journal, None) as pool:
            assert pool.finished([pool.blocks.submit(threading.active_count)])
            cluster.sync(cluster.workers[0].close)
            with pytest.raises(GpuRoofError, match=r"no workers left.*--resume"):
                pool.finished([pool.blocks.submit(threading.active_count)])
    assert "every worker is gone" in journal.warnings[0]
