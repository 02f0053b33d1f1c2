"""Each cluster's candidates: its best supported splits, and the junction that its unsplit pairs point to."""

from collections.abc import Sequence

import numpy as np

from destruct.cluster.stage import Clusters
from destruct.model.arrays import Bools, Ints, Rows, join_rows, ranges, rank_in_run, run_starts, take_rows
from destruct.model.links import Aligned
from destruct.resolve.candidates import CANDIDATE, Candidates
from destruct.resolve.reciprocal import reciprocal_partners
from destruct.runtime.stored import Stored

_STANDARD_ERRORS = 3
_SETTLED = 3  # once this many split reads agree, neither a lone dissenter nor an estimate from pairs is tried
_CLIP_SLIP = 6  # an error near a break makes the aligner clip a little early


def nominate(stored: Stored[Clusters], max_nominations: int) -> Candidates:
    clusters = stored.load()
    clusters = clusters._replace(links=clusters.links[: clusters.starts[-1]])
    cluster = np.repeat(np.arange(len(clusters.starts) - 1), np.diff(clusters.starts))
    splits, most_splits = _from_splits(clusters, cluster, max_nominations)
    pairs = _from_pairs(clusters, np.flatnonzero(~clusters.links["split"] & (most_splits[cluster] < _SETTLED)), cluster)
    rows = join_rows([splits, pairs[pairs["votes"] > 1]], CANDIDATE)
    return Candidates(rows, clusters.inserted).take(np.arange(len(rows)))


def nominate_lone(
    stored: Stored[Clusters], tables: Sequence[Stored[Candidates]], aligned: Sequence[Stored[Aligned]]
) -> Candidates:
    """A fragment alone nominates its junction if that is a cluster's reciprocal, or another is clipped at its break."""
    clusters = stored.load()
    lone = np.arange(clusters.starts[-1], len(clusters.links))
    split, unsplit = lone[clusters.links["split"][lone]], lone[~clusters.links["split"][lone]]
    rows = join_rows(
        [_exact(clusters.links, split), _from_pairs(clusters, unsplit, np.arange(len(clusters.links)))], CANDIDATE
    )
    wanted = reciprocal_partners(rows, join_rows([table.load().rows for table in tables], CANDIDATE)) >= 0
    wanted[: len(split)] |= _clipped_by_another(take_rows(clusters.links, split), aligned)
    return Candidates(rows, clusters.inserted).take(np.flatnonzero(wanted))


def _clipped_by_another(links: Rows, aligned: Sequence[Stored[Aligned]]) -> Bools:
    ends = np.concatenate((links["near"], links["far"] + links["homology"]))
    order = np.argsort(ends, kind="stable")
    ends, link = ends[order], order % max(len(links), 1)
    found, first_fragment = np.zeros(len(links), np.bool_), 0
    for stored in aligned:
        part = stored.load()
        begin, end = np.searchsorted(ends, part.tails["end"]), np.searchsorted(ends, part.tails["end"] + _CLIP_SLIP)
        end = np.minimum(end, begin + _CLIP_SLIP)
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


def _from_splits(clusters: Clusters, cluster: Ints, max_nominations: int) -> tuple[Rows, Ints]:
    """The candidates, and for each cluster the most split reads that agree."""
    links, split = clusters.links, np.flatnonzero(clusters.links["split"])
    keys = [cluster[split], *(links[name][split] for name in ("near", "far", "inserted_hash"))]
    order = np.lexsort(keys[::-1])
    starts = run_starts(*(key[order] for key in keys))
    example, votes = split[order[starts[:-1]]], np.diff(starts)
    order = np.lexsort((links["inserted"][example], -votes, cluster[example]))
    example, votes = example[order], votes[order]
    rank, most = rank_in_run(run_starts(cluster[example])), np.zeros(len(clusters.starts), np.int64)
    most[cluster[example[rank == 0]]] = votes[rank == 0]
    pairs = np.bincount(cluster[~links["split"]], minlength=len(clusters.starts))
    rows = _exact(links, example)
    rows["votes"] = votes + np.where(rank == 0, pairs[cluster[example]], 0)
    return rows[(rank < max_nominations) & ((votes > 1) | (most[cluster[example]] < _SETTLED))], most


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
    step = (np.clip(expected - near - far, 0, 2 * _STANDARD_ERRORS * spacing) / 2).astype(np.int64)
    rows = np.zeros(len(first), CANDIDATE)
    rows["near"], rows["far"] = np.maximum(near, far) + step, np.minimum(near, far) + step
    rows["slack"] = np.maximum(step, _STANDARD_ERRORS * np.minimum(error, spacing)) + 10
    rows["votes"] = count
    return rows
