import numpy as np
import pytest
import shapely

from gpu_roof.contours.chaos import area_weighted_mean, shape_chaos
from gpu_roof.contours.clusters import Clusters
from gpu_roof.contours.fourier import fourier_descriptors

TURN = np.exp(2j * np.pi * np.arange(600) / 600)
BLOB = TURN * (5 + (TURN**2).real + 0.6 * (TURN**3).imag)


def describe(ring, backend):
    line = shapely.LinearRing(np.column_stack([ring.real, ring.imag]))
    points = shapely.get_coordinates(
        shapely.line_interpolate_point(line, np.arange(64) / 64, normalized=True)
    )
    return backend.to_host(fourier_descriptors(backend.to_device(points[None]), backend))[0]


@pytest.mark.parametrize(
    "twin",
    [
        BLOB + (40 - 7j),
        BLOB * np.exp(1.1j),
        BLOB * 3.7,
        np.roll(BLOB, 137),
        BLOB[::-1],
        np.r_[BLOB[:300], BLOB[300::3]],
    ],
    ids=["shift", "turn", "scale", "start", "direction", "vertex spacing"],
)
def test_descriptors_are_invariant(backend, twin):
    assert np.linalg.norm(describe(twin, backend) - describe(BLOB, backend)) < 2e-4


def test_a_square_has_its_known_spectrum_and_elongation_shows(backend):
    square = np.array([0, 1, 1 + 1j, 1j])
    assert describe(square, backend)[[5 - 2, -3]] == pytest.approx([1 / 25, 1 / 9], rel=0.03)
    assert (
        describe(square, backend)[-1] < 1e-9 < 0.2 < describe(2 * square.real + 1j * square.imag, backend)[-1]
    )


def test_chaos_is_normalised_entropy_weighted_by_area(backend):
    values = [[0], [1, 1, 1], [1, 2, 3, 4], [1, 1, 1, 2]]
    sizes = list(map(len, values))
    arrays = (
        np.arange(12),
        np.cumsum([0, *sizes]),
        np.repeat(range(4), sizes),
        [0, 0, 2, 2],
        [1.0, 1.0, 3.0, 1.0],
    )
    clusters = Clusters(*(backend.to_device(np.array(array)) for array in arrays), n_roofs=3)
    chaos = shape_chaos(backend.to_device(np.concatenate(values)[:, None] * 1.0), clusters, 0.02, backend)
    mixed = -(0.75 * np.log(0.75) + 0.25 * np.log(0.25)) / np.log(4)
    assert backend.to_host(chaos) == pytest.approx([0, 0, 1, mixed])
    assert backend.to_host(area_weighted_mean(chaos, clusters, backend)) == pytest.approx(
        [0, 0, (3 + mixed) / 4]
    )
