import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import gpu_roof
from gpu_roof.io.models import write_json_model
from gpu_roof.journal import Journal
from gpu_roof.methods.triage.measures import physical_measures
from gpu_roof.methods.triage.method import SHIPPED, load_model
from gpu_roof.options import Running
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.town import simulate_town
from gpu_roof.surface.cleaning import clean_roofs
from gpu_roof.workflows.scenes import RealScene
from gpu_roof.workflows.training import triage as training
from tests.scenes import HOUSE, batch_of, flat, gable, placed, rubble, scan


def leaning(x, y):
    return 7 - 0.15 * x - 0.12 * y


def assess(town, **options):
    return gpu_roof.assess(town.cloud, town.buildings.geometry, crs=town.buildings.crs, **options)


@pytest.fixture(scope="module")
def unseen():
    return simulate_town(TownPlan(buildings=400, seed=11, shed_share=0.15))


@pytest.mark.parametrize(
    ("roof", "expected"),
    [
        (flat, {"level": 1, "askew": 0, "tilt": 0, "rough": 0, "low": 0, "debris": 0}),
        (gable, {"pitched": 1, "askew": 0, "tilt": 0, "rough": 0, "planar": 1}),
        (leaning, {"askew": 1, "tilt": 0.06, "rough": 0, "level": 0}),
        (lambda x, y: 1 + 0 * x, {"low": 1}),
    ],
)
def test_measures_of_known_roofs(backend, roof, expected):
    batch = batch_of(scan(roof=roof), [HOUSE], backend)
    found = physical_measures(batch, clean_roofs(batch, 0.6, backend).knots, backend)
    assert {name: backend.to_host(found[name])[0] for name in expected} == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    ("roof", "noise", "kind"),
    [
        (gable, 0.02, None),
        (flat, 0.15, None),
        (lambda x, y: 1.9 + 0 * x, 0.02, None),
        (lambda x, y: rubble(2.5 * x, 2.5 * y) - 0.7, 0.02, "heap"),
        (lambda x, y: 9 + rubble(x, y), 0.02, "any"),
        (leaning, 0.02, "inclined"),
        (lambda x, y: np.where(x < 5, rubble(x, y), gable(x, y)), 0.02, "partial"),
        (lambda x, y: 1 + 0 * x, 0.02, "any"),
    ],
    ids=["gable", "noisy flat", "low shed", "heap", "tall ruin", "leaning", "half down", "flattened"],
)
def test_verdict_kind_and_reason(roof, noise, kind):
    row = gpu_roof.assess(*placed(scan(roof=roof, noise=noise))).table.iloc[0]
    assert row.damaged == bool(row.reason) == (kind is not None)
    assert kind in (None, "any") or row.kind == kind


def test_a_town_not_used_in_the_fit(unseen):
    figures = [
        gpu_roof.evaluate(assess(unseen, priority=name), unseen.buildings)
        for name in ("recall", "balanced", "precision")
    ]
    assert figures[1]["overall_accuracy"] >= 0.93
    assert figures[0]["completeness"] > figures[1]["completeness"] > figures[2]["completeness"]
    assert figures[0]["false_alarm_rate"] > figures[2]["false_alarm_rate"]


def test_the_cut_does_not_depend_on_how_much_is_damaged(unseen):
    calm = simulate_town(TownPlan(buildings=400, seed=12, damage_share=0.01))
    result = assess(calm)
    assert result.metadata["threshold"] == assess(unseen).metadata["threshold"]
    assert gpu_roof.evaluate(result, calm.buildings)["false_alarm_rate"] <= 0.05


@pytest.mark.slow
def test_delft_with_a_model_that_has_not_seen_it(data, tmp_path):
    other, delft = (
        RealScene.from_folder(data / "lidar" / name, Journal()) for name in ("dutch-roofs", "delft")
    )
    sources = {"simulated": training.simulated_towns(), "real": training.damaged_copies(other)}
    examples = pd.concat(
        [training.examples(*source, Running()) for source in sources.items()], ignore_index=True
    )
    write_json_model(training.fit_examples(examples).to_json(), tmp_path / "model.json")
    for density in (None, 3.4):
        town = delft.damaged(0.5, 1, density)
        figures = gpu_roof.evaluate(assess(town, model=tmp_path / "model.json"), town.buildings)
        assert (
            figures["false_alarm_rate"] <= 0.1
            and figures["completeness"] >= 0.9
            and figures["unassessed"] < 10
        )


def test_train_then_assess(cli, files):
    assert cli("train", "triage", files.cloud.parent, "--buildings", 50, "--out", "model.json").code == 0
    assert load_model(Path("model.json")).fitted_on == ["simulated towns", files.cloud.parent.name]
    assert (
        cli(
            "assess", files.cloud, "--footprints", files.footprints, "--out", "r.csv", "--model", "model.json"
        ).code
        == 0
    )
    assert json.loads(Path("r.csv.json").read_text())["model"] == json.loads(Path("model.json").read_text())


@pytest.mark.parametrize(
    "change",
    [
        {"format": 2},
        {"method": "topics"},
        {"base": "x"},
        {"kinds": {}},
        {"curves": {"tilt": {"at": [1, 0], "points": [0, 1]}}},
    ],
)
def test_a_bad_model_is_refused(tmp_path, change):
    (tmp_path / "model.json").write_text(json.dumps(json.loads(SHIPPED.read_text()) | change))
    with pytest.raises(gpu_roof.GpuRoofError, match=r"model\.json: not a usable model"):
        load_model(tmp_path / "model.json")
