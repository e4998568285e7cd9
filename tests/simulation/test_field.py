import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import shapely

from gpu_roof.simulation import damage
from gpu_roof.simulation.field.conditions import FieldConditions
from gpu_roof.simulation.field.survey import in_the_field
from gpu_roof.simulation.roofs import make_building
from gpu_roof.simulation.town import Town
from tests.scenes import HOUSE, UTM, flat, scan

ROOF = HOUSE.buffer(-2)


def flat_house(**conditions):
    buildings = gpd.GeoDataFrame({"damaged": [0]}, geometry=[HOUSE], crs=UTM)
    town = Town(scan(roof=flat, density=30, noise=0, margin=20), buildings)
    cloud = in_the_field(town, FieldConditions(**conditions), 3).cloud
    return cloud, cloud.take(shapely.contains_xy(ROOF, *cloud.xyz.T[:2]))


def test_flight_lines_lie_the_gap_apart():
    cloud, _ = flat_house(line_gap=0.4)
    assert np.unique(cloud.xyz[:, 2].round(3)) == pytest.approx([-0.2, 0.2, 5.8, 6.2])
    assert flat_house(line_gap=0.4, line_ids=False)[0].line is None


def test_a_house_on_a_hillside_keeps_a_level_roof():
    cloud, roof = flat_house(hillside=0.3)
    assert np.ptp(roof.xyz[:, 2]) < 1e-6 and np.ptp(cloud.xyz[cloud.classes == 2, 2]) > 10


@pytest.mark.parametrize(("blur", "on_the_wall"), [(0, 0), (0.5, 150)])
def test_a_soft_surface_has_ramps_for_walls(blur, on_the_wall):
    cloud, roof = flat_house(dsm_cell=0.5, dsm_blur=blur)
    assert len(roof) == 4 * ROOF.area and roof.xyz[:, 2].mean() == pytest.approx(6, abs=0.05)
    assert (np.abs(cloud.xyz[:, 2] - 3) < 2).sum() == pytest.approx(on_the_wall, rel=0.3)


@pytest.mark.parametrize("style", ["traced", "turned", "large", "stepped", "merged"])
def test_redrawn_outlines_are_valid_and_near_but_not_on_their_houses(town, style):
    drawn = in_the_field(town, FieldConditions(outlines=style), 0).buildings
    true, new = town.buildings.union_all(), drawn.union_all()
    assert drawn.is_valid.all() and 0.45 < (true & new).area / (true | new).area < 0.95
    ruins = town.buildings[town.buildings.damaged == 1].representative_point()
    assert ruins.within(drawn[drawn.damaged == 1].union_all()).all()


@pytest.mark.parametrize(
    ("family", "least", "most"),
    [(damage.corner, 0.6, 0.9), (damage.caved_roof, 0.55, 0.88), (damage.wing_pancake, 0.48, 0.72)],
)
def test_some_damage_leaves_most_of_the_roof(family, least, most):
    rng = np.random.default_rng(0)
    house, (u, v) = make_building(rng, "gable", 14, 9, 6), rng.uniform((-7, -4.5), (7, 4.5), (4000, 2)).T
    whole = [np.mean(family(rng, house)(u, v) == house.surface(u, v)) for _ in range(20)]
    assert least < min(whole) and max(whole) < most


def test_the_command(cli):
    flags = (
        "--buildings 20 --informal-share 0.5 --canopy-share 0.5 --field-damage --outlines traced --dsm-cell 1"
    )
    assert cli("simulate", "town", *flags.split()).code == 0
    assert "informal" in set(pd.read_csv("town/truth.csv").roof)
    assert "--dsm-cell" in cli("simulate", "soft", "--dsm-blur", 1).err
