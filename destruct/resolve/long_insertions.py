"""Grow the contigs at an insertion's two ends through the pairs that lie within it, which have unmapped reads."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from destruct.align.sequence import NO_KMER, copy_strand, kmer_at
from destruct.formats.alignments.reader import Alignments
from destruct.formats.bam.fields import MAX_READ_LENGTH, sequences_of
from destruct.model.arrays import Bytes, Int32s, Ints, offsets
from destruct.model.bases import UNKNOWN
from destruct.model.records import DUPLICATE, NOT_PRIMARY, UNMAPPED
from destruct.model.sequences import Sequences, join_sequences, pack
from destruct.model.sorting import sort_order
from destruct.resolve.assemble import add_votes, agrees
from destruct.resolve.assembly_rules import CONTIG_GROWTH, LONG_INSERTION
from destruct.runtime.kernel import kernel
from destruct.runtime.sharing import share
from destruct.runtime.stored import Stored
from destruct.scan.parts import Part

_KMER, _LONGEST, _BACK = LONG_INSERTION.kmer, LONG_INSERTION.longest, LONG_INSERTION.least_tail
_MOST_ALIKE = LONG_INSERTION.most_alike
_CONFIRMING = CONTIG_GROWTH.confirming
_PARTS_AT_ONCE = 8


class ReadIndex(NamedTuple):
    """Reads, by the k-mer with which each strand begins."""

    reads: Sequences
    kmers: Ints  # sorted
    strands: Ints  # of each k-mer: 2 * read, and 1 more for its reverse complement


def grow_in_input(
    tails: Stored[Sequences], alignments: Alignments, parts: Sequence[Part], divergence: float
) -> Sequences:
    batches = (parts[first : first + _PARTS_AT_ONCE] for first in range(0, len(parts), _PARTS_AT_ONCE))
    half_mapped = (reads for batch in batches for reads in share(_half_mapped_reads, batch))
    reads = thinned(chain(_unplaced_reads(alignments), half_mapped), LONG_INSERTION.most_reads)
    return grow_tails(tails.load(), reads, divergence)


def thinned(batches: Iterable[Sequences], most: int) -> Sequences:
    """All the reads, or a half, a quarter and so on. They are chosen by the sum of their bases, in any order alike."""
    kept: list[Sequences] = []
    step = 1

    def some_of(reads: Sequences) -> Sequences:
        sums = np.diff(np.append(0, reads.bases.cumsum(dtype=np.int64))[reads.starts])
        return reads.take(np.flatnonzero((sums + 1) % step == 0))

    for reads in batches:
        kept.append(some_of(reads) if step > 1 else reads)
        while sum(each.total for each in kept) > most:
            step *= 2
            kept = list(map(some_of, kept))
    return join_sequences(kept)


def _unplaced_reads(alignments: Alignments) -> Iterator[Sequences]:
    for data, records in (batch for unit in alignments.unplaced_units() for batch in alignments.read(unit)):
        yield sequences_of(data, records[records["flag"] & (NOT_PRIMARY | DUPLICATE) == 0])


def _half_mapped_reads(part: Part) -> Sequences:
    """Such a pair has one read in a repeat within the insertion, and leads the contig across it."""
    reads, bases = part.take(np.flatnonzero((part.rows()["flag"] & UNMAPPED).reshape(-1, 2).any(axis=1)))
    return Sequences(bases, offsets(reads["length"]))


def longest_of(grown: Sequence[Sequences]) -> list[Bytes]:
    """Each tail, from the input in which it grew most."""
    return [max((each.bases_of(tail) for each in grown), key=len) for tail in range(grown[0].total)]


def grow_tails(tails: Sequences, reads: Sequences, divergence: float) -> Sequences:
    kmers, read = np.empty(2 * reads.total, np.int64), np.empty(MAX_READ_LENGTH, np.uint8)
    _first_kmers(reads, read, kmers)
    order = sort_order(kmers)
    index, used_by = ReadIndex(reads, kmers[order], order), np.full(reads.total, -1, np.int32)
    contig, counts = np.full(_LONGEST, UNKNOWN, np.uint8), np.zeros((_LONGEST, UNKNOWN + 1), np.int32)
    grown = []
    for number in range(tails.total):
        tail = tails.bases_of(number)
        contig[: len(tail)], counts[np.arange(len(tail)), tail] = tail, _CONFIRMING
        length = _grow(index, len(tail), number, divergence, used_by, read, contig, counts)
        grown.append(contig[: _before_fork(counts[:length], len(tail))].copy())
        contig[: length + MAX_READ_LENGTH], counts[: length + MAX_READ_LENGTH] = UNKNOWN, 0
    return pack(grown)


def _before_fork(counts: Int32s, known: int) -> int:
    """The length of a contig up to where its reads part ways, as they do on leaving a repeat."""
    second, first = np.sort(counts[known:], axis=1)[:, -2:].T
    disputed = np.flatnonzero((second >= _CONFIRMING) & (second >= LONG_INSERTION.disputed * first))
    opening, closing = disputed[: 1 - LONG_INSERTION.fork], disputed[LONG_INSERTION.fork - 1 :]
    forks = opening[closing - opening < LONG_INSERTION.window]
    return known + int(forks[0]) if len(forks) else len(counts)


@kernel(allocates=False)
def _first_kmers(reads: Sequences, turned: Bytes, kmers: Ints) -> None:
    for number in range(len(reads.starts) - 1):
        read = reads.bases[reads.starts[number] : reads.starts[number + 1]]
        last = read[max(len(read) - _KMER, 0) :]
        copy_strand(last, True, turned)
        kmers[2 * number], kmers[2 * number + 1] = kmer_at(read, 0, _KMER), kmer_at(turned[: len(last)], 0, _KMER)


@kernel(allocates=False)
def _grow(
    index: ReadIndex,
    known: int,
    number: int,
    divergence: float,
    used_by: Int32s,
    room: Bytes,
    contig: Bytes,
    counts: Int32s,
) -> int:
    """At each column, add the reads that begin there. Returns the length that two reads confirm."""
    column, confirmed, (bases, starts) = max(known - _BACK, 0), known, index.reads
    while column + _KMER <= confirmed:
        kmer = kmer_at(contig, column, _KMER)
        begin = end = np.searchsorted(index.kmers, kmer)
        while kmer != NO_KMER and end < len(index.kmers) and index.kmers[end] == kmer:
            end += 1
            if end - begin > _MOST_ALIKE:
                return max(column, known)
        for strand in index.strands[begin:end]:
            source = bases[starts[strand >> 1] : starts[(strand >> 1) + 1]]
            read = room[: len(source)]
            copy_strand(source, strand & 1 == 1, read)
            # Only its beginning must agree, so that a read which then parts from the contig is heard too.
            judged = contig[: min(confirmed, column + 2 * _KMER)]
            if used_by[strand >> 1] != number and agrees(read, column, judged, 1, divergence):
                used_by[strand >> 1] = number
                add_votes(read, column, contig, counts)
        while confirmed < len(contig) and counts[confirmed, contig[confirmed]] >= _CONFIRMING:
            confirmed += 1
        column += 1
    return confirmed
