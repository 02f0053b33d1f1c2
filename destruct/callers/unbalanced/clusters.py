"""Grouping unbalanced subreads, and the reads they came from, into one cluster for each breakpoint."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from destruct.callers.unbalanced.consensus import build_consensus
from destruct.callers.unbalanced.kmers import Kmers
from destruct.callers.unbalanced.search import Index, LocalIndex
from destruct.callers.unbalanced.storage import Resources
from destruct.callers.unbalanced.subreads import Cutter, Tally
from destruct.callers.unbalanced.theory import neighbourhood_width
from destruct.model.arrays import Int32s, Ints
from destruct.model.sequences import Sequences
from destruct.runtime.kernel import kernel
from destruct.settings.unbalanced import UnbalancedSettings

_READS_AT_ONCE = 2000


@dataclass(frozen=True)
class Cluster:
    reads: Ints  # their numbers in the sample, rising
    subreads: Ints  # how many of each read's subreads are unbalanced
    degree: int  # the greatest among those
    consensus: str


def gather_clusters(
    reads: Sequences,
    unbalanced: Kmers,
    degree: Int32s,
    cutter: Cutter,
    settings: UnbalancedSettings,
    resources: Resources,
) -> list[Cluster]:
    """Connected components, largest first. A subread is linked to its neighbours, and to those of its whole read."""
    if not len(degree):
        return []
    subread, parent = _occurrences(reads, unbalanced, cutter)
    leader = np.arange(len(degree))
    index = LocalIndex(unbalanced, cutter.length, cutter.distance, resources)
    for first, second in _links(reads, subread, parent, index, cutter):
        _join(first, second, leader)
    _flatten(leader)
    order = leader[subread].argsort(kind="stable")
    clusters = []
    for members in np.split(order, np.flatnonzero(np.diff(leader[subread[order]])) + 1):
        numbers, subreads = np.unique(parent[members], return_counts=True)
        if len(numbers) < settings.min_reads:
            continue
        degrees = degree[subread[members]]
        seed = parent[members[degrees.argmax()]]
        spacing = -(-len(numbers) // settings.consensus_reads)
        others = numbers[numbers != seed][::spacing]
        consensus = build_consensus(reads.take(np.append(seed, others)), settings)
        clusters.append(Cluster(numbers, subreads, int(degrees.max()), consensus))
    return sorted(clusters, key=lambda cluster: (-len(cluster.reads), cluster.reads[0]))


def _occurrences(reads: Sequences, wanted: Kmers, cutter: Cutter) -> tuple[Ints, Ints]:
    """Each place where a wanted subread occurs, in the order of the reads: which subread, and in which read."""
    tally = Tally(len(wanted.high), wanted.high.dtype)
    number_in_slot = np.empty(len(tally.slots), np.int64)
    number_in_slot[tally.find(wanted, add=True)] = np.arange(len(wanted.high))
    subreads, parents = [], []
    for kmers, parent in cutter.batches(reads):
        slot = tally.find(kmers)
        subreads.append(number_in_slot[slot[slot >= 0]])
        parents.append(parent[slot >= 0])
    return np.concatenate(subreads), np.concatenate(parents)


def _links(reads: Sequences, subread: Ints, parent: Ints, index: Index, cutter: Cutter) -> Iterator[tuple[Ints, Ints]]:
    for numbers, found in index.sweep(np.arange(len(index.kmers.high))):
        yield np.repeat(numbers, np.diff(found.first)), found.member.astype(np.int64)
    siblings = np.flatnonzero(parent[1:] == parent[:-1])
    yield subread[siblings], subread[siblings + 1]
    # A few positions at which no subread happens to start would split a breakpoint's cluster. Its reads span the gap.
    sliding = replace(cutter, step=neighbourhood_width(cutter.distance))
    numbers, first_subread = np.unique(parent, return_index=True)
    for first in range(0, len(numbers), _READS_AT_ONCE):
        kmers, read = sliding.cut(reads.take(numbers[first : first + _READS_AT_ONCE]))
        found = index.neighbours(kmers)
        yield np.repeat(subread[first_subread[first + read]], np.diff(found.first)), found.member.astype(np.int64)


@kernel(allocates=False)
def _join(first: Ints, second: Ints, leader: Ints) -> None:
    """Union-find, because a large insertion has too many links to hold at once. A leader never follows its member."""
    for link in range(len(first)):
        one, other = first[link], second[link]
        while leader[one] != leader[other]:
            if leader[one] < leader[other]:
                one, other = other, one
            leader[one], one = leader[other], leader[one]


@kernel(allocates=False)
def _flatten(leader: Ints) -> None:
    for member in range(len(leader)):
        leader[member] = leader[leader[member]]
