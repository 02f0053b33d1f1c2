"""Each cluster's candidates: its best supported splits, and the junction that its unsplit pairs point to."""

import numpy as np

from destruct.cluster.stage import Clusters
from destruct.model.arrays import Ints, Rows, join_rows, rank_in_run, run_starts
from destruct.resolve.candidates import CANDIDATE, Candidates
from destruct.runtime.stored import Stored

_STANDARD_ERRORS = 3


def nominate(stored: Stored[Clusters], max_nominations: int) -> Candidates:
    clusters = stored.load()
    cluster = np.repeat(np.arange(len(clusters.starts) - 1), np.diff(clusters.starts))
    rows = join_rows([_from_splits(clusters, cluster, max_nominations), _from_pairs(clusters, cluster)], CANDIDATE)
    return Candidates(rows, clusters.inserted).take(np.arange(len(rows)))


def _from_splits(clusters: Clusters, cluster: Ints, max_nominations: int) -> Rows:
    links, split = clusters.links, np.flatnonzero(clusters.links["split"])
    keys = [cluster[split], *(links[name][split] for name in ("near", "far", "inserted_hash"))]
    order = np.lexsort(keys[::-1])
    starts = run_starts(*(key[order] for key in keys))
    example, votes = split[order[starts[:-1]]], np.diff(starts)
    order = np.lexsort((links["inserted"][example], -votes, cluster[example]))
    rank = rank_in_run(run_starts(cluster[example[order]]))
    example, votes = example[order][rank < max_nominations], votes[order][rank < max_nominations]
    rows = np.zeros(len(example), CANDIDATE)
    for name in ("near", "far", "inserted_at", "inserted", "homology"):
        rows[name] = links[name][example]
    pairs = np.bincount(cluster[~links["split"]], minlength=len(clusters.starts))
    rows["votes"] = votes + np.where(rank[rank < max_nominations] == 0, pairs[cluster[example]], 0)
    return rows


def _from_pairs(clusters: Clusters, cluster: Ints) -> Rows:
    """The break lies beyond the furthest aligned bases, by what the fragments lack of their expected length."""
    unsplit = np.flatnonzero(~clusters.links["split"])
    if not len(unsplit):
        return np.zeros(0, CANDIDATE)
    links, starts = clusters.links[unsplit], run_starts(cluster[unsplit])
    first, count = starts[:-1], np.diff(starts)
    near, far = np.maximum.reduceat(links["near"], first), np.maximum.reduceat(links["far"], first)
    expected = np.add.reduceat(clusters.link_mean[unsplit] + links["x"] + links["y"] - 2, first) / count
    error = np.sqrt(np.add.reduceat(clusters.link_deviation[unsplit] ** 2, first)) / count
    # Among many fragments, some read ends close to the break, whatever their mean length says.
    spacing = np.add.reduceat(clusters.link_mean[unsplit], first) / count**2
    step = (np.clip(expected - near - far, 0, 2 * _STANDARD_ERRORS * spacing) / 2).astype(np.int64)
    rows = np.zeros(len(first), CANDIDATE)
    rows["near"], rows["far"] = np.maximum(near, far) + step, np.minimum(near, far) + step
    rows["slack"] = np.maximum(step, _STANDARD_ERRORS * np.minimum(error, spacing)) + 10
    rows["votes"] = count
    return rows[count > 1]
