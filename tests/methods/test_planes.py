import json
from dataclasses import replace

import numpy as np
import pytest

import gpu_roof
from gpu_roof import GpuRoofError
from gpu_roof.methods.planes.method import load_model
from gpu_roof.methods.planes.rules import SHARES, Rules, combine
from gpu_roof.methods.planes.search import best_rules
from gpu_roof.methods.planes.shares import ANGLES, HEIGHTS, low_name, steep_name
from gpu_roof.workflows.training import planes as training
from tests.scenes import placed, rubble, scan

RULES = load_model(None)


def assess(roof, **options):
    return gpu_roof.assess(*placed(scan(roof=roof)), method="planes", **options).table.iloc[0]


def pieces(x, y):
    return np.random.default_rng(0).normal(0, 0.3, (20, 20))[x.astype(int), y.astype(int)]


def test_the_score_crosses_a_half_just_where_the_rules_say():
    m = dict(zip(SHARES, np.random.default_rng(0).random((4, 500)) ** 3, strict=True))
    candidate = (m["steep"] > RULES.steep) | (m["low"] > RULES.low)
    damaged = (m["planar"] < RULES.planar) | (m["fallen"] > RULES.fallen)
    assert ((combine(RULES.strengths(m)) > 0.5) == (candidate & damaged)).all()


def test_a_low_house_is_a_candidate_but_is_cleared():
    row = assess(lambda x, y: 3.2 - 0.25 * np.abs(y - 4))
    assert row.low > 0.5 and row.fallen == 0 and row.planar > 0.9 and row.damaged == 0


def test_a_high_ruin_is_found_by_slope_and_planarity():
    row = assess(lambda x, y: 5 + rubble(x, y) + pieces(x, y))
    assert row.low == 0 and row.damaged == 1 and row.reason == "little of the roof is planar"


def test_a_whole_roof_on_the_ground_is_found_by_its_height():
    row = assess(lambda x, y: 1.8 - 0.25 * np.abs(y - 4))
    assert row.planar > 0.9 and row.damaged == 1 and row.reason == "the roof lies near the ground"


@pytest.mark.parametrize("density", [1, 4, 30])
def test_a_roof_of_several_faces_is_planar_to_its_edges(backend, density):
    def hipped(x, y):
        return 6 + 0.6 * np.minimum(5.5 - np.abs(x - 5.5), 4 - np.abs(y - 4))

    town = placed(scan(roof=hipped, density=density, noise=0.01))
    row = gpu_roof.assess(*town, method="planes", backend=backend.name).table.iloc[0]
    assert row.steep > RULES.steep and row.planar > (0.7 if density > 1 else RULES.planar)


def test_the_search_finds_the_rules_that_made_the_truth():
    rng, true = np.random.default_rng(0), Rules(75, 0.3, 3.0, 0.5, 0.4, 1.5, 0.7, ["made up"])
    names = ["planar", *map(steep_name, ANGLES), *map(low_name, HEIGHTS)]
    measures = {name: rng.random(1500) for name in names}
    damaged = combine(true.strengths(true.columns(measures))) > 0.5
    assert best_rules(measures, damaged, np.full(1500, "made up")) == true


def test_training_writes_rules_that_assess_follows(cli, monkeypatch, tmp_path):
    monkeypatch.setattr(training, "PLANS", [replace(plan, buildings=40) for plan in training.PLANS])
    run, path = cli("train", "planes", "--out", "rules.json"), tmp_path / "rules.json"
    rules = load_model(path)
    assert run.code == 0 and "never see a real roof" in run.err and rules.fallen_height < rules.low_height
    path.write_text(json.dumps(rules.to_json() | {"low_height": 4, "fallen_height": 3.5}))
    row = assess(lambda x, y: 0 * x + 3.2, model=path)
    assert (row.low, row.fallen, row.damaged) == (1, 1, 1)


@pytest.mark.parametrize("change", [{"format": 2}, {"angle": 12}, {"low": 0}, {"planar": "0.3"}])
def test_bad_rules(tmp_path, change):
    (tmp_path / "r.json").write_text(json.dumps(RULES.to_json() | change))
    with pytest.raises(GpuRoofError, match=r"r\.json: not a usable model.*train planes"):
        load_model(tmp_path / "r.json")
