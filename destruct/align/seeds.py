"""Find words in the reference without an index: hash the words, and stream the reference past them once."""

from typing import NamedTuple

import numpy as np

from destruct.align.sequence import NO_WORD, scramble
from destruct.formats.words import widen
from destruct.model.arrays import Bytes, Int32s, Ints, offsets
from destruct.model.bases import UNKNOWN
from destruct.runtime.kernel import kernel

_KEPT_OF_REPETITIVE = 6  # enough to show that a read has other places
_WORDS_A_CELL = 2  # of the Bloom filter, whose cells have 64 bits


class SeedHits(NamedTuple):
    """Equal words, on either strand, share an entry. Entry 0 is empty and stands for NO_WORD."""

    seed_entry: Int32s  # negative if the seed is the reverse complement of the entry's word
    entry_first: Ints  # entry `e` has `hit_start[entry_first[e] : entry_first[e + 1]]`
    entry_count: Int32s  # all its hits, kept or not
    hit_start: Ints  # oriented coordinate of the first base of the entry's word
    length: int


def find_seeds(genome: Bytes, words: Ints, length: int, max_hits: int) -> SeedHits:
    """Where each word (see `word_at`) occurs. Of a word with more than `max_hits`, only the first few are kept."""
    wanted = int(np.count_nonzero(words != NO_WORD))
    bits = max(10, (2 * wanted).bit_length())
    filter_bits = max(10, (wanted // _WORDS_A_CELL).bit_length() - 1)
    slot_entry, entry_word = np.zeros(1 << bits, np.int32), np.zeros(wanted + 1, np.int64)
    present, seed_entry = np.zeros(1 << filter_bits, np.int64), np.zeros(len(words), np.int32)
    entries = _enter(words, length, slot_entry, 63 - bits, present, 63 - filter_bits, entry_word, seed_entry)
    entry_count = np.zeros(entries, np.int32)
    found = []
    resume = 0 if entries > 1 else len(genome)
    while resume < len(genome):
        hit_entry, hit_start = np.empty(1 << 20, np.int32), np.empty(1 << 20, np.int64)
        table = slot_entry, 63 - bits, present, 63 - filter_bits, entry_word
        resume, count = _stream(genome, resume, length, *table, max_hits, entry_count, hit_entry, hit_start)
        found.append((hit_entry[:count], hit_start[:count]))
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
def _enter(
    words: Ints,
    length: int,
    slot_entry: Int32s,
    slot_shift: int,
    present: Ints,
    filter_shift: int,
    entry_word: Ints,
    seed_entry: Int32s,
) -> int:
    entries = 1
    for seed in range(len(words)):
        if words[seed] == NO_WORD:
            continue
        forward, reverse = words[seed], 0
        for i in range(length):
            reverse = reverse << 2 | 3 - (forward >> 2 * i & 3)
        word = min(forward, reverse)
        present[scramble(word) >> filter_shift] |= _filter_bits(scramble(word))
        slot = scramble(word) >> slot_shift
        while slot_entry[slot] != 0 and entry_word[slot_entry[slot]] != word:
            slot = (slot + 1) & (len(slot_entry) - 1)
        if slot_entry[slot] == 0:
            slot_entry[slot], entry_word[entries] = entries, word
            entries += 1
        seed_entry[seed] = slot_entry[slot] if word == forward else -slot_entry[slot]
    return entries


@kernel(allocates=False)
def _stream(
    genome: Bytes,
    begin: int,
    length: int,
    slot_entry: Int32s,
    slot_shift: int,
    present: Ints,
    filter_shift: int,
    entry_word: Ints,
    max_hits: int,
    entry_count: Int32s,
    hit_entry: Int32s,
    hit_start: Ints,
) -> tuple[int, int]:
    """Look at the words that start from `begin` on, until the buffers fill. Returns where to resume, and the hits."""
    mask, top = (1 << 2 * length) - 1, 2 * length - 2
    forward, reverse, first_whole, count = 0, 0, length - 1, 0
    bases = genome[begin:]
    for i in range(len(bases)):
        base = widen(bases[i])
        if base == UNKNOWN:
            first_whole = i + length
            continue
        forward, reverse = (forward << 2 | base) & mask, reverse >> 2 | (3 - base) << top
        word = min(forward, reverse)
        if _filter_bits(scramble(word)) & ~present[np.uint64(scramble(word) >> filter_shift)] or i < first_whole:
            continue
        slot = scramble(word) >> slot_shift
        while slot_entry[slot] != 0 and entry_word[slot_entry[slot]] != word:
            slot = (slot + 1) & (len(slot_entry) - 1)
        entry = slot_entry[slot]
        if entry == 0:
            continue
        entry_count[entry] += 1
        if entry_count[entry] <= max_hits:
            start = begin + i - length + 1
            hit_entry[count], hit_start[count] = entry, start if word == forward else -(begin + i)
            count += 1
            if count == len(hit_entry):
                return start + 1, count
    return len(genome), count


@kernel(allocates=False)
def _group(hit_entry: Int32s, hit_start: Ints, entry_first: Ints, cursor: Ints, grouped: Ints) -> None:
    for hit in range(len(hit_entry)):
        entry = hit_entry[hit]
        if cursor[entry] < entry_first[entry + 1]:
            grouped[cursor[entry]] = hit_start[hit]
            cursor[entry] += 1
