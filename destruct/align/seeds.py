"""Find k-mers in the reference without an index: hash the k-mers, and stream the reference past them once.

Each hit has a *rank*, a hash of its flanks and of its position within its contig. Ranks order a seed's hits and choose
among those of a repetitive one, so neither depends on the order or the names of the contigs.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from destruct.align.rules import REPETITIVE_SEED
from destruct.align.sequence import NO_KMER, scramble
from destruct.align.sift import BLOCK, Sieve, admit, make_sieve, sift, with_own_scratch
from destruct.formats.memory import count_up, load_u64, prefetch, widen
from destruct.model.arrays import Bytes, Int32s, Ints, Rows, join_rows, offsets
from destruct.model.genome import Genome
from destruct.runtime.kernel import kernel
from destruct.runtime.sharing import share

_KEPT = REPETITIVE_SEED.kept
_RANK_BITS = 31
# Of a seed's `n` hits, only those whose rank is below this over `n` can be kept. That leaves about four times as many
# as are needed, and lets the rest be dropped before `n` is known.
_RANK_LIMIT = 4 * _KEPT << _RANK_BITS

_SLOT = np.dtype([("kmer", np.int64), ("entry", np.int32), ("count", np.int32)])
_HIT = np.dtype([("start", np.int64), ("entry", np.int32), ("rank", np.int32)])
_SLOT_BYTES, _COUNT_AT = _SLOT.itemsize, _SLOT.fields["count"][1]  # type: ignore[index]
_HITS_AT_ONCE, _SEEDS_AHEAD = 1 << 20, 16
_PIECE = 8192 * BLOCK  # bases that one thread streams at a time


class SeedHits(NamedTuple):
    """Equal k-mers, on either strand, share an entry. Entry 0 is empty and stands for NO_KMER."""

    seed_entry: Int32s  # negative if the seed is the reverse complement of the entry's k-mer
    entry_first: Ints  # entry `e` has `hit_start[entry_first[e] : entry_first[e + 1]]`, by rank
    entry_count: Int32s  # all its hits, kept or not
    hit_start: Ints  # oriented coordinate of the first base of the entry's k-mer
    length: int


class _Table(NamedTuple):
    """A hash table of canonical k-mers, behind a Bloom filter."""

    slots: Rows  # of _SLOT; all that a hit needs is in one line of the processor's cache
    slot_bytes: Bytes  # the same memory, to prefetch
    shift: int
    sieve: Sieve


def find_seeds(genome: Genome, kmers: Ints, length: int, max_hits: int) -> SeedHits:
    """Where each k-mer (see `kmer_at`) occurs, alternate contigs aside. Of over `max_hits`, only a few are kept."""
    wanted = int(np.count_nonzero(kmers != NO_KMER))
    bits = max(10, (3 * wanted // 2).bit_length())
    slots = np.zeros(1 << bits, _SLOT)
    table = _Table(slots, slots.view(np.uint8), 63 - bits, make_sieve(length, wanted))
    seed_entry = np.zeros(len(kmers), np.int32)
    entry_count = np.zeros(_enter(kmers, table, seed_entry), np.int32)
    pieces = [
        (begin, min(begin + _PIECE + length - 1, end))
        for first, end in (genome.contigs.primary_stretches.tolist() if wanted else ())
        for begin in range(first, end, _PIECE)
    ]
    found = [hits for piece in share(partial(_hits_in, genome, table, max_hits), pieces) for hits in piece]
    entry_count[slots["entry"]] = slots["count"]
    kept = np.zeros(len(entry_count), np.int32)
    for hits in found:
        _count_kept(hits, entry_count, max_hits, kept)
    entry_first = offsets(kept)
    grouped = np.empty(entry_first[-1], np.int64), np.full(entry_first[-1], np.iinfo(np.int64).max)
    kept[:] = 0
    for hits in found:
        _group(hits, entry_first, kept, *grouped)
    return SeedHits(seed_entry, entry_first, entry_count, grouped[0], length)


def _hits_in(genome: Genome, table: _Table, max_hits: int, piece: tuple[int, int]) -> list[Rows]:
    """Threads count in one table. How far the others have got changes only which of the surplus hits are given."""
    (resume, end), starts, found = piece, genome.contigs.starts, []
    table = table._replace(sieve=with_own_scratch(table.sieve))
    while resume + table.sieve.length <= end:
        hits = np.empty(min(end - resume + BLOCK, _HITS_AT_ONCE), _HIT)
        later = starts[starts.searchsorted(resume, "right") - 1 :]
        resume, count = _stream(genome.bases, resume, end, later, table, max_hits, hits)
        found.append(join_rows([hits[:count]], _HIT))
    return found


@kernel(allocates=False)
def seed_start(hits: SeedHits, seed: int, hit: int) -> int:
    """The oriented coordinate of a seed's first base at one of its entry's hits."""
    start = hits.hit_start[hit]
    return start if hits.seed_entry[seed] > 0 else 1 - start - hits.length


@kernel(allocates=False)
def _slot_of(slots: Rows, shift: int, kmer: int) -> int:
    """The slot that holds a k-mer, or the empty one that would."""
    slot = scramble(kmer) >> shift
    while slots[slot].entry != 0 and slots[slot].kmer != kmer:
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@kernel(allocates=False)
def _reverse_complement(kmer: int, length: int) -> int:
    word = np.uint64(~kmer)
    for width, mask in ((2, 0x3333333333333333), (4, 0x0F0F0F0F0F0F0F0F), (8, 0x00FF00FF00FF00FF)):
        word = (word >> np.uint64(width) & np.uint64(mask)) | (word & np.uint64(mask)) << np.uint64(width)
    word = (word >> np.uint64(16) & np.uint64(0xFFFF0000FFFF)) | (word & np.uint64(0xFFFF0000FFFF)) << np.uint64(16)
    return widen((word >> np.uint64(32) | word << np.uint64(32)) >> np.uint64(64 - 2 * length))


@kernel(allocates=False)
def _enter(kmers: Ints, table: _Table, seed_entry: Int32s) -> int:
    entries, length = 1, table.sieve.length
    for seed in range(len(kmers)):
        ahead = kmers[min(seed + _SEEDS_AHEAD, len(kmers) - 1)]
        ahead = min(ahead, _reverse_complement(ahead, length))
        prefetch(table.slot_bytes, (scramble(ahead) >> table.shift) * _SLOT_BYTES)
        if kmers[seed] == NO_KMER:
            continue
        forward, reverse = kmers[seed], _reverse_complement(kmers[seed], length)
        kmer = min(forward, reverse)
        slot = table.slots[_slot_of(table.slots, table.shift, kmer)]
        if slot.entry == 0:
            admit(table.sieve, forward, reverse)
            slot.entry, slot.kmer = entries, kmer
            entries += 1
        seed_entry[seed] = slot.entry if kmer == forward else -slot.entry
    return entries


@kernel(allocates=False)
def _rank(genome: Bytes, start: int, length: int, position: int) -> int:
    """The flanks alone would rank all identical copies alike, and so not sample them fairly."""
    before, after = load_u64(genome, max(start - 8, 0)), load_u64(genome, min(start + length, len(genome) - 8))
    mixed = scramble(widen(before | after << np.uint64(4)))
    mixed = scramble(mixed ^ mixed >> 31 ^ position)
    return scramble(mixed ^ mixed >> 31) >> 63 - _RANK_BITS


@kernel(allocates=False)
def _stream(
    genome: Bytes, begin: int, end: int, contig_starts: Ints, table: _Table, max_hits: int, hits: Rows
) -> tuple[int, int]:
    """Look at the k-mers that start from `begin` on, until `hits` fills. Returns where to resume, and the hits.

    The time goes in waiting for memory, so each step first asks for all that a block of k-mers will need.
    """
    count = contig = 0
    length, kmers, starts = table.sieve.length, table.sieve.passed[0], table.sieve.passed[1]
    while begin < end and count + BLOCK <= len(hits):
        passed = sift(genome[begin : min(begin + BLOCK + length - 1, end)], table.sieve)
        for i in range(passed):
            prefetch(table.slot_bytes, (scramble(kmers[i]) >> table.shift) * _SLOT_BYTES)
        for i in range(passed):
            at, start = _slot_of(table.slots, table.shift, kmers[i]), begin + (starts[i] >> 1)
            entry = table.slots[at].entry
            if entry:
                while contig_starts[contig + 1] <= start:
                    contig += 1
                so_far = count_up(table.slot_bytes, at * _SLOT_BYTES + _COUNT_AT)
                hit, rank = hits[count], _rank(genome, start, length, start - contig_starts[contig])
                hit.entry, hit.start, hit.rank = entry, 1 - start - length if starts[i] & 1 else start, rank
                count += so_far <= max_hits or rank * so_far < _RANK_LIMIT
        begin += BLOCK
    return begin, count


@kernel(allocates=False)
def _count_kept(hits: Rows, entry_count: Int32s, max_hits: int, kept: Int32s) -> None:
    for hit in hits:
        if entry_count[hit.entry] <= max_hits:
            kept[hit.entry] += 1
        elif widen(hit.rank) * entry_count[hit.entry] < _RANK_LIMIT:
            kept[hit.entry] = min(kept[hit.entry] + 1, _KEPT)


@kernel(allocates=False)
def _group(hits: Rows, entry_first: Ints, filled: Int32s, starts: Ints, ranks: Ints) -> None:
    """Insert each hit among its entry's by rank; when they are full, the last falls out."""
    for hit in hits:
        first, end = entry_first[hit.entry], entry_first[hit.entry + 1]
        if first == end or ranks[end - 1] <= hit.rank:
            continue
        at = min(first + filled[hit.entry], end - 1)
        filled[hit.entry] += 1
        while at > first and ranks[at - 1] > hit.rank:
            starts[at], ranks[at], at = starts[at - 1], ranks[at - 1], at - 1
        starts[at], ranks[at] = hit.start, hit.rank
