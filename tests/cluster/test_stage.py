import numpy as np
import pytest

from destruct.cluster.stage import cluster_share
from destruct.model.arrays import sparse_shares, take_ranges
from destruct.model.library import LIBRARY
from destruct.model.links import EXPLANATION, LINK, TAIL, Aligned
from destruct.runtime.stored import Stored
from destruct.settings.cluster import ClusterSettings

LIBRARIES, SETTINGS = np.array([(350, 30, 500)], LIBRARY), ClusterSettings(mixture=False)
EVERYWHERE = -(1 << 60), 1 << 60


def stored(folder, x, y, best=True):
    links = np.zeros(len(x), LINK)
    links["x"], links["y"], links["fragment"], links["best"] = x, y, range(len(x)), best
    nothing = np.zeros(0, np.int64)
    part = Stored("part", folder)
    links = links[np.argsort(links["x"], kind="stable")]
    part.save(Aligned(links, np.zeros(0, np.uint8), np.zeros(len(x), EXPLANATION), nothing, nothing, np.zeros(0, TAIL)))
    return [part]


def groups(clusters):
    return [sorted(each.tolist()) for each in np.split(clusters.links["fragment"], clusters.starts)[1:-1]]


@pytest.mark.rule("SingleLinkage", "LoneAlternative")
@pytest.mark.parametrize(("apart", "found", "dropped"), [(179, [[0, 1]], 0), (181, [], 1)])
def test_an_alternative_link_is_kept_only_near_another(tmp_path, apart, found, dropped):
    parts = stored(tmp_path, [1000, 1000 + apart], [-9000, -9000 + apart], best=[True, False])
    clusters = cluster_share(parts, *EVERYWHERE, LIBRARIES, SETTINGS)
    assert (groups(clusters), clusters.dropped, len(clusters.links)) == (found, dropped, 2 - dropped)


def test_shares_cut_within_a_contig_but_part_no_cluster(tmp_path):
    random = np.random.default_rng(0)
    junction = np.repeat(np.arange(2000), 5)
    x, y = 3000 * junction + random.integers(100, size=10_000), -7000 * junction - random.integers(100, size=10_000)
    parts = stored(tmp_path, x, y)
    shares = sparse_shares([np.sort(x[::2]), np.sort(x[1::2])], 999)
    found = [groups(cluster_share(parts, *share, LIBRARIES, SETTINGS)) for share in shares]
    assert len(shares) == 11
    assert max(map(len, found)) < 220
    assert sorted(group for each in found for group in each) == np.arange(10_000).reshape(-1, 5).tolist()


@pytest.mark.parametrize("columns", [[], [np.zeros(0, np.int64)], [np.full(5000, 7)]])
def test_no_cut_is_made_without_a_gap(columns):
    assert len(sparse_shares(columns, 1000)) == 1


@pytest.mark.parametrize("at_once", [1, 2, 3, 99])
def test_ranges_are_taken_alike_in_blocks_of_any_size(at_once):
    begin, end = np.array([7, 0, 3, 3, 8]), np.array([9, 2, 3, 6, 10])
    assert take_ranges(np.arange(10, dtype=np.uint8), begin, end, at_once).tolist() == [7, 8, 0, 1, 3, 4, 5, 8, 9]
