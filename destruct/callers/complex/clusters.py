"""Clusters of discordant pairs, and the groups in which they overlap. Coordinates are global."""

import logging
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from destruct.callers.complex.cliques import overlapping_runs, partition
from destruct.model.arrays import Ints, Rows
from destruct.model.evidence import DISCORDANT
from destruct.model.genome import Contigs
from destruct.model.junction import BreakEnd, Junction, Side
from destruct.model.library import Library
from destruct.settings.complex import ComplexSettings

log = logging.getLogger(__name__)


class InsertSize(NamedTuple):
    median: int
    longest: int  # the paper's m + k sigma


class Boundary(NamedTuple):
    """One end of a cluster: where its reads begin, on average, and which way they point."""

    position: int
    side: Side


class Cluster(NamedTuple):
    left: Boundary
    right: Boundary
    extent: tuple[int, int]  # all that its reads cover
    junction: Junction  # where the break must lie
    pairs: int


class Pairs(NamedTuple):
    """Oriented coordinates (see `model.evidence`) of the first and last aligned base of each read."""

    left_head: Ints
    left_tail: Ints
    right_head: Ints
    right_tail: Ints


def insert_size(libraries: Sequence[Library], settings: ComplexSettings) -> InsertSize | None:
    """From the paired library with the longest fragments, or None if there is none."""
    paired = [library for library in libraries if library.orientation != "single" and library.length_share.any()]
    if not paired:
        return None
    share = max(paired, key=lambda library: library.mean).length_share
    median = _weighted_median(np.arange(len(share)), share)
    deviation = _weighted_median(np.abs(np.arange(len(share)) - median), share)
    return InsertSize(median, median + int(settings.deviations * deviation))


def _weighted_median(values: Ints, weights: np.ndarray) -> int:
    return int(np.quantile(values, 0.5, weights=weights, method="inverted_cdf"))


def discordant_pairs(reads: Rows, contigs: Contigs, settings: ComplexSettings) -> Pairs:
    """The paper's three kinds: well-placed pairs on one contig that are too long, face outward or share a strand."""
    one, other = reads[0::2]["primary"], reads[1::2]["primary"]
    kept = (reads[0::2]["reasons"] & DISCORDANT != 0) & (one["head"] != 0) & (other["head"] != 0)
    kept &= np.minimum(one["mapping_quality"], other["mapping_quality"]) >= settings.mapping_quality
    head = np.stack([one["head"][kept], other["head"][kept]])
    tail = head + np.stack([one["span"][kept], other["span"][kept]]) - 1
    contig = contigs.starts.searchsorted(np.abs(head), "right")
    columns = np.flatnonzero(contig[0] == contig[1])
    left = (np.abs(head[1, columns]) < np.abs(head[0, columns])).astype(np.int64)
    return Pairs(head[left, columns], tail[left, columns], head[1 - left, columns], tail[1 - left, columns])


def find_clusters(pairs: Pairs, insert: InsertSize, contigs: Contigs, settings: ComplexSettings) -> list[Cluster]:
    """Clusters from left to right. Oriented coordinates keep pairs of different orientations far apart."""
    clusters = []
    for run in overlapping_runs(pairs.left_head, pairs.right_head, insert.longest, settings.cluster_pairs):
        stride = -(-len(run) // settings.pile_up_pairs)
        if stride > 1:
            contig, position = contigs.to_local(abs(int(pairs.left_head[run[0]])))
            log.debug("Clustering 1 in %d of the %d discordant pairs at %s:%d", stride, len(run), contig, position + 1)
        sample = run[::stride]
        clique = partition(pairs.left_head[sample], pairs.right_head[sample], insert.longest)
        for number in np.flatnonzero(np.bincount(clique + 1)[1:] >= settings.cluster_pairs):
            members = Pairs(*(column[sample[clique == number]] for column in pairs))
            clusters.append(_summarise(members, stride, insert, contigs))
    return sorted(clusters, key=lambda cluster: (cluster.left, cluster.right))


def _summarise(members: Pairs, stride: int, insert: InsertSize, contigs: Contigs) -> Cluster:
    boundaries, ends = [], []
    for head, tail in ((members.left_head, members.left_tail), (members.right_head, members.right_tail)):
        side: Side = "+" if head[0] > 0 else "-"
        boundaries.append(Boundary(abs(int(head.mean())), side))
        # The break is past the last base of every read, and within a fragment of the first.
        slack = max(int(head.min()) + insert.longest - int(tail.max()), 0)
        contig, position = contigs.to_local(abs(int(tail.max())))
        room = contigs.length_of(contig) - 1 - position if side == "+" else position
        ends.append(BreakEnd(contig, position, side, (0, min(slack, room)) if side == "+" else (-min(slack, room), 0)))
    first, second = sorted(ends, key=lambda end: end.position)
    covered = np.abs(np.concatenate(members))
    extent = int(covered.min()), int(covered.max()) + 1
    junction = Junction(first, second, precise=False)
    return Cluster(boundaries[0], boundaries[1], extent, junction, stride * len(members.left_head))


def overlapping_groups(clusters: Sequence[Cluster], settings: ComplexSettings) -> Iterator[list[Cluster]]:
    """Each group is a candidate complex variant. One very long cluster would join all that lie under it."""
    short = [each for each in clusters if each.extent[1] - each.extent[0] <= settings.longest_cluster]
    group: list[Cluster] = []
    reached = 0
    for cluster in sorted(short, key=lambda cluster: cluster.extent):
        if group and cluster.extent[0] >= reached:
            yield sorted(group, key=lambda cluster: cluster.left)
            group = []
        group.append(cluster)
        reached = max(reached, cluster.extent[1])
    if group:
        yield sorted(group, key=lambda cluster: cluster.left)
