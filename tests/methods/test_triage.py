import json
import re
from dataclasses import replace
from functools import cache
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from scipy.interpolate import LinearNDInterpolator

import gpu_roof
from gpu_roof.io.models import write_json_model
from gpu_roof.methods.triage.cues import roof_cues
from gpu_roof.methods.triage.measures import physical_measures
from gpu_roof.methods.triage.method import adapt, load_model, mark
from gpu_roof.methods.triage.model import THRESHOLDS
from gpu_roof.options import Running
from gpu_roof.pipeline.job import make_job
from gpu_roof.settings import Settings
from gpu_roof.simulation import damage
from gpu_roof.simulation.field.conditions import FieldConditions
from gpu_roof.simulation.field.survey import in_the_field
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.roofs import make_building
from gpu_roof.simulation.town import simulate_town
from gpu_roof.surface.cleaning import clean_roofs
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
    recall, balanced, precision = (
        gpu_roof.evaluate(assess(unseen, priority=name), unseen.buildings) for name in THRESHOLDS
    )
    assert balanced["overall_accuracy"] >= 0.93
    assert recall["completeness"] > balanced["completeness"] > precision["completeness"]
    assert recall["false_alarm_rate"] > precision["false_alarm_rate"]


def test_confidence_says_how_often_a_verdict_is_right(unseen):
    table = assess(unseen).table.dropna(subset="damaged")
    right, sure = table.damaged == unseen.buildings.damaged[table.index], table.confidence > 0.9
    assert table.confidence.between(0, 1).all()
    assert right[sure].mean() > 0.95 > right[~sure].mean() and sure.mean() > 0.7


@pytest.mark.parametrize(
    "conditions",
    [
        {"outlines": "traced"},
        {"outlines": "turned"},
        {"line_gap": 0.5},
        {"line_gap": 0.4, "line_ids": False},
        {"add_noise": 0.12},
        {"dsm_cell": 0.5},
        {"hillside": 0.25, "classes": False},
    ],
    ids=str,
)
def test_the_verdict_holds_in_the_field(conditions):
    town = in_the_field(suburb(), FieldConditions(**conditions), 1)
    figures = gpu_roof.evaluate(assess(town), town.buildings)
    assert (
        figures["false_alarm_rate"] <= 0.08
        and figures["completeness"] >= 0.75
        and figures["unassessed"] <= 12
    )


@cache
def suburb():
    return simulate_town(TownPlan(buildings=120, seed=13, density=5, noise=0.03))


def one_house(family, seed, size=(16, 12, 12)):
    """A simulated building of this length, width and height, after one family of damage."""
    rng, (length, width, _) = np.random.default_rng(seed), size
    surface = family(rng, make_building(rng, ("flat", "gable", "hip")[seed % 3], *size))
    outline = shapely.box(-length / 2, -width / 2, length / 2, width / 2)
    cloud = scan(outline.buffer(4), lambda x, y: np.maximum(surface(x, y), 0), seed=seed)
    return gpu_roof.assess(*placed(cloud, outline)).table.iloc[0]


def test_a_fallen_block_of_flats_is_destroyed():
    assert [one_house(damage.tall_heap, seed).grade for seed in range(10)].count("Destroyed") >= 9


def test_a_fallen_corner_is_found_and_named():
    rows = pd.DataFrame([one_house(damage.corner, seed, (13, 9, 6)) for seed in range(10)])
    assert (
        rows.damaged.sum() >= 9 and (rows.kind == "partial").sum() >= 8 and "Destroyed" not in set(rows.grade)
    )


@pytest.mark.parametrize(
    ("roof", "reason"),
    [(leaning, "tilted|askew"), (lambda x, y: np.where(x < 4, rubble(x, y) + 1, gable(x, y)), "fallen in")],
    ids=["leaning", "end down"],
)
def test_the_reason_is_the_true_one(roof, reason):
    assert re.search(reason, gpu_roof.assess(*placed(scan(roof=roof))).table.reason[0])


def test_the_mark_is_on_the_part_that_fell(backend):
    batch = batch_of(scan(roof=lambda x, y: np.where(x < 4, rubble(x, y), gable(x, y))), [HOUSE], backend)
    roofs = clean_roofs(batch, 0.6, backend)
    marked, x = (
        backend.to_host(mark(batch, roofs, Settings(), backend)),
        backend.to_host(roofs.knots.xy)[:, 0],
    )
    assert marked[x < 3].mean() > 0.7 and marked[x > 5].mean() < 0.05


def test_a_turned_outline_does_not_tilt_the_roof(backend):
    batch = batch_of(scan(roof=lambda x, y: 5 + 0.2 * y), [shapely.affinity.rotate(HOUSE, 15)], backend)
    cues = {name: backend.to_host(values)[0] for name, values in roof_cues(batch, backend).items()}
    assert cues["tilt_to_outline"] == pytest.approx(0.2 * np.sin(np.radians(15)), abs=0.01)
    assert cues["tilt_to_all"] < 0.01 and cues["sound"] > 0.9


def test_heights_over_the_ground_do_not_make_roofs_lean():
    town = simulate_town(TownPlan(buildings=40, density=6, noise=0.02, slope=0.1, damage_share=0, seed=5))
    ground, xyz = town.cloud.classes == 2, town.cloud.xyz.copy()
    terrain = LinearNDInterpolator(xyz[ground, :2][::5] - xyz[0, :2], xyz[ground, 2][::5])(
        xyz[:, :2] - xyz[0, :2]
    )
    xyz[:, 2] = np.where(ground, 0, xyz[:, 2] - terrain)
    result = assess(replace(town, cloud=replace(town.cloud, xyz=xyz)))
    assert result.table.tilt.median() > 0.02 and result.table.damaged.mean() < 0.2
    assert any("heights over the ground" in text for text in result.metadata["warnings"])


def test_a_crown_over_a_roof_in_a_dsm_is_not_rubble():
    def with_tree(x, y):
        crown = 12 - 0.25 * ((x - 11) ** 2 + (y - 8) ** 2) + 3 * (rubble(4 * x, 4 * y) - 2)
        roof = np.where(shapely.contains_xy(HOUSE, x, y), gable(x, y), 0)
        return np.where(np.hypot(x - 11, y - 8) < 4.5, np.maximum(crown, roof), roof)

    cloud = scan(HOUSE.buffer(6), with_tree)
    assert gpu_roof.assess(*placed(cloud)).table.damaged[0] == 0


def test_a_roof_under_a_tree_in_a_dsm_is_not_analysed():
    town = in_the_field(
        simulate_town(TownPlan(buildings=12, canopy_share=1, damage_share=0, density=8, seed=4)),
        FieldConditions(dsm_cell=0.5),
        0,
    )
    outlines = town.buildings.geometry
    crowns = shapely.points(town.trees[:, :2])
    lost = shapely.box(
        *crowns[np.abs(shapely.distance(crowns, outlines.union_all()) - 7).argmin()].buffer(3).bounds
    )
    table = gpu_roof.assess(
        town.cloud, gpd.GeoSeries([lost], crs=outlines.crs), crs=outlines.crs, force=True
    ).table
    assert table.grade[0] == "Not Analysed" and "hidden by trees" in table.reason[0]


def test_a_coarse_survey_cannot_clear_a_small_building():
    shed, hall = shapely.box(0, 0, 5, 5), shapely.box(20, 0, 45, 16)
    cloud = scan(shed | hall, flat, density=0.3, margin=30)
    table = gpu_roof.assess(
        *placed(cloud, shed, hall), settings=Settings(min_points=3, min_coverage=0.3)
    ).table
    assert list(table.grade) == ["Not Analysed", "No visible damage"] and "too coarse" in table.reason[0]
    assert table.resolution[1] == pytest.approx(0.3**-0.5, abs=0.2)


@pytest.mark.parametrize(
    "path", [None, Path(__file__).parents[1] / "formats/triage-1.json"], ids=["format 2", "format 1"]
)
def test_adapting_moves_toward_the_labels_and_can_be_stored(path, tmp_path):
    ((town, measured),) = training.measure_towns([suburb()], Running())
    rows = np.isfinite(measured.measures["askew"])
    measures, job = {name: values[rows] for name, values in measured.measures.items()}, make_job(model=path)
    low_is_sound = town.buildings.damaged.to_numpy(dtype=bool)[rows] & (measures["height"] > 3)
    write_json_model(adapt(job.model, measures, low_is_sound).to_json(), tmp_path / "adapted.json")
    before, after = (
        ((model.judge(measures, job).score > 0.5) != low_is_sound).sum()
        for model in (job.model, load_model(tmp_path / "adapted.json"))
    )
    assert after < 0.9 * before


def test_the_cut_does_not_depend_on_how_much_is_damaged(unseen):
    calm = simulate_town(TownPlan(buildings=400, seed=12, damage_share=0.01))
    result = assess(calm)
    assert result.metadata["threshold"] == assess(unseen).metadata["threshold"]
    assert gpu_roof.evaluate(result, calm.buildings)["false_alarm_rate"] <= 0.05


def test_real_towns_are_left_alone(data):
    """The shipped model has seen these towns: benchmarks.field has the figures of models that have not."""
    for site, survey in (("lidar/delft", ""), ("world/indiana", "cloud.laz")):
        table = gpu_roof.assess(data / site / survey, data / site / "footprints.gpkg").table
        verdicts = table.damaged[table.to_crs(table.estimate_utm_crs()).area >= 25]
        assert verdicts.mean() <= 0.05 and verdicts.isna().mean() <= 0.05


@pytest.mark.slow
def test_train_then_assess(cli, files):
    assert cli("simulate", "calm", "--buildings", 20, "--damage-share", 0).code == 0
    assert cli("train", "triage", "calm", "--buildings", 50, "--out", "model.json").code == 0
    model = load_model(Path("model.json"))
    assert model.fitted_on == ["simulated towns", "calm"]
    assert (
        cli(
            "assess", files.cloud, "--footprints", files.footprints, "--out", "r.csv", "--model", "model.json"
        ).code
        == 0
    )
    assert json.loads(Path("r.csv.json").read_text())["model"] == model.summary()
    assert cli("evaluate", "r.csv", "--truth", files.truth, "--json").json()["overall_accuracy"] > 0.85


@pytest.mark.parametrize(
    ("sample", "change"),
    [
        ("triage-1.json", {"method": "topics"}),
        ("triage-1.json", {"base": "x"}),
        ("triage-1.json", {"kinds": {}}),
        ("triage-1.json", {"curves": {"tilt": {"at": [1, 0], "points": [0, 1]}}}),
        ("triage-2.json", {"format": 3}),
        ("triage-2.json", {"inputs": ["colour"]}),
        ("triage-2.json", {"typical": [0]}),
        ("triage-2.json", {"kinds": {}}),
        ("triage-2.json", {"calibration": {"fine": {}}}),
        ("triage-2.json", {"damage": {"feature": [[999]], "cut": [[0]], "leaf": [[0, 1]]}}),
    ],
)
def test_a_bad_model_is_refused(tmp_path, sample, change):
    sound = json.loads((Path(__file__).parents[1] / "formats" / sample).read_text())
    (tmp_path / "model.json").write_text(json.dumps(sound | change))
    with pytest.raises(gpu_roof.GpuRoofError, match=r"model\.json: not a usable model"):
        load_model(tmp_path / "model.json")
