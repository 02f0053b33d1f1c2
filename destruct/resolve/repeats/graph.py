"""The k-mers of a locus's reads, by which the reads are corrected and along which haplotypes are sought."""

from typing import NamedTuple

import numpy as np

from destruct.align.sequence import NO_KMER, kmer_at, scramble
from destruct.formats.memory import widen
from destruct.model.arrays import Bools, Bytes, Int32s, Ints, Row, Rows
from destruct.model.bases import UNKNOWN
from destruct.resolve.repeats.rules import IN_HAPLOTYPE, READ_CORRECTION
from destruct.runtime.kernel import kernel

KMER = READ_CORRECTION.kmer
MASK = (1 << 2 * KMER) - 1
FORK = -1

_DWARFED, _SLACK = READ_CORRECTION.dwarfed, IN_HAPLOTYPE.slack


class Graph(NamedTuple):
    """A hash table of k-mers. Slot 0 is never used, and stands for one that is absent."""

    kmers: Ints  # each plus 1, so that 0 marks an empty slot
    counts: Int32s
    solid: Bools  # in the reference, or too common to be an error
    onward: Bools  # solid, and on a way to the window's last k-mer
    successor: Int32s  # the one onward k-mer that follows it; FORK if several do, and 0 if none
    first_read: Int32s  # of those that begin with it, plus 1
    next_read: Int32s  # by read: the next that begins alike, plus 1
    shift: int


def build_graph(reads: Rows, bases: Bytes, window: Bytes, depth: float) -> Graph:
    """The reads are corrected in place. One with no solid k-mer is left with no bases."""
    bits = (int(reads["length"].sum()) + 2 * len(window)).bit_length()
    graph = Graph(
        np.zeros(1 << bits, np.int64),
        np.zeros(1 << bits, np.int32),
        np.zeros(1 << bits, np.bool_),
        np.zeros(1 << bits, np.bool_),
        np.zeros(1 << bits, np.int32),
        np.zeros(1 << bits, np.int32),
        np.zeros(len(reads), np.int32),
        63 - bits,
    )
    least = max(READ_CORRECTION.least, round(READ_CORRECTION.depth_share * depth))
    _build(graph, reads, bases, window, least, np.empty(1 << bits, np.int32))
    return graph


@kernel(allocates=False)
def _probe(graph: Graph, kmer: int) -> int:
    slot = np.uint64(max(scramble(kmer) >> graph.shift, 1))
    while graph.kmers[slot] != 0 and graph.kmers[slot] != kmer + 1:
        slot = np.uint64(max((widen(slot) + 1) & (len(graph.kmers) - 1), 1))
    return widen(slot)


@kernel(allocates=False)
def slot_of(graph: Graph, kmer: int) -> int:
    slot = _probe(graph, kmer)
    return slot if graph.kmers[slot] else 0


@kernel(allocates=False)
def list_slots(graph: Graph, sequence: Bytes, slots: Int32s) -> None:
    """Of the k-mer that begins at each base."""
    kmer = 0
    for at in range(len(sequence)):
        kmer = (kmer << 2 | sequence[at] & 3) & MASK
        if at >= KMER - 1:
            slots[at - KMER + 1] = slot_of(graph, kmer)


@kernel(allocates=False)
def _count(graph: Graph, sequence: Bytes, weight: int, used: Int32s, total: int) -> int:
    """Lists the new slots in `used`, after `total` others, and returns how many it then holds."""
    kmer, first_whole = 0, KMER - 1
    for at in range(len(sequence)):
        kmer = (kmer << 2 | sequence[at] & 3) & MASK
        first_whole = at + KMER if sequence[at] >= UNKNOWN else first_whole
        if at >= first_whole:
            slot = _probe(graph, kmer)
            if not graph.kmers[slot]:
                graph.kmers[slot], used[total], total = kmer + 1, slot, total + 1
            graph.counts[slot] += weight
    return total


@kernel(allocates=False)
def _beside(kmer: int, base: int, step: int) -> int:
    return (kmer << 2 | base) & MASK if step > 0 else kmer >> 2 | base << 2 * KMER - 2


@kernel(allocates=False)
def _is_dwarfed(graph: Graph, slot: int) -> bool:
    """Whether another base at either end makes a far commoner k-mer."""
    kmer, most = graph.kmers[slot] - 1, 0
    for change in range(1, 4):
        for shift in (0, 2 * KMER - 2):
            most = max(most, widen(graph.counts[slot_of(graph, kmer ^ change << shift)]))
    return most > _DWARFED * graph.counts[slot]


@kernel(allocates=False)
def _mend(graph: Graph, read: Bytes, seed: int, step: int) -> int:
    """Correct a read outward from the solid k-mer at `seed`. Returns the first base that cannot be mended."""
    kmer, at, last_change = kmer_at(read, seed, KMER), seed + KMER if step > 0 else seed - 1, 0
    changes = 0
    while 0 <= at < len(read):
        if read[at] >= UNKNOWN or not graph.solid[slot_of(graph, _beside(kmer, widen(read[at]), step))]:
            best, most = -1, -1
            for base in range(4):
                slot = slot_of(graph, _beside(kmer, base, step))
                if graph.solid[slot] and graph.counts[slot] > most:
                    best, most = base, widen(graph.counts[slot])
            # Changes in quick succession are no errors: the read has gone another way.
            changes = changes + 1 if changes and abs(at - last_change) < _SLACK else 1
            if best < 0 or changes > 2:
                return at if changes == 1 else last_change
            read[at], last_change = best, at
        kmer, at = _beside(kmer, widen(read[at]), step), at + step
    return at


@kernel(allocates=False)
def _correct(graph: Graph, row: Row, bases: Bytes) -> None:
    read, seed = bases[row.bases_at : row.bases_at + row.length], 0
    while seed + KMER <= len(read):
        kmer = kmer_at(read, seed, KMER)
        if kmer != NO_KMER and graph.solid[slot_of(graph, kmer)]:
            begin, end = _mend(graph, read, seed, -1) + 1, _mend(graph, read, seed, 1)
            row.outer += len(read) - end if row.reverse else begin
            row.bases_at, row.length = row.bases_at + begin, end - begin
            row.whole &= max(begin, len(read) - end) < _SLACK
            return
        seed += KMER // 3
    row.length, row.whole = 0, False


@kernel(allocates=False)
def _mark_onward(graph: Graph, last: int, queue: Int32s) -> None:
    queue[0], graph.onward[last], done, total = last, True, 0, 1
    while done < total:
        for base in range(4):
            slot = slot_of(graph, _beside(graph.kmers[queue[done]] - 1, base, -1))
            if graph.solid[slot]:
                graph.successor[slot] = FORK if graph.successor[slot] else queue[done]
            if graph.solid[slot] and not graph.onward[slot]:
                queue[total], graph.onward[slot], total = slot, True, total + 1
        done += 1


@kernel(allocates=False)
def _build(graph: Graph, reads: Rows, bases: Bytes, window: Bytes, least: int, used: Int32s) -> None:
    total = known = _count(graph, window, 0, used, 0)
    for row in reads:
        total = _count(graph, bases[row.bases_at : row.bases_at + row.length], 1, used, total)
    for index in range(total):
        slot = widen(used[index])
        graph.solid[slot] = index < known or (graph.counts[slot] >= least and not _is_dwarfed(graph, slot))
    _mark_onward(graph, slot_of(graph, kmer_at(window, len(window) - KMER, KMER)), used)
    for index in range(len(reads)):
        row = reads[index]
        if row.length:
            _correct(graph, row, bases)
        if row.length:
            slot = slot_of(graph, kmer_at(bases, row.bases_at, KMER))
            graph.next_read[index], graph.first_read[slot] = graph.first_read[slot], index + 1
