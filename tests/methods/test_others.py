"""The planes and pairwise methods, and the comparison with an earlier survey."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist
from scipy.stats import entropy

import gpu_roof
from gpu_roof.contours.clusters import Clusters, find_clusters
from gpu_roof.contours.pairs import pair_entropy, refine_clusters
from gpu_roof.methods.contour.method import contours_of
from gpu_roof.methods.registry import LIDAR_METHODS
from gpu_roof.settings import Settings
from gpu_roof.simulation.plan import TownPlan
from gpu_roof.simulation.town import simulate_town
from tests.scenes import flat, gable, placed, rubble, scan


@pytest.mark.parametrize("method", ["planes", "pairwise"])
@pytest.mark.parametrize(("roof", "damaged"), [(flat, 0), (gable, 0), (rubble, 1)])
def test_plain_cases(method, roof, damaged):
    assert gpu_roof.assess(*placed(scan(roof=roof)), method=method).table.damaged[0] == damaged


def test_pair_entropy_is_equation_5(backend):
    descriptors = np.random.default_rng(1).random((14, 5))
    arrays = np.arange(14), [0, 2, 14], [0] * 2 + [1] * 12, [0, 0], [1.0, 1.0]
    clusters = Clusters(*(backend.to_device(np.array(array)) for array in arrays), n_roofs=1)
    found = backend.to_host(pair_entropy(backend.to_device(descriptors), clusters, 0.05, backend))
    assert found == pytest.approx(
        [0, entropy(np.bincount((pdist(descriptors[2:]) / 0.05).astype(int))) / np.log(66)]
    )


def test_a_cluster_is_split_at_a_tower(backend):
    dsm = np.zeros((1, 102, 102), dtype=np.float32)
    dsm[0, 1:-1, 1:-1] = 1.6
    dsm[0, 20:60, 20:60] = 2.4
    contours = contours_of(backend.to_device(dsm), Settings().interval, Settings(), backend)
    refined = refine_clusters(contours, find_clusters(contours, backend), backend)
    assert np.diff(backend.to_host(refined.offsets)).tolist() == [20, 10]


@pytest.mark.parametrize("method", LIDAR_METHODS)
def test_a_storey_lost_under_a_whole_roof_shows_only_against_an_earlier_survey(method):
    now, footprints = placed(scan(roof=lambda x, y: gable(x, y) - 2.5, margin=15))
    before, _ = placed(scan(margin=15, seed=1))
    before = replace(before, xyz=before.xyz + np.array([0.8, -0.6, 20]))
    assert gpu_roof.assess(now, footprints, method=method).table.damaged[0] == 0
    row = gpu_roof.assess(now, footprints, method=method, before=before).table.iloc[0]
    assert row.damaged == 1 and "dropped" in row.reason and row["drop"] == pytest.approx(2.5, abs=0.3)


def test_a_shifted_earlier_survey_of_a_town():
    plan = TownPlan(buildings=200, seed=3)
    town, before = simulate_town(plan), simulate_town(replace(plan, damage_share=0, density=2.5)).cloud
    result = gpu_roof.assess(
        town.cloud, town.buildings, before=replace(before, xyz=before.xyz + np.array([2, -1, 3]))
    )
    moved = next(note for note in result.metadata["notes"] if "earlier survey was moved" in note).split()
    assert [float(word) for word in moved if word[0] in "+-"] == pytest.approx([-2, 1, -3], abs=0.25)
    assert result.table.damaged[result.table.damage == "storey_pancake"].all()
    assert gpu_roof.evaluate(result, town.buildings)["overall_accuracy"] > 0.97


def test_an_earlier_survey_of_another_place_is_refused():
    cloud, footprints = placed(scan())
    with pytest.raises(gpu_roof.GpuRoofError, match="covers none"):
        gpu_roof.assess(cloud, footprints, before=cloud.xyz + 5000)
