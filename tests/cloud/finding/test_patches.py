import numpy as np
import pytest
import shapely
from scipy import ndimage

from gpu_roof.cloud.finding.patches import Patches, connected_parts, off_the_edge
from gpu_roof.cloud.finding.survey_raster import snapped_grid
from gpu_roof.cloud.finding.tracing import traced
from gpu_roof.cloud.outlines import outline_numbers


def blots(seed, side=48):
    return off_the_edge(ndimage.gaussian_filter(np.random.default_rng(seed).normal(size=(side, side)), 1) > 0)


@pytest.mark.parametrize("seed", range(2))
def test_parts_and_their_means_are_those_of_scipy(backend, seed):
    mask, values = blots(seed), np.random.default_rng(seed).random((48, 48), dtype=np.float32)
    expected, count = ndimage.label(mask)
    labels = connected_parts(backend.to_device(mask), 0, backend)
    parts = Patches.of(labels, backend)
    assert (backend.to_host(labels) == expected).all() and (backend.to_host(parts.raster()) == expected).all()
    means = backend.to_host(parts.mean(backend.to_device(values)))
    assert means[1:] == pytest.approx(ndimage.mean(values, expected, range(1, count + 1)))
    large = backend.to_host(connected_parts(backend.to_device(mask), 5, backend))
    assert ((large > 0) == mask & (np.bincount(expected.ravel()) >= 20)[expected]).all()


def test_a_border_goes_when_its_patches_are_joined(backend):
    labels = np.pad(np.array([[1, 1, 2, 3], [1, 2, 2, 3]], dtype=np.int32), 1)
    parts, column = Patches.of(backend.to_device(labels), backend), np.indices(labels.shape, "f4")[1]

    def borders(parts):
        *pairs, means = parts.borders(backend.to_device(column))
        return np.column_stack([backend.to_host(own) for own in (*pairs, *means)])

    assert borders(parts)[:2] == pytest.approx(np.array([[1, 2, 3, 2], [2, 1, 3, 2]]))
    joined = parts.relabelled(backend.to_device(np.array([0, 1, 1, 3])))
    assert borders(joined).tolist() == [[1, 3, 2, 3.5], [3, 1, 2, 3.5]]
    assert backend.to_host(joined.areas()).tolist() == [0, 1.5, 0, 0.5]


@pytest.mark.parametrize("seed", range(3))
def test_traced_outlines_are_valid_and_hold_just_their_cells(seed):
    grid = snapped_grid(np.array([100.0, -12, 124, 12]))
    labels = np.where(blots(seed), 1, 2 * blots(seed + 9))
    shapes, label = traced(labels, grid)
    assert shapely.is_valid(shapes).all() and len(shapes) == sum(
        ndimage.label(labels == n)[1] for n in (1, 2)
    )
    largest_first = np.argsort(-shapely.area(shapes))  # A small hole is filled, and may hold another patch.
    drawn = np.r_[0, label[largest_first]][outline_numbers(shapes[largest_first], grid)]
    assert (drawn == labels)[labels > 0].all() and (drawn != labels).mean() < 0.1
