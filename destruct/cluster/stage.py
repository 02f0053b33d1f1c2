"""Group the links that could come from one junction."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from destruct.cluster.linkage import spanning_clusters, transform
from destruct.cluster.mixture import make_points, refine
from destruct.cluster.rules import LONE_ALTERNATIVE
from destruct.model.arrays import (
    Bytes,
    Floats,
    Ints,
    Rows,
    join_rows,
    offsets,
    ranges,
    run_starts,
    slice_by,
    sparse_shares,
    take_rows,
)
from destruct.model.links import LINK, Aligned
from destruct.model.sorting import sort_order
from destruct.rules import Account
from destruct.runtime.run import Run, Stored
from destruct.settings.cluster import ClusterSettings

_LINKS_PER_UNIT, _BYTES_PER_LINK = 400_000, 400


class Clusters(NamedTuple):
    """Cluster `c` is `links[starts[c] : starts[c + 1]]`, and has at least two fragments. Lone links follow them."""

    links: Rows
    inserted: Bytes
    starts: Ints
    link_mean: Floats  # its expected fragment length
    link_deviation: Floats
    dropped: int = 0  # links, by LONE_ALTERNATIVE


def cluster_links(
    run: Run, aligned: Sequence[Stored[Aligned]], libraries: Rows, settings: ClusterSettings
) -> list[Stored[Clusters]]:
    with run.stage("cluster") as counts:
        xs = [part.load().links["x"] for part in aligned]
        entered, shares = sum(map(len, xs)), sparse_shares(xs, _LINKS_PER_UNIT)
        del xs
        jobs = [(aligned, *share, libraries, settings) for share in shares]
        clusters = run.map(cluster_share, jobs, memory=_BYTES_PER_LINK * (1 + entered / len(shares)))
        sizes = [np.diff(share.load().starts) for share in clusters]
        kept, dropped = np.sum(
            [(len(each.links), each.dropped) for each in map(Stored.load, clusters)], axis=0
        ).tolist()
        run.record_account(Account("cluster", "links", entered, {LONE_ALTERNATIVE.name: dropped}, kept))
        counts["clusters"] = sum(len(each) for each in sizes)
        counts["links_in_the_largest"] = max(int(each.max(initial=0)) for each in sizes)
    return clusters


def cluster_share(
    aligned: Sequence[Stored[Aligned]], low: int, high: int, libraries: Rows, settings: ClusterSettings
) -> Clusters:
    links, inserted = _gather(aligned, low, high)
    links = take_rows(links, sort_order(links["x"], links["y"], links["near"], links["inserted_hash"]))
    library = libraries[links["library"]]
    # A lone read is a fragment of known length, but is given the library's spread so that an indel cannot part it.
    mean, deviation = np.where(links["lone_length"], links["lone_length"], library["mean"]), library["deviation"]
    x, y = links["x"], links["y"]
    axes = transform(x, y, mean, settings.deviations, libraries["deviation"].max(), libraries["mean"].max())
    members, starts = _groups(spanning_clusters(*axes, settings.cut), np.arange(len(links)), links["fragment"])
    if settings.mixture:
        # A break lies beyond a pair's last aligned bases, which bounds it more closely than their first bases do.
        near, far = (np.where(links["split"], first, links[last]) for first, last in ((x, "near"), (y, "far")))
        unread = mean - (near - x) - (far - y)
        points = make_points(near[members], far[members], unread[members], deviation[members])
        labels = refine(points, starts, settings.concentration, settings.sweeps)
        members, starts = _groups(labels + np.repeat(starts[:-1], np.diff(starts)), members, links["fragment"])
    lone = links["best"].copy()
    lone[members] = False
    members = np.concatenate((members, np.flatnonzero(lone)))
    return Clusters(
        take_rows(links, members), inserted, starts, mean[members], deviation[members], len(links) - len(members)
    )


def _gather(aligned: Sequence[Stored[Aligned]], low: int, high: int) -> tuple[Rows, Bytes]:
    """A share's links from every part, with their fragments numbered across the parts."""
    tables, sequences, fragments, used = [], [np.zeros(0, np.uint8)], 0, 0
    for stored in aligned:
        part = stored.load()
        links = join_rows([slice_by(part.links, "x", low, high)], LINK)
        at = links["inserted_at"].astype(np.int64)
        sequences.append(part.inserted[ranges(at, at + links["inserted"])])
        links["inserted_at"] = used + offsets(links["inserted"])[:-1]
        links["fragment"] += fragments
        tables.append(links)
        fragments, used = fragments + len(part.explanations), used + len(sequences[-1])
    return join_rows(tables, LINK), np.concatenate(sequences)


def _groups(labels: Ints, members: Ints, link_fragment: np.ndarray) -> tuple[Ints, Ints]:
    """Members sorted by label, and the groups' offsets, without the groups that hold a single fragment."""
    if not len(members):
        return members, np.zeros(1, np.int64)
    order = sort_order(labels)
    members, starts = members[order], run_starts(labels[order])
    fragment = link_fragment[members]
    several = np.minimum.reduceat(fragment, starts[:-1]) != np.maximum.reduceat(fragment, starts[:-1])
    return members[np.repeat(several, np.diff(starts))], offsets(np.diff(starts)[several])
