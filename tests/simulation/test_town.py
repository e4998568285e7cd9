import numpy as np
import pytest
import shapely

from gpu_roof.simulation.damage import DAMAGE_SHARES
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.roofs import ROOF_SHARES
from gpu_roof.simulation.town import simulate_town


def test_a_seed_fixes_the_town(town):
    assert (simulate_town(TownPlan(buildings=40, seed=7)).cloud.xyz == town.cloud.xyz).all()
    assert not simulate_town(TownPlan(buildings=40, seed=8)).buildings.geometry.equals(
        town.buildings.geometry
    )


def test_a_town_follows_its_plan_and_holds_every_kind():
    town = simulate_town(TownPlan(buildings=300, density=2, damage_share=0.6, slope=0.1))
    labels, area = town.buildings, shapely.box(*town.cloud.bounds()).area
    assert labels.damaged.sum() == 180 and labels.terraced.any() and labels.is_valid.all()
    assert set(labels.roof) == set(ROOF_SHARES)
    assert set(labels.damage) == {"none", *(family.__name__ for family in DAMAGE_SHARES)}
    assert (~town.cloud.early).sum() / area == pytest.approx(2, rel=0.05) and town.cloud.early.any()
    ground = town.cloud.xyz[town.cloud.classes == 2]
    ground -= ground.mean(axis=0)
    assert np.linalg.norm(np.linalg.lstsq(ground[:, :2], ground[:, 2])[0]) == pytest.approx(0.1, abs=0.01)
