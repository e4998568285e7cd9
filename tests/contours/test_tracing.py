import contourpy
import numpy as np
import pytest
import shapely
from scipy.ndimage import gaussian_filter

from gpu_roof.contours.clusters import find_clusters
from gpu_roof.methods.contour.method import contours_of
from gpu_roof.settings import Settings
from tests.scenes import call


def trace(grids, backend):
    vertices, offsets, level, first, parent = call(
        backend, "trace_contours", np.asarray(grids, dtype=np.float32)
    )
    return np.split(vertices[: offsets[-1]], offsets[1:])[:-1], level, first, parent


def terrain(seed, blur):
    grids = gaussian_filter(np.random.default_rng(seed).normal(size=(2, 17, 23)), (0, blur, blur))
    return np.pad(2 * grids / grids.std(), ((0, 0), (1, 1), (1, 1)), constant_values=-0.5).astype(np.float32)


def test_one_peak_gives_a_diamond(backend):
    rings, level, first, parent = trace([np.pad([[0.5]], 1, constant_values=-0.5)], backend)
    assert rings[0].tolist() == [[0.5, 1], [1, 0.5], [1.5, 1], [1, 1.5]]
    assert (level.tolist(), first.tolist(), parent.tolist()) == ([0], [4], [-1])


def test_level_ground_and_a_value_on_a_level_give_nothing(backend):
    assert trace([np.pad([[0.0]], 1, constant_values=-0.5), np.full((3, 3), -0.5)], backend)[0] == []


@pytest.mark.parametrize(("peak", "count"), [(0.4, 2), (0.5, 2), (0.6, 1)])
def test_a_saddle_joins_its_peaks_only_if_its_middle_is_above(backend, peak, count):
    assert len(trace([np.pad([[peak, -0.5], [-0.5, peak]], 1, constant_values=-0.5)], backend)[0]) == count


@pytest.mark.parametrize(("seed", "blur"), [(0, 0), (1, 1), (2, 2)])
def test_contours_agree_with_contourpy(backend, seed, blur):
    grids = terrain(seed, blur)
    rings, level, first, _ = trace(grids, backend)
    for number, grid in enumerate(grids):
        for height in range(-9, 10):
            ours = [rings[i] for i in np.flatnonzero((level == height) & (first // grid.size == number))]
            theirs = contourpy.contour_generator(z=grid).lines(height)
            assert sorted(map(len, ours)) == sorted(len(line) - 1 for line in theirs)
            for ring in map(shapely.LinearRing, ours):
                assert ring.is_ccw
                assert shapely.hausdorff_distance(ring, list(map(shapely.LinearRing, theirs))).min() < 1e-4


@pytest.mark.parametrize(("seed", "blur"), [(3, 0), (4, 1), (5, 2)])
def test_tree_agrees_with_shapely(backend, seed, blur):
    grids = terrain(seed, blur)
    rings, _, first, parent = trace(grids, backend)
    polygons, roof = np.array([shapely.Polygon(ring) for ring in rings]), first // grids[0].size
    for number, polygon in enumerate(polygons):
        around = np.flatnonzero(shapely.contains_properly(polygons, polygon) & (roof == roof[number]))
        assert parent[number] == (around[shapely.area(polygons[around]).argmin()] if len(around) else -1)


def test_clusters_are_the_chains_of_the_tree_and_pits_nest_like_peaks(backend):
    dsm = np.zeros((1, 62, 102), dtype=np.float32)
    dsm[0, 1:-1, 1:-1] = 0.8
    dsm[0, 10:40, 10:40], dsm[0, 20:40, 60:90] = 1.04, 0.48
    contours = contours_of(backend.to_device(dsm), Settings().interval, Settings(), backend)
    clusters = find_clusters(contours, backend)
    assert np.diff(backend.to_host(clusters.offsets)).tolist() == [10, 3, 4]
    assert backend.to_host(clusters.area) == pytest.approx([60 - 9 - 6, 9, 6], rel=0.08)
    assert backend.to_host(contours.pit).sum() == 4
