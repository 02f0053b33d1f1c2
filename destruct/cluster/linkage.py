"""Spanning-tree clusters (McPherson et al. 2017, section 2.4.1): single linkage of points in the plane."""

import numpy as np

from destruct.model.arrays import Floats, Ints, run_starts
from destruct.runtime.kernel import kernel

# Comparing points directly settles most groups for less than a triangulation costs to set up: all pairs in a small
# group, and near neighbours in a large one.
_SMALL, _NEIGHBOURS = 2000, 48
_DECIMALS = 9


def transform(
    x: Ints, y: Ints, mean: Floats, deviations: float, most_deviation: float, most_mean: float
) -> tuple[Floats, Floats]:
    """Equation 15: the pairs of one junction land in about a unit square, whatever their library."""
    return (x + y + mean) / (2 * deviations * most_deviation), (x - y) / (2 * most_mean)


def spanning_clusters(v: Floats, w: Floats, cut: float) -> Ints:
    """Label the components that remain when the minimum spanning tree loses its edges longer than `cut`.

    Each label is the index of one member. No edge crosses a gap on either axis, so the points are first cut up there.
    """
    by_v = np.argsort(v, kind="stable")
    band = np.empty(len(v), np.int64)
    band[by_v] = np.cumsum(np.diff(v[by_v], prepend=-np.inf) > cut)
    order = np.lexsort((w, band))
    v, w, band = v[order], w[order], band[order]
    starts = run_starts(np.cumsum((np.diff(w, prepend=-np.inf) > cut) | (np.diff(band, prepend=0) != 0)))
    parent, unsettled = np.arange(len(v)), np.zeros(len(starts) - 1, np.bool_)
    _join_neighbours(v, w, starts, cut, parent, unsettled)
    for group in np.flatnonzero(unsettled):
        members = np.arange(starts[group], starts[group + 1])
        first, second = delaunay_edges(v[members], w[members])
        short = np.hypot(v[members[first]] - v[members[second]], w[members[first]] - w[members[second]]) <= cut
        _join_edges(members[first[short]], members[second[short]], parent)
    _flatten(parent)
    labels = np.empty(len(v), np.int64)
    labels[order] = order[parent]
    return labels


def delaunay_edges(v: Floats, w: Floats) -> tuple[Ints, Ints]:
    """Edges among which the minimum spanning tree lies, for any points at all."""
    from scipy.spatial import Delaunay, QhullError

    # Qhull loses precision far from the origin, and fails on too few, repeated or collinear points.
    points = np.column_stack((v - v[0], w - w[0])).round(_DECIMALS)
    distinct, first, copy_of = np.unique(points, axis=0, return_index=True, return_inverse=True)
    edges = [np.column_stack((first[:-1], first[1:])), np.column_stack((first[copy_of], np.arange(len(v))))]
    try:
        triangulation = Delaunay(distinct)
    except QhullError:
        pass  # they lie on a line, along which sorting has already joined them
    else:
        corners = triangulation.simplices[(triangulation.simplices < len(distinct)).all(axis=1)]
        edges += [first[corners[:, pair]] for pair in ([0, 1], [1, 2], [2, 0])]
        edges.append(first[triangulation.coplanar[:, [0, 2]]])
    joined = np.concatenate(edges)
    return joined[:, 0], joined[:, 1]


@kernel(allocates=False)
def _root(parent: Ints, point: int) -> int:
    while parent[point] != point:
        parent[point] = parent[parent[point]]
        point = parent[point]
    return point


@kernel(allocates=False)
def _join(parent: Ints, first: int, second: int) -> bool:
    first, second = _root(parent, first), _root(parent, second)
    parent[max(first, second)] = min(first, second)
    return first != second


@kernel(allocates=False)
def _join_neighbours(v: Floats, w: Floats, starts: Ints, cut: float, parent: Ints, unsettled: np.ndarray) -> None:
    """A group stays unsettled if it is still in pieces and some pair within reach was not compared."""
    for group in range(len(starts) - 1):
        pieces, skipped = starts[group + 1] - starts[group], False
        for i in range(starts[group], starts[group + 1]):
            for j in range(i + 1, starts[group + 1]):
                if w[j] - w[i] > cut:
                    break
                if pieces == 1 or (j - i > _NEIGHBOURS and starts[group + 1] - starts[group] > _SMALL):
                    skipped = True
                    break
                if (v[j] - v[i]) ** 2 + (w[j] - w[i]) ** 2 <= cut * cut:
                    pieces -= _join(parent, i, j)
        unsettled[group] = skipped and pieces > 1


@kernel(allocates=False)
def _join_edges(first: Ints, second: Ints, parent: Ints) -> None:
    for edge in range(len(first)):
        _join(parent, first[edge], second[edge])


@kernel(allocates=False)
def _flatten(parent: Ints) -> None:
    for point in range(len(parent)):
        parent[point] = parent[parent[point]]  # a parent always comes earlier, and so is flat already
