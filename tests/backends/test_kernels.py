import numpy as np
import pytest
import shapely
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import pdist, squareform

from gpu_roof.backends.cuda.buckets import size_buckets
from tests.scenes import call


@pytest.mark.parametrize("seed", range(3))
def test_signed_distance_agrees_with_shapely(backend, seed):
    rng = np.random.default_rng(seed)
    shapes = [
        shapely.union_all(shapely.buffer(shapely.points(rng.uniform(0, 9, (12, 2))), 1.5, quad_segs=2))
        for _ in range(3)
    ]
    rings = [[shapely.get_coordinates(r) for r in shapely.get_rings(shapely.get_parts(s))] for s in shapes]
    edges = [np.vstack([np.hstack([xy[:-1], xy[1:]]) for xy in own]) for own in rings]
    xy, owner = rng.uniform(-2, 11, (900, 2)), rng.integers(3, size=900)
    found = call(backend, "signed_distance", xy, owner, np.vstack(edges), np.cumsum([0, *map(len, edges)]))
    own = np.array(shapes)[owner]
    sign = np.where(shapely.contains_xy(own, *xy.T), 1, -1)
    assert found == pytest.approx(
        sign * shapely.distance(shapely.boundary(own), shapely.points(xy)), abs=1e-9
    )


@pytest.mark.parametrize("share", [0.0, 0.2, 0.5])
def test_components_agree_with_scipy(backend, share):
    rng = np.random.default_rng(1)
    links = np.where(rng.random((3, 500)) < share, rng.integers(500, size=(3, 500)), -1)
    row, node = np.nonzero(links >= 0)
    _, labels = connected_components(
        coo_matrix((np.ones(len(row)), (node, links[row, node])), (500, 500)), False
    )
    assert (call(backend, "label_components", links) == np.unique(labels, return_index=True)[1][labels]).all()


def test_buckets_hold_every_patch_with_little_padding():
    sizes = np.sort(np.random.default_rng(2).gamma(3, 50, 2000).astype(int).clip(5, 576) - 5)[::-1]
    buckets = size_buckets(sizes)
    assert np.r_[tuple(buckets)].tolist() == np.flatnonzero(sizes).tolist() and len(buckets) < 10
    assert sum(len(sizes[run]) * sizes[run.start] ** 3 for run in buckets) <= 1.5 * (sizes**3).sum()
    assert size_buckets(np.zeros(3, int)) == []


@pytest.mark.parametrize("walk", [False, True])
def test_every_pair_in_a_group_is_alike_and_no_earlier_group_would_do(backend, walk):
    rng = np.random.default_rng(3)
    descriptors = rng.normal(0, 0.05, (171, 3)).cumsum(axis=0) if walk else rng.random((171, 3))
    offsets, pair_offsets = np.array([0, 1, 21, 171]), np.array([0, 0, 190, 190 + 150 * 149 // 2])
    matrix, members = squareform(pdist(descriptors)), rng.permutation(171)
    distances = call(backend, "pair_distances", descriptors, offsets, pair_offsets)
    assert distances[190:] == pytest.approx(matrix[21:, 21:][np.tril_indices(150, -1)])
    leaders = call(backend, "group_contours", descriptors[np.argsort(members)], members, offsets, 0.5)
    for start, stop in [(0, 1), (1, 21), (21, 171)]:
        groups = []
        for contour in range(start, stop):
            fitting = [group for group in groups if (matrix[contour, group] < 0.5).all()]
            groups += [] if fitting else [[]]
            (fitting or groups[-1:])[0].append(contour)
        assert [leaders[group].tolist() for group in groups] == [[group[0]] * len(group) for group in groups]


def test_local_shapes_agree_with_lapack(backend):
    rng = np.random.default_rng(4)
    points = rng.normal(size=(300, 3)) * (3, 1, 0.3) + 1000
    neighbours = np.where(rng.random((12, 300)) < 0.9, np.argsort(rng.random((300, 300)), axis=0)[:12], -1)
    neighbours[2:, 0], neighbours[:, 1] = -1, -1  # A line, and nothing.
    centres, spreads, normals = call(backend, "local_shapes", points, neighbours)
    assert normals[:2].tolist() == [[0, 0, 1]] * 2
    for point in range(2, 300):
        own = points[neighbours[:, point][neighbours[:, point] >= 0]]
        values, vectors = np.linalg.eigh(np.cov(own.T, bias=True))
        assert centres[point] == pytest.approx(own.mean(axis=0)) and spreads[point] == pytest.approx(values)
        assert normals[point] == pytest.approx(vectors[:, 0] * np.sign(vectors[2, 0]), abs=1e-6)


def test_means_over_neighbours(backend):
    rng = np.random.default_rng(2)
    values, neighbours = rng.normal(size=40), rng.integers(-1, 40, (3, 40))
    neighbours[:, 0] = -1
    expected = np.ma.array(values[neighbours], mask=neighbours < 0).mean(axis=0).filled(0)
    assert call(backend, "mean_around", values, neighbours) == pytest.approx(expected)
