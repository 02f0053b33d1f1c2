"""Small kernels over sequences of base codes."""

import numpy as np

from destruct.formats.memory import widen
from destruct.model.arrays import Bytes
from destruct.model.bases import UNKNOWN
from destruct.model.scoring import MATCH_SCORE, MISMATCH_COST
from destruct.runtime.kernel import kernel

# An unknown reference base has a code of its own, so that plain equality never matches it with a read's.
UNKNOWN_REFERENCE = UNKNOWN + 1
NO_KMER = -1


@kernel(allocates=False)
def fetch(genome: Bytes, start: int, out: Bytes) -> None:
    """Fill `out` with the bases from an oriented coordinate on."""
    count = len(out)
    low = start if start > 0 else 1 - start - count
    if low < 0 or low + count > len(genome):
        for i in range(count):
            at = start + i
            base = genome[abs(at)] if abs(at) < len(genome) and (at > 0) == (start > 0) else UNKNOWN
            out[i] = UNKNOWN_REFERENCE if base == UNKNOWN else base if start > 0 else 3 - base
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
            out[i] = base if base >= UNKNOWN else 3 - base
    else:
        for i in range(count):
            out[i] = source[i]


@kernel(allocates=False)
def kmer_at(sequence: Bytes, at: int, length: int) -> int:
    """Up to 31 bases packed two bits each, the first highest; NO_KMER if any is unknown or out of range."""
    if at < 0 or at + length > len(sequence):
        return NO_KMER
    kmer, unknown = 0, 0
    bases = sequence[at : at + length]
    for i in range(length):
        kmer = kmer << 2 | bases[i] & 3
        unknown |= bases[i]
    return NO_KMER if unknown >= UNKNOWN else kmer


@kernel(allocates=False)
def count_mismatches(first: Bytes, second: Bytes) -> int:
    """Over the length of the shorter."""
    total = 0
    for i in range(min(len(first), len(second))):
        total += first[i] != second[i]
    return total


@kernel(allocates=False)
def best_stretch(query: Bytes, target: Bytes, diagonal: int) -> tuple[int, int, int]:
    """The best ungapped local alignment in which `query[i]` faces `target[i + diagonal]`: score, begin, end."""
    low, high = max(0, -diagonal), min(len(query), len(target) - diagonal)
    if high <= low:
        return 0, 0, 0
    ours, theirs = query[low:high], target[low + diagonal : high + diagonal]
    if count_mismatches(ours, theirs) == 0:
        return (high - low) * MATCH_SCORE, low, high
    best, best_begin, best_end, score, begin = 0, 0, 0, 0, 0
    for i in range(high - low):
        score += MATCH_SCORE if ours[i] == theirs[i] else -MISMATCH_COST
        if score <= 0:
            score, begin = 0, i + 1
        elif score > best:
            best, best_begin, best_end = score, begin, i + 1
    return best, low + best_begin, low + best_end


@kernel(allocates=False)
def scramble(kmer: int) -> int:
    """A non-negative hash whose high bits depend on all of `kmer`."""
    return widen((np.uint64(kmer) * np.uint64(0x9E3779B97F4A7C15)) >> np.uint64(1))
