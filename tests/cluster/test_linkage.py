import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.cluster.hierarchy import fcluster, linkage
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from destruct.cluster import linkage as ours
from destruct.cluster.linkage import delaunay_edges, spanning_clusters, transform


def partition(labels):
    return sorted(np.flatnonzero(labels == label).tolist() for label in np.unique(labels))


def single_linkage(v, w, cut):
    return partition(fcluster(linkage(np.column_stack((v, w)), "single"), cut, "distance"))


# Whole coordinates give repeated and collinear points; the offset is that of a genome.
grids = st.lists(st.tuples(st.integers(0, 12), st.integers(0, 12)), min_size=2, max_size=40).map(
    lambda rows: np.array(rows, float).T + 5e6
)


@given(grids)
def test_clusters_equal_single_linkage(points):
    assert partition(spanning_clusters(*points, 2.0)) == single_linkage(*points, 2.0)


@given(grids, st.booleans())
def test_short_delaunay_edges_give_single_linkage(points, collinear):
    v, w = points[0], 2 * points[0] if collinear else points[1]
    first, second = delaunay_edges(v, w)
    short = np.hypot(v[first] - v[second], w[first] - w[second]) <= 2.5
    graph = coo_array((np.ones(short.sum()), (first[short], second[short])), (len(v), len(v)))
    assert partition(connected_components(graph, directed=False)[1]) == single_linkage(v, w, 2.5)


def test_a_large_tangle_is_triangulated(monkeypatch):
    sizes = []
    monkeypatch.setattr(ours, "delaunay_edges", lambda v, w: sizes.append(len(v)) or delaunay_edges(v, w))
    v, w = np.random.default_rng(0).uniform(0, 110, (2, 3000)) + 1e7
    assert partition(spanning_clusters(v, w, 2.0)) == single_linkage(v, w, 2.0)
    assert sizes


@pytest.mark.parametrize("count", [0, 1])
def test_too_few_points_to_link(count):
    assert len(spanning_clusters(np.zeros(count), np.zeros(count), 2.0)) == count


def test_libraries_of_different_lengths_land_together():
    random = np.random.default_rng(0)
    mean = np.repeat([300.0, 3000.0], 50)
    length = random.normal(mean, 30).astype(int)
    left = (random.uniform(size=100) * length).astype(int)
    axes = transform(10**9 - left, -(2 * 10**9) - (length - left), mean, 3.0, 30.0, 3000.0)
    assert len(np.unique(spanning_clusters(*axes, 2.0))) == 1
