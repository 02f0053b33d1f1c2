"""Each cluster's candidates: its best supported splits, and the junction that its unsplit pairs point to."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from destruct.cluster.stage import Clusters
from destruct.model.arrays import Bools, Ints, Rows, join_rows, ranges, rank_in_run, run_starts, take_rows
from destruct.model.links import Aligned
from destruct.model.sorting import sort_order
from destruct.resolve.candidates import CANDIDATE, Candidates
from destruct.resolve.reciprocal import reciprocal_partners
from destruct.resolve.rules import LONE_FRAGMENT, MINOR_SPLIT, PAIR_ESTIMATE, SETTLED_BY_SPLITS
from destruct.rules import Rule
from destruct.runtime.stored import Stored


class Nominations(NamedTuple):
    candidates: Candidates
    removed: dict[str, int]  # the junctions that were not put forward, by rule


def nominate(stored: Stored[Clusters], max_nominations: int) -> Nominations:
    clusters = stored.load()
    clusters = clusters._replace(links=clusters.links[: clusters.starts[-1]])
    return nominate_clusters(clusters, max_nominations)


def nominate_clusters(clusters: Clusters, max_nominations: int) -> Nominations:
    cluster = np.repeat(np.arange(len(clusters.starts) - 1), np.diff(clusters.starts))
    splits = _from_splits(clusters, cluster)
    unsplit = np.flatnonzero(~clusters.links["split"])
    pairs = _from_pairs(clusters, unsplit, cluster)
    settled = SETTLED_BY_SPLITS(splits.most[np.unique(cluster[unsplit])])
    lone = ~settled & (pairs["votes"] == 1)
    minor = MINOR_SPLIT(splits.rank, splits.votes, splits.most[splits.cluster], max_nominations)
    rows = join_rows([splits.rows[~minor], pairs[~settled & ~lone]], CANDIDATE)
    return _nominations(rows, clusters, {MINOR_SPLIT: minor, SETTLED_BY_SPLITS: settled, LONE_FRAGMENT: lone})


def _nominations(rows: Rows, clusters: Clusters, removed: dict[Rule, Bools]) -> Nominations:
    counts = {rule.name: int(which.sum()) for rule, which in removed.items()}
    return Nominations(Candidates(rows, clusters.inserted).take(np.arange(len(rows))), counts)


def nominate_lone(
    stored: Stored[Clusters], tables: Sequence[Stored[Nominations]], aligned: Sequence[Stored[Aligned]]
) -> Nominations:
    """A fragment alone nominates its junction if that is a cluster's reciprocal, or another is clipped at its break."""
    clusters = stored.load()
    lone = np.arange(clusters.starts[-1], len(clusters.links))
    split, unsplit = lone[clusters.links["split"][lone]], lone[~clusters.links["split"][lone]]
    rows = join_rows(
        [_exact(clusters.links, split), _from_pairs(clusters, unsplit, np.arange(len(clusters.links)))], CANDIDATE
    )
    wanted = reciprocal_partners(rows, join_rows([table.load().candidates.rows for table in tables], CANDIDATE)) >= 0
    wanted[: len(split)] |= _clipped_by_another(take_rows(clusters.links, split), aligned)
    return _nominations(take_rows(rows, wanted), clusters, {LONE_FRAGMENT: ~wanted})


def _clipped_by_another(links: Rows, aligned: Sequence[Stored[Aligned]]) -> Bools:
    ends = np.concatenate((links["near"], links["far"] + links["homology"]))
    order = sort_order(ends)
    ends, link = ends[order], order % max(len(links), 1)
    found, first_fragment, slip = np.zeros(len(links), np.bool_), 0, LONE_FRAGMENT.clip_slip
    for stored in aligned:
        part = stored.load()
        begin, end = np.searchsorted(ends, part.tails["end"]), np.searchsorted(ends, part.tails["end"] + slip)
        end = np.minimum(end, begin + slip)
        near = link[ranges(begin, end)]
        found[near[links["fragment"][near] != np.repeat(first_fragment + (part.tails["read"] >> 1), end - begin)]] = (
            True
        )
        first_fragment += len(part.explanations)
    return found


def _exact(links: Rows, chosen: Ints) -> Rows:
    rows = np.zeros(len(chosen), CANDIDATE)
    for name in ("near", "far", "inserted_at", "inserted", "homology"):
        rows[name] = links[name][chosen]
    rows["votes"] = 1
    return rows


class _Splits(NamedTuple):
    rows: Rows  # of CANDIDATE: each junction that a cluster's split reads spell
    cluster: Ints
    votes: Ints  # its split reads
    rank: Ints  # in its cluster, by those
    most: Ints  # by cluster: the most split reads that agree


def _from_splits(clusters: Clusters, cluster: Ints) -> _Splits:
    links, split = clusters.links, np.flatnonzero(clusters.links["split"])
    keys = [cluster[split], *(links[name][split] for name in ("near", "far", "inserted_hash"))]
    order = sort_order(*keys)
    starts = run_starts(*(key[order] for key in keys))
    example, votes = split[order[starts[:-1]]], np.diff(starts)
    order = np.lexsort((links["inserted"][example], -votes, cluster[example]))
    example, votes = example[order], votes[order]
    rank, most = rank_in_run(run_starts(cluster[example])), np.zeros(len(clusters.starts), np.int64)
    most[cluster[example[rank == 0]]] = votes[rank == 0]
    pairs = np.bincount(cluster[~links["split"]], minlength=len(clusters.starts))
    rows = _exact(links, example)
    rows["votes"] = votes + np.where(rank == 0, pairs[cluster[example]], 0)
    return _Splits(rows, cluster[example], votes, rank, most)


def _from_pairs(clusters: Clusters, unsplit: Ints, cluster: Ints) -> Rows:
    """The break lies beyond the furthest aligned bases, by what the fragments lack of their expected length."""
    if not len(unsplit):
        return np.zeros(0, CANDIDATE)
    links, starts = clusters.links[unsplit], run_starts(cluster[unsplit])
    first, count = starts[:-1], np.diff(starts)
    near, far = np.maximum.reduceat(links["near"], first), np.maximum.reduceat(links["far"], first)
    expected = np.add.reduceat(clusters.link_mean[unsplit] + links["x"] + links["y"] - 2, first) / count
    error = np.sqrt(np.add.reduceat(clusters.link_deviation[unsplit] ** 2, first)) / count
    # Among many fragments, some read ends close to the break, whatever their mean length says.
    spacing = np.add.reduceat(clusters.link_mean[unsplit], first) / count**2
    step = (np.clip(expected - near - far, 0, 2 * PAIR_ESTIMATE.errors * spacing) / 2).astype(np.int64)
    rows = np.zeros(len(first), CANDIDATE)
    rows["near"], rows["far"] = np.maximum(near, far) + step, np.minimum(near, far) + step
    rows["slack"] = np.maximum(step, PAIR_ESTIMATE.errors * np.minimum(error, spacing)) + PAIR_ESTIMATE.least_slack
    rows["votes"] = count
    return rows
