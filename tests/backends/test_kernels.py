import numpy as np
import pytest
import shapely
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist, pdist, squareform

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


def test_solves_ignore_padding(backend):
    rng = np.random.default_rng(2)
    xy, rhs, counts = (
        rng.uniform(-0.3, 0.3, (5, 45, 2)),
        rng.normal(size=(5, 45, 4)),
        np.array([45, 1, 0, 18, 7]),
    )
    solved = call(backend, "solve_splines", xy, rhs, counts, 0.01)
    for patch, n in enumerate(counts):
        q = cdist(xy[patch, :n], xy[patch, :n], "sqeuclidean")
        matrix = (q * np.log(q + 1e-300) - q + 1) / 2 + 0.01 * np.eye(n)
        assert matrix @ solved[patch, :n] == pytest.approx(rhs[patch, :n], abs=1e-9)
        assert not solved[patch, n:].any()


def test_resampling_agrees_with_shapely(backend):
    ring = np.array([[0, 0], [7, 0], [7, 0], [7, 1], [3, 2], [0, 5]], dtype=np.float32)  # With a repeat.
    points, areas = call(
        backend, "resample_contours", np.vstack([ring, ring[::-1]]), np.array([0, 6, 12]), 16
    )
    expected = shapely.line_interpolate_point(shapely.LinearRing(ring), np.arange(16) / 16, normalized=True)
    assert points[0] == pytest.approx(shapely.get_coordinates(expected), abs=1e-6)
    assert areas == pytest.approx(np.array([1, -1]) * shapely.Polygon(ring).area)


def test_every_pair_in_a_group_is_alike_and_no_earlier_group_would_do(backend):
    descriptors = np.random.default_rng(3).random((61, 3))
    offsets, pair_offsets = np.array([0, 1, 21, 61]), np.array([0, 0, 190, 970])
    distances = call(backend, "pair_distances", descriptors, offsets, pair_offsets)
    leaders = call(backend, "group_contours", distances, offsets, pair_offsets, 0.5)
    matrix = squareform(pdist(descriptors))
    assert distances[190:] == pytest.approx(matrix[21:, 21:][np.tril_indices(40, -1)])
    for start, stop in [(0, 1), (1, 21), (21, 61)]:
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


def test_means_over_neighbours_and_runs(backend):
    rng = np.random.default_rng(2)
    values, weights, neighbours = rng.normal(size=40), rng.random(40), rng.integers(-1, 40, (3, 40))
    neighbours[:, 0] = -1
    expected = np.ma.array(values[neighbours], mask=neighbours < 0).mean(axis=0).filled(0)
    assert call(backend, "mean_around", values, neighbours) == pytest.approx(expected)
    runs = np.split(np.arange(40), [7, 7])
    expected = [[values[run] @ weights[run] for run in runs], [weights[run].sum() for run in runs]]
    assert call(backend, "sum_runs", values, weights, np.array([0, 7, 7, 40])) == pytest.approx(
        np.array(expected)
    )


def test_a_point_takes_its_best_plane_and_links_only_along_it(backend):
    points = np.array([[0.0, 0, 0], [1, 0, 0.2], [2, 0, 3], [3, 0, 3]])
    planes = np.array([[0.0, 0, 1, 0, 0.01], [0, 0, 1, 1, 1], [0, 0, 1, 3, 0.04], [0, 0, 1, 3, np.inf]])
    misfit, best = call(backend, "best_planes", points, np.array([[0, 1, 2, 3], [1, 0, 1, -1]]), planes)
    assert misfit == pytest.approx([0.1, np.sqrt(0.02), 0.2, np.inf]) and list(best) == [0, 0, 2, 3]
    normals, reach = planes[:, :3].copy(), np.array([0.3, 0.3, 0.3, 0])
    assert call(backend, "link_faces", points, normals, reach, np.array([[1, 2, 3, -1]]), 0.9).tolist() == [
        [1, -1, -1, -1]
    ]
