from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pytest
import shapely

import gpu_roof
from benchmarks.finding import assessed, flagged, wiped
from gpu_roof.cloud.outlines import share_under
from gpu_roof.cloud.points import Cloud
from gpu_roof.io.finder_model import SHIPPED
from gpu_roof.journal import Journal
from gpu_roof.methods.registry import LIDAR_METHODS
from gpu_roof.simulation.landscape import districts, plants, terrain, things
from gpu_roof.simulation.landscape.scene import simulate_landscape
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.town import simulate_town
from gpu_roof.workflows.scenes import RealScene
from tests.scenes import UTM, flat, gable, placed, rubble, scan
from tests.village import said


def shapes(table):
    return table.geometry.to_numpy()


@pytest.fixture(scope="module")
def intact():
    return simulate_town(TownPlan(buildings=30, damage_share=0, seed=11))


@pytest.mark.parametrize(
    ("method", "finder"), [*((method, "learnt") for method in LIDAR_METHODS), ("triage", "axel")]
)
def test_standing_and_fallen_buildings_are_found_for_any_method(town, method, finder):
    table = gpu_roof.assess(wiped(town.cloud), crs=UTM, method=method, finder=finder).table
    found = share_under(shapes(town.buildings), shapes(table)) > 0.5
    assert found[town.buildings.damaged == 0].mean() > 0.9 and found[town.buildings.damaged == 1].mean() > 0.8
    assert table.damaged.notna().mean() > 0.8 and 0.2 < table.damaged.mean() < 0.8


@pytest.mark.parametrize("finder", ["learnt", "axel"])
def test_a_hall_across_four_blocks_is_one_building(finder):
    hall = shapely.box(-40, 170, 45, 230)  # Blocks meet at 0, 200.
    cloud, footprints = placed(scan(hall, flat, margin=30), hall)
    result = gpu_roof.assess(wiped(cloud), crs=UTM, finder=finder)
    limit = {"learnt": "a thicket", "axel": "terraces"}[finder]
    assert any("no multiple returns" in text and limit in text for text in result.metadata["warnings"])
    assert (
        result.table.damaged.tolist() == [0] and result.table.hausdorff_distance(footprints.geometry)[0] < 1.5
    )


def test_one_collapse_in_a_terrace_has_an_outline_of_its_own():
    row, fallen = shapely.box(0, 0, 42, 8), shapely.box(18, 0, 25, 8)

    def roofs(x, y):
        return np.where(shapely.contains_xy(fallen, x, y), rubble(x, y), gable(x, y))

    cloud, ruin = placed(scan(row, roofs, density=8, margin=15), fallen)
    table = gpu_roof.assess(wiped(cloud), crs=UTM).table
    (outline,) = flagged(table)
    assert len(table) >= 3 and outline.hausdorff_distance(ruin.geometry[0]) < 2


@pytest.mark.parametrize("laser", [True, False])
@pytest.mark.parametrize(
    ("land", "furnishings"),
    [
        (terrain.plain, [partial(plants.wood, share=1)]),
        (terrain.plain, [partial(things.car_park, reach=40)]),
        (terrain.quarry, []),
        (terrain.hills, []),
    ],
    ids=["wood", "car park", "quarry", "hills"],
)
def test_empty_land_gives_no_ruins(land, furnishings, laser):
    scene = simulate_landscape(
        100_002, 100, 6, land=land, district=districts.wilderness, furnishings=furnishings, laser=laser
    )
    assert len(flagged(assessed(scene.cloud, UTM))) == 0


def test_a_survey_with_no_building_is_an_error_not_an_empty_map():
    cloud, _ = placed(scan(roof=lambda x, y: 0 * x))
    with pytest.raises(gpu_roof.GpuRoofError, match="no building was found"):
        gpu_roof.assess(wiped(cloud), crs=UTM)


def test_a_building_that_left_no_heap_is_found_in_the_earlier_survey():
    houses = [shapely.box(x, 0, x + 11, 8) for x in range(0, 100, 20)]
    then, now = (scan(shapely.union_all(own), density=8, margin=35) for own in (houses[:4], houses[1:]))
    (before, _), (cloud, footprints) = placed(then), placed(now, *houses)
    before = replace(before, xyz=before.xyz + np.array([1.5, -1, 0.7]))
    table = gpu_roof.assess(wiped(cloud), before=wiped(before), crs=UTM).table
    table = table.iloc[np.argsort(table.centroid.x)]
    assert table.grade.iloc[0] == "Destroyed" and table.damaged.tolist() == [1, 0, 0, 0, 0]
    assert shapely.hausdorff_distance(shapes(table), shapes(footprints)).max() < 1.2


@pytest.mark.parametrize("offset", [0, 3])
def test_missing_buildings_are_added_and_the_given_rows_stay_as_they_were(intact, offset):
    given = intact.buildings[intact.buildings.id % 3 > 0].assign(floors=2, listed=True)
    given = given.set_geometry(given.translate(offset, -offset)).to_crs(4326)
    plain, table = (
        gpu_roof.assess(intact.cloud, given, crs=UTM, id_field="id", add_missing=add).table
        for add in (False, True)
    )
    theirs, added = table[: len(given)], table[len(given) :]
    pd.testing.assert_frame_equal(theirs[plain.columns], plain, check_dtype=False)
    assert not theirs.found.any() and added.found.all() and added.floors.isna().all()
    assert added.id.tolist() == list(range(-1, -len(added) - 1, -1)) and table.floors.dtype == "Int64"
    under_added = share_under(shapes(intact.buildings), shapes(added.to_crs(UTM))) > 0.4
    assert under_added.tolist() == (intact.buildings.id % 3 == 0).tolist()


def test_new_ids_of_text_cannot_clash(intact):
    given = intact.buildings[:2].assign(name=["found-1", "b"])
    table = gpu_roof.assess(intact.cloud, given, crs=UTM, id_field="name", add_missing=True).table
    assert table.id[:3].tolist() == ["found-1", "b", "found-new-1"] and table.id.is_unique


def test_footprints_that_lack_nothing_gain_no_row(intact):
    table = gpu_roof.assess(intact.cloud, intact.buildings, crs=UTM, add_missing=True).table
    assert table.found.tolist() == [0] * len(intact.buildings)


def test_the_finder_may_be_a_file_and_a_wrong_name_is_explained(intact):
    cloud = Cloud.from_xyz(intact.cloud.xyz)
    shipped, named = (gpu_roof.assess(cloud, crs=UTM, finder=name).table for name in ("learnt", SHIPPED))
    assert named.geometry.equals(shipped.geometry)
    with pytest.raises(gpu_roof.GpuRoofError, match=r"axle: no such file.*learnt, axel or"):
        gpu_roof.assess(cloud, crs=UTM, finder="axle")


@pytest.mark.slow
@pytest.mark.parametrize("site", ["arizona", "england"])
def test_real_sites_that_the_model_has_not_seen(data, site):
    scene = RealScene.from_folder(data / "world" / site, Journal(quiet=True))
    found = shapes(gpu_roof.assess(wiped(scene.cloud), crs=scene.crs).table)
    buildings = scene.outlines[shapely.area(scene.outlines) >= 25]
    assert (share_under(buildings, found) > 0.5).mean() >= 0.92
    assert share_under(found, scene.outlines) @ shapely.area(found) > 0.75 * shapely.area(found).sum()


def test_a_survey_without_returns_is_warned_once_and_one_with_them_is_not(intact):
    bare = Cloud.from_xyz(intact.cloud.xyz)
    counts = [
        said(gpu_roof.assess(cloud, crs=UTM)).count("multiple returns") for cloud in (bare, intact.cloud)
    ]
    assert counts == [1, 0]


def test_a_fallen_corner_and_the_rest_of_its_house_are_one_flagged_outline():
    house = shapely.box(0, 0, 16, 11)

    def roofs(x, y):
        return np.where((x > 9) & (y > 5), rubble(x, y) - 0.5, 8 - 0.4 * np.abs(y - 5.5))

    cloud, footprints = placed(scan(house, roofs, density=8, margin=15), house)
    table = gpu_roof.assess(wiped(cloud), crs=UTM).table
    assert table.damaged.tolist() == [1] and share_under(shapes(footprints), shapes(table))[0] > 0.85


def test_a_lone_low_heap_in_a_surface_model_is_found():
    cloud, _ = placed(scan(roof=lambda x, y: rubble(x, y) - 0.8, margin=30))
    assert gpu_roof.assess(wiped(cloud), crs=UTM).table.damaged.tolist() == [1]
