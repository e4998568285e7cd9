from dataclasses import replace

import numpy as np
import pytest
import rasterio
import shapely

import gpu_roof
from gpu_roof.cloud.index import GridIndex
from gpu_roof.cloud.morphology import find_terrain
from gpu_roof.simulation.field.conditions import FieldConditions
from gpu_roof.simulation.field.survey import in_the_field
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.town import simulate_town
from tests.scenes import HOUSE, ORIGIN, UTM, flat, placed, scan


def write_dem(path, height):
    transform = rasterio.Affine(1, 0, ORIGIN[0] - 20, 0, -1, ORIGIN[1] + 30)
    with rasterio.open(path, "w", "GTiff", 50, 50, 1, UTM, transform, "float32", -9999) as raster:
        raster.write(np.full((1, 50, 50), height, dtype="float32"))
    return path


def row(cloud, footprints, **options):
    return gpu_roof.assess(cloud, footprints, **options).table.iloc[0]


def test_index_finds_every_point_in_a_box():
    xy = np.random.default_rng(0).uniform(-30, 30, (2000, 2))
    boxes = np.array([[-11.0, -7, 3, 5], [100, 100, 101, 101]])
    box, found = GridIndex(xy).query(boxes)
    assert set(np.flatnonzero(shapely.contains_xy(shapely.box(*boxes[0]), *xy.T))) <= set(found)
    assert not box.any() and len(found) < 200


def test_filter_removes_a_large_building_from_a_slope():
    cloud = scan(shapely.box(0, 0, 60, 40), flat, density=2, margin=40)
    xyz = cloud.xyz + np.outer(0.06 * cloud.xyz[:, 0], [0, 0, 1])
    ground = find_terrain(xyz).holds(xyz)
    assert (ground == (cloud.classes == 2)).mean() > 0.98


def test_ground_comes_from_the_dem_then_the_class_then_the_filter(tmp_path):
    cloud, footprints = placed(scan(roof=flat))
    assert row(cloud, footprints, dem=write_dem(tmp_path / "dem.tif", 30.4)).height == pytest.approx(
        5.6, abs=0.1
    )
    assert row(cloud, footprints, dem=write_dem(tmp_path / "void.tif", -9999)).height == pytest.approx(
        6, abs=0.1
    )
    assert row(replace(cloud, classes=0 * cloud.classes), footprints).height == pytest.approx(6, abs=0.1)


def test_a_dem_on_another_datum_is_refused(tmp_path):
    with pytest.raises(gpu_roof.GpuRoofError, match=r"dem\.tif.*datum"):
        row(*placed(scan()), dem=write_dem(tmp_path / "dem.tif", 3))


def test_ground_is_sought_farther_off_and_else_the_height_is_null():
    cloud, footprints = placed(scan(roof=flat, margin=40))
    far = cloud.xyz[:, 0] > ORIGIN[0] + 35
    assert row(cloud.take((cloud.classes == 1) | far), footprints).height == pytest.approx(6, abs=0.1)
    alone = row(cloud.take(cloud.classes == 1), footprints)
    assert np.isnan(alone.height) and alone.grade == "Not Analysed" and "no ground" in alone.reason


def test_canopy_that_hems_a_house_in_is_not_its_ground():
    orchard = shapely.box(-25, -25, 36, 33)

    def canopy(x, y):
        crowns = 3 + 0.6 * np.sin(1.3 * x) * np.cos(1.1 * y) + 0.4 * np.sin(2.9 * x + 2.3 * y)
        rising = np.clip(shapely.distance(orchard.boundary, shapely.points(x, y)) / 6, 0, 1)
        return np.where(shapely.contains_xy(HOUSE, x, y), 3.0, crowns * rising)

    cloud, footprints = placed(scan(orchard, canopy, margin=20))
    house = row(replace(cloud, classes=0 * cloud.classes), footprints)
    assert house.height > 1.6 and house.damaged == 0


def test_the_ground_does_not_depend_on_other_footprints():
    town = in_the_field(
        simulate_town(TownPlan(buildings=30, seed=3)), FieldConditions(hillside=0.2, classes=False), 0
    )
    whole, third = (
        gpu_roof.assess(town.cloud, town.buildings.geometry[::step], crs=UTM, align=False).table
        for step in (1, 3)
    )
    assert third[["score", "height"]].to_numpy() == pytest.approx(
        whole[["score", "height"]][::3].to_numpy(), nan_ok=True
    )


def test_roofs_alone_are_not_taken_for_each_others_ground():
    houses = [shapely.box(west, 0, west + 11, 8) for west in (0, 20, 40)]
    cloud = scan(shapely.union_all(houses), flat)
    roofs = cloud.take(cloud.classes == 1)
    table = gpu_roof.assess(*placed(roofs, *houses), force=True).table
    assert table.reason.str.contains("no ground").all()
