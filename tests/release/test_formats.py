"""What a release stored must open in every later one. Add a sample for each new format; never change one."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gpu_roof
from gpu_roof.io.finder_model import read_finder
from gpu_roof.io.image_model import read_image_model
from gpu_roof.io.results.formats import read_record
from gpu_roof.io.surveys import las
from gpu_roof.io.vectors.formats import read_vector
from gpu_roof.streaming.checkpoints import Checkpoints
from tests.methods.test_topics import house
from tests.release.street import DAMAGED, write_street
from tests.scenes import gable, placed, rubble, scan

SAMPLES = Path(__file__).parents[1] / "formats"


@pytest.mark.parametrize("name", ["result-1.csv", "result-1.geojson"])
def test_results(name):
    assert read_record(SAMPLES / name)["method"] == "planes" and len(read_vector(SAMPLES / name)) == 4
    assert gpu_roof.evaluate(SAMPLES / name, SAMPLES / "result-1.csv")["overall_accuracy"] == 1


@pytest.mark.parametrize(("roof", "damaged"), [(gable, 0), (rubble, 1)])
def test_models(roof, damaged):
    assert (
        gpu_roof.assess(*placed(scan(roof=roof)), model=SAMPLES / "triage-1.json").table.damaged[0] == damaged
    )


def test_heights_models():
    result = gpu_roof.assess(*placed(scan(roof=rubble)), method="heights", model=SAMPLES / "heights-1.json")
    assert result.table.grade[0] == "Destroyed" and result.metadata["model"]["height"] == 2.5


@pytest.mark.parametrize(("roof", "damaged"), [(gable, 0), (rubble, 1)])
def test_planes_rules(roof, damaged):
    result = gpu_roof.assess(*placed(scan(roof=roof)), method="planes", model=SAMPLES / "planes-1.json")
    assert result.table.damaged[0] == damaged


@pytest.mark.parametrize(
    ("name", "read"), [("footprints-1.npz", read_image_model), ("finder-1.npz", read_finder)]
)
def test_models_that_outline_buildings_open_whole(name, read):
    stored, opened = np.load(SAMPLES / name), read(SAMPLES / name).to_arrays()
    assert set(opened) == set(stored) and all(np.array_equal(opened[key], stored[key]) for key in stored)


@pytest.mark.parametrize("name", ["topics-1.npz", "topics-2.npz"])
def test_topic_models(name):
    table = gpu_roof.assess(*house(), method="topics", model=SAMPLES / name).table
    assert table.roof_dmg[0] == pytest.approx(0.5, abs=0.1)


def test_a_saved_block_opens_whole():
    saved, opened = np.load(SAMPLES / "block-1.npz"), Checkpoints(SAMPLES, resume=True).load("block-1")
    assert set(opened) == set(saved) - {"format"} and (opened["n_points"] == saved["n_points"]).all()


def test_a_stored_run_is_resumed_and_evaluated(cli, monkeypatch):
    """The sample was saved with a file's name for its stamp, as its place and its time cannot be copied."""
    write_street(Path())
    shutil.copytree(SAMPLES / "street-1.state", ".street-1.csv.state")
    monkeypatch.setattr(las, "file_stamp", lambda path: path.name)
    run = cli("assess", "street.las", "--footprints", "street.gpkg", "--out", "street-1.csv", "--resume")
    stored, resumed = pd.read_csv(SAMPLES / "street-1.csv"), pd.read_csv("street-1.csv")
    assert run.code == 0 and "Resumed" in run.err
    assert list(resumed.damaged) == list(stored.damaged) == DAMAGED
    assert resumed.height.to_numpy() == pytest.approx(stored.height, abs=0.05)
    assert cli("evaluate", SAMPLES / "street-1.csv", "--truth", "street-1.csv", "--json").json()["kappa"] == 1


def test_a_stored_record_gives_the_model_that_made_it(tmp_path):
    write_street(tmp_path)
    (tmp_path / "model.json").write_text(json.dumps(read_record(SAMPLES / "street-1.csv")["model"]))
    result = gpu_roof.assess(tmp_path / "street.las", tmp_path / "street.gpkg", model=tmp_path / "model.json")
    assert result.table.score.to_numpy() == pytest.approx(
        pd.read_csv(SAMPLES / "street-1.csv").score, abs=0.01
    )
