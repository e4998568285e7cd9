from dataclasses import replace

import numpy as np
import pytest
import shapely
from scipy import ndimage

from cpu_fallback import NumpyBackend
from gpu_roof.cloud.finding.features import FEATURES, SCALES, cell_features
from gpu_roof.cloud.finding.survey_raster import RELIEF_RIM, SurveyRaster, box_of, snapped_grid
from gpu_roof.cloud.finding.windows import coarsened, gaps_filled, refined
from gpu_roof.cloud.points import Cloud
from tests.scenes import call, flat, scan


def features_of(clouds, box, backend=None):
    backend, grid = backend or NumpyBackend(), snapped_grid(np.array(box, dtype=float))
    features = backend.to_host(cell_features(SurveyRaster.of(clouds, grid, backend), backend))

    def at(name, x, y):
        squeezed = features[FEATURES.index(name)][grid.cells(np.array([x, y]))]
        return SCALES[name] * squeezed / (1 - abs(squeezed))

    return features, at


def test_windows_are_those_of_scipy(backend):
    raster = np.random.default_rng(0).normal(size=(12, 16)).astype(np.float32)
    for how, plain in {"min": np.min, "max": np.max, "sum": np.sum}.items():
        gappy = np.where(raster > 2, np.nan, raster)
        expected = ndimage.generic_filter(gappy, plain, 5, mode="nearest")
        assert call(backend, "over_window", gappy, 5, how) == pytest.approx(expected, abs=1e-5, nan_ok=True)
    assert (coarsened(np.maximum, raster, 4) == raster.reshape(3, 4, 4, 4).max(axis=(1, 3))).all()
    assert refined(raster, 4, np) == pytest.approx(
        ndimage.zoom(raster, 4, order=1, mode="nearest", grid_mode=True), abs=1e-6
    )


def test_a_gap_is_filled_only_so_far(backend):
    gappy = backend.to_device(np.array([[1, np.nan, 3, np.nan, np.nan]], dtype=np.float32))
    filled = backend.to_host(gaps_filled(gappy, 1, backend))
    assert filled[0, :4].tolist() == [1, 2, 3, 3] and np.isnan(filled[0, 4])


def test_a_grid_is_fixed_in_the_crs():
    assert box_of(snapped_grid(np.array([-5.0, 1, 8, 9]))).tolist() == [-8, 0, 8, 12]


def test_a_house_stands_over_the_floors_that_are_wider_than_it(backend):
    cloud = scan(shapely.box(0, 0, 16, 16), flat, density=9, noise=0, margin=32)
    _, at = features_of([cloud], (-32, -32, 48, 48), backend)
    heights = [at(f"over_{name}_floor", 8, 8) for name in ("near", "middle", "far")]
    assert heights == pytest.approx([0, 6, 6], abs=1e-3)
    assert at("prominence", 8, 8) == pytest.approx(1) and at("prominence", -20, 0) < 0
    assert at("roughness", 8, 8) == 0 and at("roughness", 0.1, 8) > 1


def test_a_slope_has_no_height_and_a_stray_return_does_not_sink_the_floor():
    xyz = scan(roof=flat, margin=60, noise=0).xyz
    xyz[:, 2] = 0.1 * xyz[:, 0]
    strays = [[x, y, -20] for x in range(-50, 60, 15) for y in range(-50, 60, 15)]
    _, at = features_of([Cloud.from_xyz(np.vstack([xyz, strays]))], (-60, -60, 68, 68))
    assert abs(at("over_far_floor", 3, 3)) < 0.3 and at("rise_east", 3, 3) == pytest.approx(0.1, abs=0.03)


def test_each_point_counts_in_its_own_cell(backend):
    xyz = np.array([[0.1, 0.6, 5], [0.2, 0.7, 2], [0.3, 0.8, 3], [0.3, 0.8, -9], [-1, 0.5, 1], [900, 0, 0]])
    colour = np.array([[0, 90, 0], [20, 0, 0], [0, 0, 0], *[[9, 9, 9]] * 3], dtype=np.uint8)
    cloud = Cloud(xyz, np.array([5, 6, 6, 7, 0, 0], dtype=np.uint8), np.arange(6) == 0, colour)
    grid, *rasters, lowest = vars(
        SurveyRaster.of([cloud], snapped_grid(np.array([0.0, 0, 4, 8])), backend)
    ).values()
    rasters, lowest = np.array([backend.to_host(own) for own in rasters]), backend.to_host(lowest)
    assert rasters[:, 1, 0] == pytest.approx([5, 3, 2, 1 / 3, 0.8, 2 / 3, 1 / 3]) and grid.shape == (16, 8)
    assert np.isfinite(rasters).sum() == 7 and np.isfinite(lowest).sum() == 2
    assert lowest[RELIEF_RIM, RELIEF_RIM - 1 : RELIEF_RIM + 1].tolist() == [1, 2]


def test_the_order_and_the_tiling_of_the_points_change_nothing():
    rng, cloud = np.random.default_rng(0), scan(density=20)
    cloud = replace(
        cloud, early=rng.random(len(cloud)) < 0.1, colour=rng.integers(256, size=(len(cloud), 3), dtype="u1")
    )
    parts = [cloud.take(rows) for rows in np.array_split(rng.permutation(len(cloud)), 3)]
    whole, tiled = (features_of(clouds, (-8, -8, 20, 16))[0] for clouds in ([cloud], parts))
    assert (whole == tiled).all() and whole.any(axis=(1, 2)).all()
