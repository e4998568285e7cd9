from functools import partial

import numpy as np
import pytest
import shapely

from cpu_fallback import NumpyBackend
from gpu_roof.cloud.finding.classifier import FOOTPRINT, GROUND, ROOF, raised_squares
from gpu_roof.cloud.finding.cover_map import cover_shares, map_cover
from gpu_roof.cloud.finding.survey_raster import snapped_grid
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.finder_model import read_finder, shipped_finder
from gpu_roof.io.models import write_array_model
from gpu_roof.simulation.field.conditions import FieldConditions
from gpu_roof.simulation.field.survey import as_surface
from gpu_roof.simulation.landscape import districts, plants, terrain
from gpu_roof.simulation.landscape.scene import simulate_landscape
from gpu_roof.simulation.town import ORIGIN
from tests.scenes import scan

landscape = partial(simulate_landscape, 100_001, 88, 8, land=terrain.plain)


def test_roofs_heaps_and_trees_are_told_apart_on_a_bare_dsm(backend):
    town = landscape(district=districts.town, furnishings=[], damage_share=0.5)
    wood = landscape(district=districts.wilderness, furnishings=[partial(plants.wood, share=1)])

    def shares(scene, outlines):
        surface = as_surface(scene.cloud, FieldConditions(dsm_cell=0.5), np.random.default_rng(0))
        return cover_shares(lambda box: [surface], outlines, shipped_finder(), backend)

    damage, of_town = town.buildings.damage, shares(town, town.buildings.geometry.to_numpy())
    roof, rubble, leaves = (of_town[name][damage == "none"] for name in ("roof", "rubble", "vegetation"))
    assert (roof > 3 * np.maximum(rubble, leaves)).mean() > 0.7
    heaps, intact = (
        np.nanmean(of_town["rubble"][rows]) for rows in (damage.str.startswith("heap"), damage == "none")
    )
    assert heaps > 3 * intact
    plots = shapely.buffer(shapely.points(ORIGIN[:2] + np.array([[36, 36], [36, 110]])), 10)
    inside, off_the_survey = shares(wood, plots)["vegetation"]
    assert inside > 0.8 and np.isnan(off_the_survey)


def test_only_what_is_raised_is_shown_to_the_network():
    cloud, host = scan(margin=20), NumpyBackend()
    cover = map_cover(
        lambda box: [cloud], snapped_grid(np.array([-40.0, -40, 40, 40])), shipped_finder(), host
    )
    house, lawn, void = (
        cover.chances[:, *cover.grid.cells(np.array(xy))] for xy in ((5, 4), (-12, 0), (-35, 0))
    )
    assert house[[ROOF, FOOTPRINT]].min() > 0.8 and lawn[GROUND] == lawn.sum() == 1 and not void.any()
    assert 6 <= raised_squares(cover.features, np).sum() <= 20


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"method": "topics"}, "not a finder model"),
        ({"format": 2}, "its format is 2"),
        ({"inputs": ["height"]}, "other features"),
        ({"down0": np.zeros(3)}, "layer down0"),
    ],
)
def test_a_wrong_model_is_refused_with_the_cause(tmp_path, change, cause):
    write_array_model(shipped_finder().to_arrays() | change, tmp_path / "model.npz")
    with pytest.raises(GpuRoofError, match=f"model.npz.*{cause}.*train finder"):
        read_finder(tmp_path / "model.npz")
