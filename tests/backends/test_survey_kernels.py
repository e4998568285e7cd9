"""The kernels that prepare a block, each against SciPy or plain NumPy."""

import numpy as np
import pytest
import shapely
from scipy import ndimage, stats

from gpu_roof.backends.kernels.survey import Layout
from gpu_roof.cloud.filters import opening, span
from gpu_roof.cloud.points import Cloud
from tests.scenes import batch_of, call

LAYOUT = Layout(2.0, -3, -2, 5, 7)


def heights(rows=23, columns=31, empty=np.inf):
    rng = np.random.default_rng(0)
    return np.where(rng.random((rows, columns)) < 0.3, empty, rng.normal(0, 2, (rows, columns))).astype("f4")


def test_points_are_filed_by_cell_with_their_extremes(backend):
    rng = np.random.default_rng(0)
    xyz, classes = rng.uniform(-8, 12, (600, 3)), rng.choice([1, 2, 6], 600).astype(np.uint8)
    early = rng.random(600) < 0.3
    row, column = xyz[:, 1] // 2 + 3, xyz[:, 0] // 2 + 2
    cells = np.where((row >= 0) & (row < 5) & (column >= 0) & (column < 7), row * 7 + column, 35).astype(int)
    assert (call(backend, "cell_numbers", xyz, LAYOUT) == cells).all()
    order, offsets = call(backend, "group_by", cells, 36)
    assert (order == np.argsort(cells, kind="stable")).all() and (
        np.diff(offsets) == np.bincount(cells)
    ).all()
    z = xyz[:, 2]
    layers = (
        z,
        np.where(classes != 6, z, np.inf),
        np.where(classes == 2, z, np.inf),
        np.where(early, np.inf, -z),
    )
    expected = [[layer[cells == cell].min(initial=np.inf) for cell in range(35)] for layer in layers]
    assert call(backend, "cell_extremes", xyz, classes, early, LAYOUT).reshape(4, 35).tolist() == expected


@pytest.mark.parametrize("side", [1, 3, 5, 9, 17, 41])
def test_window_minimum_and_opening(backend, side):
    raster, half = heights(), side // 2
    expected = ndimage.minimum_filter(raster, side, mode="constant", cval=np.inf)
    assert (call(backend, "window_minimum", raster, side) == expected).all()
    wide = ndimage.grey_opening(np.pad(raster, side, constant_values=np.inf), side, mode="nearest")
    opened = backend.to_host(opening(backend.to_device(raster), side, backend))
    assert (opened == wide[2 * half + 1 : -side, 2 * half + 1 : -side]).all()


@pytest.mark.filterwarnings("ignore:Mean of empty slice")
def test_mean_of_nine_passes_over_gaps(backend):
    raster = heights(empty=np.nan)
    raster[:4, :4] = np.nan
    expected = ndimage.generic_filter(raster, np.nanmean, 3, mode="constant", cval=np.nan)
    assert call(backend, "mean_of_nine", raster) == pytest.approx(expected, abs=1e-5, nan_ok=True)


def test_a_slope_is_carried_across_a_gap(backend):
    slope = np.tile(np.arange(45, dtype="f4") / 10, (37, 1))
    holed = slope.copy()
    holed[8:28, 10:30] = np.nan
    assert backend.to_host(span(backend.to_device(holed), backend)) == pytest.approx(slope, abs=0.08)


def test_strays_lie_under_all_but_one_neighbour(backend):
    raster = heights()
    raster[:9, :9], raster[2, 2] = np.inf, -9
    third = ndimage.rank_filter(raster, 2, size=7, mode="constant", cval=np.inf)
    expected = np.isfinite(third) & (raster < third - 1)
    assert expected.any() and (call(backend, "stray_cells", raster, 3, 2, 1.0) == expected).all()


def test_first_known_follows_the_steps_and_keeps_to_the_raster(backend):
    known = np.array([[0, 1, 0], [1, 1, 0]], bool)
    cells, steps = np.array([[0, 0], [1, 2], [0, -1]]), np.array([[0, 0], [1, 0], [0, 1], [1, 1]])
    assert call(backend, "first_known", known, cells, steps, 2).tolist() == [[3, 1], [-1, -1], [3, -1]]


def test_wall_fits_are_held_to_one_wall_and_pass_over_gaps(backend):
    tops = np.array([[9.0, 0, 1, np.nan]])
    probes = np.array([[[0.5, 0.5, 1.5, 0.5], [1.5, 0.5, 2.5, 0.5]]])
    shifts = np.array([[0.0, 0], [1, 0], [-1, 0], [0, 1]])
    assert call(backend, "wall_fits", tops, probes, shifts, 2.0).tolist() == [[0.25, -0.25, 0.5, 0]]


def test_a_square_gives_its_relief_and_the_moments_about_its_plane(backend):
    rng = np.random.default_rng(0)
    xy = rng.uniform(0, 4.99, (400, 2)).round(3)
    z = (xy @ (0.3, -0.1) + rng.gamma(2, 0.05, 400)).round(3)
    xyz = np.vstack([np.c_[xy, z] + (5, 0, -20), [[1, 1, 0], [6, 1, 0]]])
    early, layout = np.arange(402) == 401, Layout(5.0, 0, 0, 1, 2)
    packed = np.sort(call(backend, "pack_samples", xyz, early, np.array([[-1, 0]]), layout))
    assert (packed >> 49).tolist() == [0] * 400 + [8192]
    offsets, quarter = np.array([0, 400]), (xy >= 2.5) @ (1, 2)
    steepest = max(np.ptp(z[quarter == number]) for number in range(4))
    assert call(backend, "square_relief", packed, offsets, np.array([2]), 5000)[:, 0] == pytest.approx(
        [len(set(z)), len(set(xy[:, 0])), np.ptp(z), steepest]
    )
    shapes = call(backend, "cell_planes", packed, offsets, np.array([2]), np.array([0, 4]), 5000)
    for number in range(4):
        own = quarter == number
        design = np.c_[xy[own], np.ones(own.sum())]
        off = z[own] - design @ np.linalg.lstsq(design, z[own])[0]
        expected = own.sum(), off.std(), stats.skew(off), stats.kurtosis(off, fisher=False)
        assert shapes[:, number] == pytest.approx(expected, rel=0.06)


@pytest.mark.parametrize("angle", [0, 17, 45, 90])
def test_a_batch_holds_every_point_within_reach_and_few_others(backend, angle):
    outline = shapely.affinity.rotate(shapely.box(-20, -4, 20, 4), angle)
    xyz = np.random.default_rng(0).uniform(-30, 30, (6000, 3))
    gathered = backend.to_host(batch_of(Cloud.from_xyz(xyz), [outline], backend).z)
    near = xyz[shapely.distance(outline, shapely.points(xyz[:, :2])) <= 4, 2]
    assert set(near) <= set(gathered) and len(set(gathered)) == len(gathered) < 1.4 * len(near)
