import itertools
from dataclasses import replace

import numpy as np
import pytest

import gpu_roof
from benchmarks.outlines import tally
from gpu_roof.cloud.neighbourhoods import grow_regions, local_shapes
from gpu_roof.cloud.outliers import find_outliers, nearest_neighbours
from gpu_roof.cloud.outlines import classified_outlines
from gpu_roof.cloud.vegetation import minimum_cut
from gpu_roof.journal import Journal
from gpu_roof.workflows.scenes import RealScene
from tests.scenes import scan


def wiped(cloud):
    return replace(cloud, classes=0 * cloud.classes)


@pytest.mark.parametrize("seed", range(4))
def test_the_graph_cut_is_the_best_of_all_labellings(seed):
    rng = np.random.default_rng(seed)
    gain, (a, b), weight = (
        rng.uniform(-1, 1, 9).round(2),
        rng.integers(9, size=(2, 14)),
        rng.uniform(0, 0.6, 14).round(2),
    )

    def worth(chosen):
        return gain @ chosen - weight @ (chosen[a] != chosen[b])

    best = max(worth(np.array(chosen)) for chosen in itertools.product([False, True], repeat=9))
    assert worth(minimum_cut(gain, a, b, weight)) == pytest.approx(best)


def test_outliers_are_the_lonely_points():
    xyz = np.vstack([scan(roof=lambda x, y: 0 * x).xyz, [[3, 3, 9], [5, 5, -4]]])
    assert (
        find_outliers(nearest_neighbours(xyz, 8)[0], 3)[0].tolist() == [False] * (len(xyz) - 2) + [True] * 2
    )


def test_region_growing_parts_the_faces_of_a_gable(backend):
    cloud = scan(noise=0.005)
    xyz = cloud.xyz[cloud.classes == 1]
    neighbours = backend.to_device(nearest_neighbours(xyz, 8)[1])
    shapes = local_shapes(backend.to_device(xyz), neighbours, backend)
    region = backend.to_host(grow_regions(shapes, neighbours, 4, 0.02, backend))
    south, north = set(region[xyz[:, 1] < 3]), set(region[xyz[:, 1] > 5])
    assert len(south) == len(north) == 1 and south != north


@pytest.mark.slow
def test_axels_steps_against_the_building_class_of_real_surveys(data):
    counts = 0
    for name in ("delft", "ign-block"):
        scene = RealScene.from_folder(data / "lidar" / name, Journal())
        table = gpu_roof.assess(wiped(scene.cloud), crs=scene.crs, method="planes", finder="axel").table
        counts += tally(table.geometry.to_numpy(), classified_outlines(scene.cloud, 1))
    sound, false, _, missed, _, _ = counts
    assert sound / (sound + false + missed) >= 0.9
