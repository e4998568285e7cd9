import numpy as np
import pytest
import shapely
from scipy.interpolate import RBFInterpolator

from gpu_roof.cloud.points import Cloud
from gpu_roof.settings import Settings
from gpu_roof.surface.cleaning import clean_roofs
from gpu_roof.surface.dsm import fit_surfaces
from gpu_roof.surface.spline import LATTICE, MARGIN, spline_lattice
from tests.scenes import HOUSE, batch_of, gable, rubble, scan


def surface_of(cloud, outline, backend, **settings):
    """The DSM, its cell centres, and the knots behind it."""
    batch = batch_of(cloud, [outline], backend)
    knots = clean_roofs(batch, 0.6, backend).knots
    chosen = Settings(**settings)
    dsm = backend.to_host(fit_surfaces(batch, knots, chosen.cell_size, chosen.smoothing, backend))[0]
    rows, columns = np.indices(dsm.shape)
    return (
        dsm,
        (np.stack([columns, rows], axis=2) - 0.5) * 0.1,
        backend.to_host(knots.xy),
        backend.to_host(knots.z),
    )


def scipy_error(outline, roof, backend, smoothing=1.0):
    dsm, cells, xy, z = surface_of(scan(outline, roof), outline, backend, smoothing=smoothing)
    spline = RBFInterpolator(xy, z, kernel="thin_plate_spline", smoothing=smoothing)
    return np.abs(dsm[dsm != 0] - np.clip(spline(cells[dsm != 0]), z.min(), z.max()))


@pytest.mark.parametrize("roof", [gable, rubble])
@pytest.mark.parametrize("smoothing", [1.0, 10.0])
def test_dsm_is_scipys_spline(backend, roof, smoothing):
    error = scipy_error(HOUSE, roof, backend, smoothing)
    assert error.max() < 0.008 and error.mean() < 0.0005  # The cost of refining a coarser lattice.


def test_lattice_is_scipys_spline_to_float32_rounding(backend):
    batch = batch_of(scan(roof=rubble), [HOUSE], backend)
    knots = clean_roofs(batch, 0.6, backend).knots
    lattice = backend.to_host(spline_lattice(batch, knots, 1.0, backend))[0]
    spline = RBFInterpolator(backend.to_host(knots.xy), backend.to_host(knots.z), smoothing=1.0)
    nodes = (np.indices(lattice.shape)[::-1].reshape(2, -1).T - MARGIN) * LATTICE
    assert lattice.ravel() == pytest.approx(spline(nodes), abs=2e-4)


def test_blended_patches_stay_near_the_global_spline(backend):
    error = scipy_error(shapely.box(0, 0, 24, 15), rubble, backend)
    assert error.max() < 0.08 and np.quantile(error, 0.99) < 0.02 and error.mean() < 0.002


def test_surface_fills_the_footprint_and_leaves_out_courtyards(backend):
    outline = shapely.Polygon([(0, 0), (16, 0), (16, 6.03), (9.02, 12), (0, 12)]) - shapely.box(3, 3, 6, 7)
    dsm, cells, _, _ = surface_of(scan(outline), outline, backend)
    assert ((dsm != 0) == shapely.contains_xy(outline, cells[..., 0], cells[..., 1])).all()


def test_repeats_and_point_order_change_nothing(backend):
    cloud = scan(density=20)
    shuffled = Cloud.join([cloud, cloud]).take(np.random.default_rng(0).permutation(2 * len(cloud)))
    assert (surface_of(cloud, HOUSE, backend)[0] == surface_of(shuffled, HOUSE, backend)[0]).all()


def test_points_in_a_line_give_a_bounded_surface(backend):
    x = np.arange(1, 10, 0.3)
    dsm = surface_of(Cloud.from_xyz(np.column_stack([x, 0 * x + 4, 5 + 0.1 * x])), HOUSE, backend)[0]
    assert 5 < dsm[1:-1, 1:-1].min() < dsm.max() < 6
