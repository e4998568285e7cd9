"""What a release stored must open in every later one. Add a sample for each new format; never change one."""

from pathlib import Path

import pytest

import gpu_roof
from gpu_roof.io.results import read_record
from gpu_roof.io.state import State
from gpu_roof.io.vectors import read_vector
from tests.methods.test_topics import house
from tests.scenes import gable, placed, rubble, scan

SAMPLES = Path(__file__).with_name("formats")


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


def test_topic_models():
    table = gpu_roof.assess(*house(), method="topics", model=SAMPLES / "topics-1.npz").table
    assert table.roof_dmg[0] == pytest.approx(0.5, abs=0.1)


def test_resume_state():
    assert State(SAMPLES, resume=True).load("block-1")["n_points"].min() > 0
