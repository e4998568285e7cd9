"""The kernels on knots, each against plain NumPy."""

import numpy as np
import pytest
import shapely

from gpu_roof.backends.tables import Table
from gpu_roof.cloud.points import HIGH_VEGETATION, Cloud
from gpu_roof.methods.triage.roof_view import LevelSample
from gpu_roof.methods.triage.tally import quantiles_of
from gpu_roof.pipeline.self_test.steps import map_arrays
from gpu_roof.surface.faces import find_faces, find_walls, fit_local_planes
from gpu_roof.surface.knots import BORDER, DIAMOND, DISC, SQUARE, collect_returns
from gpu_roof.surface.layers import merge_layers
from tests.scenes import HOUSE, batch_of, flat, gable, rubble, scan


def returns_of(cloud, backend, outlines=(HOUSE,), inset=0.6):
    return collect_returns(batch_of(cloud, outlines, backend), backend.xp.full(len(outlines), inset), backend)


def test_a_knot_is_its_cells_median_or_under_foliage_its_lowest(backend):
    heights = np.array([5, 7, 7, 7, 6, 9, 8.0])
    cloud = Cloud.from_xyz([(x, 3.2, z) for x in (0.3, 2.2, 4.2, 6.2) for z in heights])
    cloud.classes[14], cloud.early[21] = HIGH_VEGETATION, True
    knots, _, n_points = map_arrays(backend.to_host, returns_of(cloud, backend))
    assert knots.z.tolist() == [7, 5, 6] and n_points.tolist() == [5 + 5 + 5 + 4]
    assert knots.xy == pytest.approx(np.array([[2.2, 3.2], [4.2, 3.2], [6.2, 3.2]]), abs=1e-3)
    assert (knots.cell == (6 + BORDER) * knots.columns + BORDER + np.array([4, 8, 12])).all()
    assert (knots.first == np.searchsorted(knots.cell, np.arange(len(knots.first)))).all()


@pytest.mark.parametrize("squared_radius", [DIAMOND, DISC, SQUARE])
def test_local_planes_agree_with_lapack(backend, squared_radius):
    held = returns_of(scan(roof=rubble, density=3), backend).knots
    planes = map_arrays(backend.to_host, fit_local_planes(held, backend.xp.full(1, squared_radius), backend))
    knots = map_arrays(backend.to_host, held)
    cells, points = np.column_stack(np.divmod(knots.cell, knots.columns)), knots.points(np)
    for cell, plane in zip(cells, planes.records, strict=True):
        own = points[((cells - cell) ** 2).sum(axis=1) <= squared_radius]
        assert plane["knots"] == len(own) and np.isinf(plane["scatter"]) == (len(own) < 6)
        if len(own) > 3:
            values, vectors = np.linalg.eigh(np.cov(own.T, ddof=3))
            normal = vectors[:, 0] * np.sign(vectors[2, 0])
            found = [plane[name] for name in ("nx", "ny", "nz", "offset", "residual")]
            assert found == pytest.approx([*normal, normal @ own.mean(axis=0), values[0] ** 0.5], abs=1e-8)


def test_a_gable_has_two_faces(backend):
    knots, xp = returns_of(scan(roof=gable, noise=0.005), backend).knots, backend.xp
    radii = xp.full(1, DIAMOND)
    faces = find_faces(knots, fit_local_planes(knots, radii, backend), radii, xp.full(1, 0.04), backend)
    faces, north = map_arrays(backend.to_host, faces).records, backend.to_host(knots.xy)[:, 1] > 4
    large = faces["knots"] > 50
    assert len(set(faces["root"][large])) == 2 and large.mean() > 0.95
    assert np.median(np.abs(faces["slope_y"] - np.where(north, -0.4, 0.4))) < 0.005


def test_quantiles_leave_out_infinity(backend):
    outlines = [HOUSE, shapely.box(50, 0, 55, 5), shapely.box(0, 0, 4, 4)]
    knots, rng = returns_of(scan(), backend, outlines).knots, np.random.default_rng(0)
    roof = backend.to_host(knots.roof)
    values = np.column_stack([rng.normal(0, 30, len(roof)), rng.integers(3, size=len(roof))])
    values[rng.random(values.shape) < 0.3] = np.inf
    wanted = {"a": ("building", 0.1), "b": ("building", 0.9), "c": ("roof", 0.5)}
    found = quantiles_of(knots, Table(LevelSample, backend.to_device(values)), wanted, backend, -1.0)
    for name, (field, share) in wanted.items():
        column = values[:, int(field == "roof")]
        first, last = (np.sort(column[(roof == number) & np.isfinite(column)]) for number in (0, 2))
        expected = [first[int(share * len(first))], -1, last[int(share * len(last))]]
        assert backend.to_host(found[name]) == pytest.approx(expected, abs=1e-6)


def test_means_are_weighted_and_zero_without_weight(backend):
    knots = returns_of(scan(), backend, [shapely.box(50, 0, 55, 5), HOUSE]).knots
    z = backend.to_host(knots.z)
    assert backend.to_host(backend.mean_by_roof(knots, knots.z, knots.z > 7)) == pytest.approx(
        [0, z[z > 7].mean()]
    )


def test_two_layers_become_one(backend):
    cloud = scan(roof=flat, noise=0.005)
    cloud.xyz[:, 2] += np.random.default_rng(0).choice([-0.1, 0.1], len(cloud))
    knots = returns_of(cloud, backend).knots
    merged, left = (merge_layers(knots, backend.xp.full(1, gap), backend) for gap in (0.2, 0.0))
    assert np.median(np.abs(backend.to_host(merged.z) - 6)) < 0.02 and left is knots


def test_a_long_slanted_wall_is_a_main_direction(backend):
    slanted = shapely.Polygon([(0, 0), (20, 0), (20, 8), (8 / np.tan(np.radians(30)), 8)])
    skews, _, order = map_arrays(
        backend.to_host, find_walls(batch_of(scan(), [HOUSE, slanted], backend), backend)
    )
    assert np.degrees(skews[0, [0, 10, 15, 29]]) == pytest.approx([0, 30, 45, 3])
    assert np.count_nonzero(skews[1] == 0) == 2 and order[0] == pytest.approx(1) and order[1] < 0.7
