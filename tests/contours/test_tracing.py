import contourpy
import numpy as np
import pytest
import shapely
from scipy.ndimage import gaussian_filter

from gpu_roof.contours.clusters import find_clusters
from gpu_roof.contours.tracing import Traced
from gpu_roof.methods.contour.method import contours_of
from gpu_roof.settings import Settings
from tests.scenes import call


def trace(grids, backend):
    """Each contour's vertices, and its level, roof and parent."""
    traced = Traced(*call(backend, "trace_contours", np.asarray(grids, dtype=np.float32), 1.0, 0.0))
    rings = []
    for roof, level, start, stop in zip(traced.roof, traced.level, traced.start, traced.stop, strict=True):
        (column, upright), row = np.divmod(traced.steps[start:stop, 0], 2), traced.steps[start:stop, 1]
        here, there = traced.grids[roof, row, column], traced.grids[roof, row + upright, column + 1 - upright]
        share = (level - here) / (there.astype(float) - here)
        rings.append(np.column_stack([column + share * (1 - upright), row + share * upright]))
    assert traced.area == pytest.approx([shapely.Polygon(ring).area for ring in rings])
    return rings, traced.level, traced.roof, traced.parent


def terrain(seed, blur):
    grids = gaussian_filter(np.random.default_rng(seed).normal(size=(2, 17, 23)), (0, blur, blur))
    return np.pad(2 * grids / grids.std(), ((0, 0), (1, 1), (1, 1)), constant_values=-0.5).astype(np.float32)


def terraces(seed):
    """Steps several levels high, where many contours cross the same edges."""
    return terrain(seed, 1) / 4 + 4 * np.rint(terrain(seed + 1, 2) / 2 - 0.01).clip(-1, 1)


TERRAINS = [terrain(0, 0), terrain(1, 1), terrain(2, 2), terraces(3), terraces(5)]


def test_one_peak_gives_a_diamond(backend):
    rings, level, roof, parent = trace([np.pad([[0.5]], 1, constant_values=-0.5)], backend)
    assert rings[0].tolist() == [[0.5, 1], [1, 0.5], [1.5, 1], [1, 1.5]]
    assert (level.tolist(), roof.tolist(), parent.tolist()) == ([0], [0], [-1])


def test_level_ground_and_a_value_on_a_level_give_nothing(backend):
    assert trace([np.pad([[0.0]], 1, constant_values=-0.5), np.full((3, 3), -0.5)], backend)[0] == []


@pytest.mark.parametrize(("peak", "count"), [(0.4, 2), (0.5, 2), (0.6, 1)])
def test_a_saddle_joins_its_peaks_only_if_its_middle_is_above(backend, peak, count):
    assert len(trace([np.pad([[peak, -0.5], [-0.5, peak]], 1, constant_values=-0.5)], backend)[0]) == count


@pytest.mark.parametrize("grids", TERRAINS)
def test_contours_agree_with_contourpy(backend, grids):
    rings, level, roof, _ = trace(grids, backend)
    for number, grid in enumerate(grids):
        for height in range(-9, 10):
            ours = [rings[i] for i in np.flatnonzero((level == height) & (roof == number))]
            theirs = contourpy.contour_generator(z=grid).lines(height)
            assert sorted(map(len, ours)) == sorted(len(line) - 1 for line in theirs)
            for ring in map(shapely.LinearRing, ours):
                assert ring.is_ccw
                assert shapely.hausdorff_distance(ring, list(map(shapely.LinearRing, theirs))).min() < 1e-4


@pytest.mark.parametrize("grids", TERRAINS)
def test_resampling_agrees_with_shapely(backend, grids):
    rings = trace(grids, backend)[0]
    traced = Traced(*backend.trace_contours(backend.to_device(grids), 1.0, 0.0))
    chosen = np.flatnonzero(np.arange(len(rings)) % 7)
    points = backend.to_host(backend.resample_contours(traced, backend.to_device(chosen), 16))
    lines = np.array([shapely.LinearRing(rings[contour]) for contour in chosen])
    expected = shapely.line_interpolate_point(lines[:, None], np.arange(16) / 16, normalized=True)
    assert points.reshape(-1, 2) == pytest.approx(shapely.get_coordinates(expected), abs=1e-9)


@pytest.mark.parametrize("grids", TERRAINS)
def test_tree_agrees_with_shapely(backend, grids):
    rings, _, roof, parent = trace(grids, backend)
    polygons = np.array([shapely.Polygon(ring) for ring in rings])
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
