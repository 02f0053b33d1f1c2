"""Small kernels over sequences of base codes."""

import numpy as np

from destruct.align.vectors import WIDTH, count_bits, differing
from destruct.formats.memory import load_u8, load_u64, widen
from destruct.model.arrays import Bools, Bytes, Int32s, Ints, Rows
from destruct.model.bases import UNKNOWN
from destruct.model.scoring import MATCH_SCORE, MISMATCH_COST
from destruct.runtime.kernel import kernel

# An unknown reference base has a code of its own, so that plain equality never matches it with a read's.
UNKNOWN_REFERENCE = UNKNOWN + 1
NO_KMER = -1

_EACH_BYTE = 0x0101010101010101
_PLACE = (1 << 18) - 1  # `best_stretch` packs its state in one integer, and so takes up to this many bases


def _tabulate_eights() -> Bytes:
    """What eight bases do to a score, by their `mismatch_bits`."""
    steps = np.where(np.arange(256)[:, None] >> np.arange(8) & 1, -MISMATCH_COST, MATCH_SCORE)
    sums = steps.cumsum(axis=1)
    rise = (sums - np.minimum.accumulate(np.minimum(sums, 0), axis=1)).max(axis=1)
    columns = sums[:, -1], sums.max(axis=1), rise, sums.min(axis=1), 8 - sums[:, ::-1].argmin(axis=1)
    return np.column_stack(columns).astype(np.int8)


# Columns: the change in all; at its highest; the most that it rises; at its lowest; and the last place of that.
_EIGHTS = _tabulate_eights()
_TOTAL, _HIGHEST, _RISE, _LOWEST, _LOWEST_AT = range(5)


@kernel(allocates=False)
def fetch(genome: Bytes, start: int, out: Bytes) -> None:
    """Fill `out` with the bases from an oriented coordinate on.

    A stretch that leads up to the first contig's start begins below 0, so each base takes its strand from its own sign.
    """
    count = len(out)
    low = start if start > 0 else 1 - start - count
    if low < 0 or low + count > len(genome):
        for i in range(count):
            at = start + i
            base = genome[abs(at)] if abs(at) < len(genome) else UNKNOWN
            out[i] = UNKNOWN_REFERENCE if base == UNKNOWN else base if at > 0 else 3 - base
        return
    source = genome[low : low + count]
    if start > 0:
        for i in range(count):
            out[i] = source[i] + (source[i] >> 2)
    else:
        for i in range(count):
            base = source[np.uint64(count - 1 - i)]
            out[i] = UNKNOWN_REFERENCE if base == UNKNOWN else 3 - base


@kernel(allocates=False)
def base_at(genome: Bytes, at: int) -> int:
    base = genome[abs(at)] if abs(at) < len(genome) else UNKNOWN
    return UNKNOWN_REFERENCE if base == UNKNOWN else base if at > 0 else 3 - base


@kernel(allocates=False)
def copy_strand(source: Bytes, reverse: bool, out: Bytes) -> None:
    """Copy `source`, or its reverse complement, to the start of `out`."""
    count = len(source)
    if reverse:
        for i in range(count):
            base = source[np.uint64(count - 1 - i)]
            out[i] = base if base >= UNKNOWN else base ^ 3
    else:
        for i in range(count):
            out[i] = source[i]


@kernel(allocates=False)
def copy_reads(source: Bytes, source_at: Ints, turned: Bools, rows: Rows, bases: Bytes) -> None:
    """Copy each read, or its reverse complement, to where its row's `bases_at` and `length` put it."""
    for i in range(len(rows)):
        copy_strand(source[source_at[i] : source_at[i] + rows[i].length], turned[i], bases[rows[i].bases_at :])


@kernel(allocates=False)
def kmer_at(sequence: Bytes, at: int, length: int) -> int:
    """Up to 31 bases packed two bits each, the first highest; NO_KMER if any is unknown or out of range."""
    if at < 0 or at + length > len(sequence):
        return NO_KMER
    kmer = seen = 0
    for i in range(length if length < 8 else 0):
        kmer, seen = kmer << 2 | load_u8(sequence, at + i) & 3, seen | load_u8(sequence, at + i)
    for done in range(0, length if length >= 8 else 0, 8):
        first = min(done, length - 8)  # the last eight may overlap those before
        word = widen(load_u64(sequence, at + first))
        seen, word = seen | word, word & 3 * _EACH_BYTE
        word = (word << 2 | word >> 8) & 0x000F000F000F000F
        word = (word << 4 | word >> 16) & 0x000000FF000000FF
        kmer |= ((word << 8 | word >> 32) & 0xFFFF) << 2 * (length - 8 - first)
    return NO_KMER if seen & ~(3 * _EACH_BYTE) else kmer


@kernel(allocates=False)
def only_place(kmers: Ints | Int32s, kmer: int) -> int:
    """Of a k-mer that is there exactly once; else -1."""
    matches = places = 0
    for place in range(len(kmers) if kmer != NO_KMER else 0):
        matches += kmers[place] == kmer
        places += place if kmers[place] == kmer else 0
    return places if matches == 1 else -1


@kernel(allocates=False)
def mismatch_bits(first: Bytes, first_at: int, second: Bytes, second_at: int) -> np.uint64:
    """Compare eight bases of each, which must be there. Bit `i` is set if they differ at the `i`th."""
    word = load_u64(first, first_at) ^ load_u64(second, second_at)
    word = (word | word >> np.uint64(1) | word >> np.uint64(2)) & np.uint64(_EACH_BYTE)
    return word * np.uint64(0x0102040810204080) >> np.uint64(56)


@kernel(allocates=False)
def _differing_from(first: Bytes, second: Bytes, at: int, count: int) -> int:
    """As `differing`, for the places from `at` to `count` of both; those beyond give 0."""
    if count >= WIDTH:
        start = min(at, count - WIDTH)
        return differing(first, start, second, start) >> at - start
    bits = 0
    for i in range(count):
        bits |= (load_u8(first, i) != load_u8(second, i)) << i
    return bits


@kernel(allocates=False)
def count_mismatches(first: Bytes, second: Bytes, most: int = 1 << 30) -> int:
    """Over the length of the shorter. Counting may stop once there are more than `most`."""
    total, at, count = 0, 0, min(len(first), len(second))
    while at < count and total <= most:
        total, at = total + count_bits(_differing_from(first, second, at, count)), at + WIDTH
    return total


@kernel(allocates=False)
def best_stretch(query: Bytes, target: Bytes, diagonal: int) -> tuple[int, int, int]:
    """The best ungapped local alignment in which `query[i]` faces `target[i + diagonal]`: score, begin, end.

    Bases are taken eight at a time, without a branch. The eight in which the best one ends are then gone over singly.
    """
    low, high = max(0, -diagonal), min(len(query), len(target) - diagonal)
    if high <= low:
        return 0, 0, 0
    ours, theirs, count = query[low:high], target[low + diagonal : high + diagonal], high - low
    best = score = begin = at = kept = 0
    while at < count:
        bits = _differing_from(ours, theirs, at, count) | -1 << min(count - at, WIDTH)
        for first in range(0, WIDTH, 8):
            eight = np.uint8(bits >> first)
            top = max(score + _EIGHTS[eight, _HIGHEST], widen(_EIGHTS[eight, _RISE]))
            state = at + first << 44 | begin << 26 | score << 8 | widen(eight)
            best, kept = max(best, top), state if top > best else kept
            lowest = score + _EIGHTS[eight, _LOWEST]
            begin = at + first + _EIGHTS[eight, _LOWEST_AT] if lowest <= 0 else begin
            score += _EIGHTS[eight, _TOTAL] - min(lowest, 0)
        at += WIDTH
    if best == 0:
        return 0, low, low
    at, begin, score = kept >> 44, kept >> 26 & _PLACE, kept >> 8 & _PLACE
    while score < best:
        score += -MISMATCH_COST if kept & 1 else MATCH_SCORE
        at, kept = at + 1, kept >> 1
        begin, score = at if score <= 0 else begin, max(score, 0)
    return best, low + begin, low + at


@kernel(allocates=False)
def scramble(kmer: int) -> int:
    """A non-negative hash whose high bits depend on all of `kmer`."""
    return widen((np.uint64(kmer) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(1))
