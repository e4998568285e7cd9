import numpy as np
import pytest
import shapely

import gpu_roof
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.town import simulate_town
from tests.scenes import HOUSE, flat, gable, placed, rubble, scan


def verdict(cloud, outline=HOUSE):
    return gpu_roof.assess(*placed(cloud, outline), method="contour").table.iloc[0]


@pytest.mark.parametrize("density", [2, 4, 300])
@pytest.mark.parametrize(("roof", "damaged"), [(flat, 0), (gable, 0), (rubble, 1)])
def test_plain_cases_at_any_density(roof, damaged, density):
    assert verdict(scan(roof=roof, density=density)).damaged == damaged


@pytest.mark.parametrize(("roof", "damaged"), [(flat, 0), (rubble, 1)])
def test_a_hall_of_5000_square_metres(roof, damaged):
    hall = shapely.box(0, 0, 100, 50)
    assert verdict(scan(hall, roof), hall).damaged == damaged


def test_a_cleared_site_is_destroyed_not_intact():
    assert verdict(scan(roof=lambda x, y: 0 * x)).grade == "Destroyed"


@pytest.mark.slow
def test_a_town_like_the_papers():
    town = simulate_town(TownPlan(clutter=False, seed=1))
    result = gpu_roof.assess(town.cloud, town.buildings[["geometry"]], method="contour")
    figures = gpu_roof.evaluate(result, town.buildings)
    assert "Kapur" in result.metadata["threshold_source"]
    assert figures["overall_accuracy"] >= 0.85 and figures["unassessed"] < 0.02 * 1875


def test_delft(data):
    table = gpu_roof.assess(
        data / "lidar/delft", data / "lidar/delft/footprints.gpkg", method="contour"
    ).table
    large = table.damaged[table.area >= 20].to_numpy(dtype=float, na_value=np.nan)
    assert len(table) == 160 and np.isfinite(large).mean() >= 0.95 and np.nanmean(large) < 0.2
