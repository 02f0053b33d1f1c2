"""Find k-mers in the reference without an index: hash the k-mers, and stream the reference past them once."""

from typing import NamedTuple

import numpy as np

from destruct.align.sequence import NO_KMER, scramble
from destruct.formats.memory import prefetch, widen
from destruct.model.arrays import Bytes, Int32s, Ints, Rows, offsets
from destruct.model.bases import UNKNOWN
from destruct.model.genome import Genome
from destruct.runtime.kernel import kernel

_KEPT_OF_REPETITIVE = 6  # enough to show that a read has other places
_SLOT = np.dtype([("kmer", np.int64), ("entry", np.int32), ("count", np.int32)])
_SLOT_BYTES = _SLOT.itemsize
_BLOCK, _HITS_AT_ONCE = 512, 1 << 20
_KMERS_A_CELL = 2  # of the Bloom filter, whose cells have 64 bits


class SeedHits(NamedTuple):
    """Equal k-mers, on either strand, share an entry. Entry 0 is empty and stands for NO_KMER."""

    seed_entry: Int32s  # negative if the seed is the reverse complement of the entry's k-mer
    entry_first: Ints  # entry `e` has `hit_start[entry_first[e] : entry_first[e + 1]]`
    entry_count: Int32s  # all its hits, kept or not
    hit_start: Ints  # oriented coordinate of the first base of the entry's k-mer
    length: int


class _Table(NamedTuple):
    """A hash table of k-mers, behind a Bloom filter. A k-mer's places in them are the top bits of its digest."""

    slots: Rows  # of _SLOT; all that a hit needs is in one line of the processor's cache
    slot_bytes: Bytes  # the same memory, to prefetch
    slot_shift: int
    cells: Ints
    cell_shift: int


def find_seeds(genome: Genome, kmers: Ints, length: int, max_hits: int) -> SeedHits:
    """Where each k-mer (see `kmer_at`) occurs, alternate contigs aside. Of over `max_hits`, only a few are kept."""
    wanted = int(np.count_nonzero(kmers != NO_KMER))
    slot_bits, cell_bits = max(10, (3 * wanted // 2).bit_length()), max(10, (wanted // _KMERS_A_CELL).bit_length() - 1)
    slots = np.zeros(1 << slot_bits, _SLOT)
    table = _Table(slots, slots.view(np.uint8), 63 - slot_bits, np.zeros(1 << cell_bits, np.int64), 63 - cell_bits)
    seed_entry = np.zeros(len(kmers), np.int32)
    entry_count = np.zeros(_enter(kmers, length, table, seed_entry), np.int32)
    found, queue = [], np.zeros((2, _BLOCK + length), np.int64)
    hit_entry, hit_start = np.empty(_HITS_AT_ONCE, np.int32), np.empty(_HITS_AT_ONCE, np.int64)
    for resume, end in genome.contigs.primary_stretches.tolist() if wanted else ():
        while resume < end:
            resume, count = _stream(genome.bases[:end], resume, length, table, max_hits, queue, hit_entry, hit_start)
            found.append((hit_entry[:count].copy(), hit_start[:count].copy()))
    entry_count[slots["entry"]] = slots["count"]
    entry_first = offsets(np.where(entry_count > max_hits, _KEPT_OF_REPETITIVE, entry_count))
    grouped, cursor = np.empty(entry_first[-1], np.int64), entry_first.copy()
    for hit_entry, hit_start in found:
        _group(hit_entry, hit_start, entry_first, cursor, grouped)
    return SeedHits(seed_entry, entry_first, entry_count, grouped, length)


@kernel(allocates=False)
def seed_start(hits: SeedHits, seed: int, hit: int) -> int:
    """The oriented coordinate of a seed's first base at one of its entry's hits."""
    start = hits.hit_start[hit]
    return start if hits.seed_entry[seed] > 0 else 1 - start - hits.length


@kernel(allocates=False)
def _filter_bits(digest: int) -> int:
    return 1 << (digest >> 24 & 63) | 1 << (digest >> 30 & 63)


@kernel(allocates=False)
def _slot_of(slots: Rows, shift: int, kmer: int) -> int:
    """The slot that holds a k-mer, or the empty one that would."""
    slot = scramble(kmer) >> shift
    while slots[slot].entry != 0 and slots[slot].kmer != kmer:
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@kernel(allocates=False)
def _enter(kmers: Ints, length: int, table: _Table, seed_entry: Int32s) -> int:
    entries = 1
    for seed in range(len(kmers)):
        if kmers[seed] == NO_KMER:
            continue
        forward, reverse = kmers[seed], 0
        for i in range(length):
            reverse = reverse << 2 | 3 - (forward >> 2 * i & 3)
        kmer = min(forward, reverse)
        table.cells[scramble(kmer) >> table.cell_shift] |= _filter_bits(scramble(kmer))
        slot = table.slots[_slot_of(table.slots, table.slot_shift, kmer)]
        if slot.entry == 0:
            slot.entry, slot.kmer = entries, kmer
            entries += 1
        seed_entry[seed] = slot.entry if kmer == forward else -slot.entry
    return entries


@kernel(allocates=False)
def _sift(bases: Bytes, length: int, cells: Ints, shift: int, kmers: Ints, starts: Ints) -> int:
    """Queue the k-mers that pass the filter, each with twice its offset, plus 1 if reversed. Returns how many."""
    mask, top = (1 << 2 * length) - 1, 2 * length - 2
    forward, reverse, first_whole, count = 0, 0, length - 1, 0
    cell_bytes = cells.view(np.uint8)
    for i in range(len(bases)):
        base = widen(bases[i])
        forward, reverse = (forward << 2 | base & 3) & mask, reverse >> 2 | (~base & 3) << top
        if base == UNKNOWN:
            first_whole = i + length
        elif i >= first_whole:
            kmer, at = min(forward, reverse), np.uint64(count)
            prefetch(cell_bytes, scramble(kmer) >> shift << 3)
            kmers[at], starts[at], count = kmer, 2 * (i - length + 1) + (reverse < forward), count + 1
    passed = np.uint64(0)
    for i in range(count):
        digest, kmers[passed], starts[passed] = scramble(kmers[i]), kmers[i], starts[i]
        passed += np.uint64(_filter_bits(digest) & ~cells[np.uint64(digest >> shift)] == 0)
    return widen(passed)


@kernel(allocates=False)
def _stream(
    genome: Bytes,
    begin: int,
    length: int,
    table: _Table,
    max_hits: int,
    queue: Ints,
    hit_entry: Int32s,
    hit_start: Ints,
) -> tuple[int, int]:
    """Look at the k-mers that start from `begin` on, until the buffers fill. Returns where to resume, and the hits.

    The time goes in waiting for memory, so each step first asks for all that a block of k-mers will need.
    """
    count, kmers, starts = 0, queue[0], queue[1]
    while begin < len(genome) and count + _BLOCK <= len(hit_entry):
        passed = _sift(
            genome[begin : begin + _BLOCK + length - 1], length, table.cells, table.cell_shift, kmers, starts
        )
        for i in range(passed):
            prefetch(table.slot_bytes, (scramble(kmers[i]) >> table.slot_shift) * _SLOT_BYTES)
        for i in range(passed):
            slot, start = table.slots[_slot_of(table.slots, table.slot_shift, kmers[i])], begin + (starts[i] >> 1)
            if slot.entry:
                slot.count += 1
                hit_entry[count], hit_start[count] = slot.entry, 1 - start - length if starts[i] & 1 else start
                count += slot.count <= max_hits
        begin += _BLOCK
    return begin, count


@kernel(allocates=False)
def _group(hit_entry: Int32s, hit_start: Ints, entry_first: Ints, cursor: Ints, grouped: Ints) -> None:
    for hit in range(len(hit_entry)):
        entry = hit_entry[hit]
        if cursor[entry] < entry_first[entry + 1]:
            grouped[cursor[entry]] = hit_start[hit]
            cursor[entry] += 1
