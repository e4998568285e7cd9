import json
from dataclasses import replace

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely
from sklearn.tree import DecisionTreeClassifier

import gpu_roof
from gpu_roof import GpuRoofError
from gpu_roof.grades import BASICALLY_INTACT, COMPLETE, NOT_COLLAPSED, PARTIAL, SLIGHT
from gpu_roof.methods.heights.tree import best_split
from gpu_roof.simulation.drone.scene import simulate_flight
from gpu_roof.simulation.files import TownFiles, write_town
from gpu_roof.simulation.plan import FLIGHT
from tests.rasters import write_dsm_and_ortho
from tests.scenes import HOUSE, ORIGIN, UTM, placed, rubble, scan

SPOT = shapely.Point(3, 2.2).buffer(0.8)


def inside(shape, x, y):
    return shapely.contains_xy(shape, x, y)


def low_flat(x, y):
    return np.full_like(x, 4.0)


def low_gable(x, y):
    return 5.5 - 0.4 * np.abs(y - 4)


def block(rise):
    return lambda x, y: 4 + rise * inside(shapely.box(3, 2, 8.5, 6), x, y)


def fallen_block(x, y):
    return block(
        np.random.default_rng(0).normal(1, 0.15, (40, 40))[(2 * x).astype(int), (2 * y).astype(int)]
    )(x, y)


def survey(roof=low_gable, sunk=0.0, light=1.0, density=80):
    """A house whose ``SPOT`` is lowered and darkened."""
    cloud = scan(roof=lambda x, y: roof(x, y) - sunk * inside(SPOT, x, y), density=density, margin=4)
    tint = np.random.default_rng(0).normal([170, 110, 90], 5, (len(cloud), 3))
    return replace(
        cloud, colour=(tint * np.where(inside(SPOT, *cloud.xyz.T[:2]), light, 1)[:, None]).astype(np.uint8)
    )


def assess(cloud, **options):
    return gpu_roof.assess(*placed(cloud), method="heights", **options)


@pytest.mark.parametrize(
    ("roof", "condition", "kind"),
    [
        (low_flat, BASICALLY_INTACT, "rectangle"),
        (low_gable, BASICALLY_INTACT, "herringbone"),
        (block(3.5), BASICALLY_INTACT, "convex"),
        (block(1.5), BASICALLY_INTACT, "convex"),
        (fallen_block, PARTIAL, "convex"),
        (lambda x, y: np.where(x < 4, rubble(x, y) - 1, 5), PARTIAL, "rectangle"),
        (lambda x, y: np.where(x < 7, rubble(x, y) - 1, 4), PARTIAL, "rectangle"),
        (rubble, COMPLETE, None),
    ],
)
def test_grades_and_roof_types(backend, roof, condition, kind):
    row = assess(survey(roof, density=30), backend=backend.name).table.iloc[0]
    assert row.condition == condition and row.damaged == (condition != BASICALLY_INTACT)
    assert row.roof_type == kind or (kind is None and pd.isna(row.roof_type))


@pytest.mark.parametrize("roof", [low_flat, low_gable])
@pytest.mark.parametrize("depth", [0.25, 1.5])
def test_a_hole_is_outlined(roof, depth):
    result = assess(survey(roof, depth, 0.35))
    hole = result.holes.translate(*-ORIGIN).item()
    assert result.table.condition[0] == SLIGHT and result.table.n_holes[0] == 1
    assert (hole & SPOT).area / (hole | SPOT).area > 0.75


@pytest.mark.parametrize(
    ("sunk", "light"), [(0, 0.3), (-1, 0.3), (0.6, 1)], ids=["shadow", "chimney", "terrace"]
)
def test_what_is_no_hole(sunk, light):
    assert assess(survey(low_flat, sunk, light)).table.condition[0] == BASICALLY_INTACT


def emptied(cloud, *shapes):
    return cloud.take(~inside(shapely.union_all(shapes), *cloud.xyz.T[:2]))


GROUND_GAP = shapely.Point(-2, 4).buffer(0.7)
"""Shows that matching fails in this survey, even on open ground."""


@pytest.mark.parametrize("roof", [low_flat, low_gable])
@pytest.mark.parametrize("density", [40, 150])
def test_an_empty_hole_is_found_by_its_sagging_rim(roof, density):
    def sagging(x, y):
        return roof(x, y) - 0.4 * np.exp(-shapely.distance(SPOT, shapely.points(x, y)) / 0.12)

    result = assess(emptied(survey(sagging, density=density), SPOT, GROUND_GAP))
    hole, row = result.holes.translate(*-ORIGIN).item(), result.table.iloc[0]
    assert (row.condition, row.n_holes, row.n_gaps) == (SLIGHT, 1, 0)
    assert (hole & SPOT).area / (hole | SPOT).area > 0.6


def test_a_level_gap_is_a_hole_only_where_matching_fails_nowhere_else():
    lone, common = (assess(emptied(survey(), SPOT, *others)) for others in ((), [GROUND_GAP]))
    assert (lone.table.n_holes[0], lone.table.n_gaps[0]) == (1, 0)
    assert (common.table.n_holes[0], common.table.n_gaps[0]) == (0, 1)
    assert "could hide one" in "".join(common.metadata["warnings"])


@pytest.mark.parametrize(
    ("sunk", "light", "gap"),
    [(0, 0.3, SPOT.buffer(-0.1)), (-0.12, 1, SPOT.buffer(-0.15)), (0, 1, shapely.Point(3, 0.3).buffer(1))],
    ids=["dark panel", "framed skylight", "eaves"],
)
def test_a_gap_with_another_cause_is_no_hole(sunk, light, gap):
    assert assess(emptied(survey(sunk=sunk, light=light), gap)).table.n_holes[0] == 0


def test_a_gap_on_a_ridge_does_not_sag():
    cloud = survey(lambda x, y: 6.5 - 0.7 * np.abs(y - 4))
    row = assess(emptied(cloud, shapely.Point(6, 4).buffer(0.45), GROUND_GAP)).table.iloc[0]
    assert (row.n_holes, row.n_gaps) == (0, 1)


def test_a_gap_in_thin_cover_is_no_hole():
    cloud = survey(density=150)
    thinned = inside(SPOT.buffer(0.8), *cloud.xyz.T[:2]) & (np.random.default_rng(0).random(len(cloud)) < 0.7)
    assert assess(emptied(cloud.take(~thinned), SPOT)).table.n_holes[0] == 0


def test_an_example_changes_what_a_hole_is():
    example = gpd.GeoDataFrame(geometry=gpd.GeoSeries([SPOT], crs=UTM).translate(*ORIGIN))
    pale = survey(low_flat, 0.6, 1.4)
    assert [assess(pale, hole_example=given).table.n_holes[0] for given in (None, example)] == [0, 1]
    with pytest.raises(GpuRoofError, match="no lower than the roof"):
        assess(survey(light=0.3), hole_example=example)


def test_holes_from_a_dsm_and_an_orthophoto(cli, tmp_path):
    cloud, footprints = placed(survey(sunk=0.5, light=0.35))
    dsm, ortho = write_dsm_and_ortho(cloud, UTM, tmp_path)
    footprints.to_file("f.gpkg")
    common = "assess", dsm, "--footprints", "f.gpkg", "--method", "heights"
    assert cli(*common, "--ortho", ortho, "--out", "a.csv", "--holes", "holes.gpkg").code == 0
    assert gpd.read_file("holes.gpkg").area.item() == pytest.approx(SPOT.area, rel=0.25)
    assert "Holes could not be sought" in cli(*common, "--out", "b.csv").err
    assert pd.read_csv("b.csv").condition[0] == NOT_COLLAPSED


def test_tall_buildings_get_a_warning():
    tall, low = (assess(survey(lambda x, y, z=z: 0 * x + z, density=20)).metadata["warnings"] for z in (9, 4))
    assert "one-storey" in tall[-1] and "one-storey" not in "".join(low)


@pytest.mark.parametrize("seed", range(5))
def test_splits_are_those_of_scikit_learn(seed):
    low, high = np.random.default_rng(seed).normal([[2], [4]], 1, (2, 40))
    stump = DecisionTreeClassifier(criterion="entropy", max_depth=1).fit(
        np.r_[low, high][:, None], np.arange(80) // 40
    )
    assert best_split(low, high) == pytest.approx(stump.tree_.threshold[0], abs=1e-3)


@pytest.mark.slow
def test_training_on_one_village_grades_another(cli, tmp_path):
    plan, files = replace(FLIGHT, buildings=30, density=30, seed=1), TownFiles.inside(tmp_path, False)
    write_town(simulate_flight(plan, village=True), files)
    command = "train", "heights", files.cloud, "--footprints", files.footprints, "--out", "tree.json"
    assert "condition" in cli(*command).err and cli(*command, "--labels", files.truth).code == 0
    other = simulate_flight(replace(plan, buildings=20, density=50, seed=2), village=True)
    result = gpu_roof.assess(other.cloud, other.buildings[["geometry"]], method="heights", model="tree.json")
    assert (result.table.condition == other.buildings.condition).mean() >= 0.85
    assert result.metadata["model"] == json.loads((tmp_path / "tree.json").read_text())


@pytest.mark.parametrize("change", [{"format": 2}, {"height": -1}, {"variance": "2"}, {"method": "triage"}])
def test_bad_models(tmp_path, change):
    sound = assess(scan(HOUSE)).metadata["model"]
    (tmp_path / "m.json").write_text(json.dumps(sound | change))
    with pytest.raises(GpuRoofError, match=r"m\.json: not a usable model.*train heights"):
        assess(scan(), model=tmp_path / "m.json")
