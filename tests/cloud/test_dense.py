"""Features and supervoxels of dense clouds, on each backend."""

import numpy as np
import pytest
from scipy.spatial import KDTree

from gpu_roof.cloud.colour import green_threshold, vegetation_index
from gpu_roof.cloud.features import eigen_shapes, survey_surroundings
from gpu_roof.cloud.supervoxels import grow_supervoxels
from gpu_roof.pipeline.self_test.dense_steps import small_house
from gpu_roof.pipeline.self_test.steps import map_arrays


def surroundings(backend, points, colour):
    points, colour = (backend.to_device(np.float32(values)) for values in (points, colour))
    return points, colour, survey_surroundings(points, colour, backend)


def test_eigenvalues_are_those_of_the_ball(backend):
    points = (small_house()["points"] * 1024).round() / 1024
    spread = backend.to_host(eigen_shapes(backend.to_device(points), 0.45, 1, backend)[0])
    balls = KDTree(points).query_ball_point(points[:200], 0.45)
    expected = [np.linalg.eigvalsh(np.cov(points[ball].T, bias=True)) for ball in balls]
    assert spread[:200] == pytest.approx(np.array(expected), abs=1e-4)


def test_the_size_of_least_entropy_stops_short_of_a_ridge(backend):
    x, y = (axis.ravel() for axis in np.mgrid[-2:2:0.07, -2:2:0.07])
    points = backend.to_device(np.column_stack([x, y, -np.abs(x)]).astype(np.float32))
    beside = (np.abs(np.abs(x) - 0.33) < 0.05) & (np.abs(y) < 1)
    widest, chosen = (backend.to_host(eigen_shapes(points, 0.75, n, backend)[0])[beside, 0] for n in (1, 8))
    assert np.median(chosen) < 1e-5 < 1e-3 < np.median(widest)


def test_texture_and_histograms_tell_rubble_from_a_roof_in_any_light(backend):
    points, colour = small_house().values()
    rubble, roof = points[:, 0] > 4.5, (points[:, 0] < 3.5) & (np.abs(points[:, 1] - 2) > 0.9)
    colour[rubble] *= np.random.default_rng(0).uniform(0.6, 1.4, (rubble.sum(), 1))
    sunny, shaded = (
        map_arrays(backend.to_host, surroundings(backend, points, light * colour)[2]) for light in (1, 0.6)
    )
    assert sunny.texture[rubble, 1].mean() > 1.3 * sunny.texture[roof, 1].mean()
    assert shaded.texture[roof].mean(axis=0) == pytest.approx(sunny.texture[roof].mean(axis=0), rel=0.1)
    assert sunny.histogram[roof].max(axis=1).mean() > 1.5 * sunny.histogram[rubble].max(axis=1).mean()


@pytest.mark.parametrize("refine", [False, True])
def test_supervoxels_are_compact_and_do_not_cross_a_step(backend, refine):
    points, colour = small_house().values()
    found = grow_supervoxels(*surroundings(backend, points, colour), backend, refine)
    label = backend.to_host(found.label)
    share = (np.bincount(label, points[:, 0] < 4) / np.bincount(label).clip(1))[label]
    assert np.maximum(share, 1 - share).mean() > 0.97
    assert (
        8 < len(set(label)) < 50 and max(np.ptp(points[label == n], axis=0).max() for n in set(label)) < 3.2
    )


def test_the_green_threshold_parts_plants_and_spares_a_scene_with_none():
    rng = np.random.default_rng(0)
    grey, grass = (
        rng.normal(mean, 3, (500, 3)).astype(np.uint8) for mean in ([130, 128, 125], [90, 130, 60])
    )
    assert (vegetation_index(grass, np) > green_threshold(np.vstack([grey, grass]))).all()
    assert (vegetation_index(grey, np) > green_threshold(grey)).mean() < 0.15
