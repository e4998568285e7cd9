from functools import partial

import numpy as np
import pytest
import shapely

from cpu_fallback import NumpyBackend
from gpu_roof.cloud.finding import classifier
from gpu_roof.cloud.finding.cover_map import cover_shares, map_cover
from gpu_roof.cloud.finding.survey_raster import snapped_grid
from gpu_roof.cloud.points import Cloud
from gpu_roof.errors import GpuRoofError
from gpu_roof.io.finder_model import read_finder, shipped_finder
from gpu_roof.io.models import write_array_model
from gpu_roof.simulation.field.conditions import FieldConditions
from gpu_roof.simulation.field.survey import as_surface
from gpu_roof.simulation.landscape import districts, plants, terrain
from gpu_roof.simulation.landscape.scene import simulate_landscape
from gpu_roof.simulation.town import ORIGIN

landscape = partial(simulate_landscape, 100_001, 88, 8, land=terrain.plain)


def test_roofs_heaps_and_trees_are_told_apart_on_a_bare_dsm(backend):
    town = landscape(district=districts.town, furnishings=[], damage_share=0.5)
    wood = landscape(district=districts.wilderness, furnishings=[partial(plants.wood, share=1)])

    def shares(scene, outlines):
        surface = as_surface(scene.cloud, FieldConditions(dsm_cell=0.5), np.random.default_rng(0))
        return cover_shares(lambda box: [surface], outlines, shipped_finder(), backend)

    damage, of_town = town.buildings.damage, shares(town, town.buildings.geometry.to_numpy())
    assert np.nanmedian(of_town["roof"][damage == "none"]) > 0.8
    heaps, intact = (
        np.nanmean(of_town["rubble"][rows]) for rows in (damage.str.startswith("heap"), damage == "none")
    )
    assert heaps > 3 * intact
    plots = shapely.buffer(shapely.points(ORIGIN[:2] + np.array([[36, 36], [36, 110]])), 10)
    inside, off_the_survey = shares(wood, plots)["vegetation"]
    assert inside > 0.8 and np.isnan(off_the_survey)


def test_the_size_of_a_piece_hardly_matters(monkeypatch):
    cloud = landscape(district=districts.town).cloud
    arguments = (
        lambda box: [Cloud.from_xyz(cloud.xyz)],
        snapped_grid(np.array(cloud.bounds())),
        shipped_finder(),
        NumpyBackend(),
    )
    whole = map_cover(*arguments).chances
    monkeypatch.setattr(classifier, "PIECE", 56)
    assert 0 < np.abs(map_cover(*arguments).chances - whole).max() < 0.1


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
