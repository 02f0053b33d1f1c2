"""The consensus of a cluster's reads.

The first read is laid down, and the consensus is then read off base by base while every read that shares the latest
k-mer with it, and agrees with the rest, is laid down too. The work is linear, even for an insertion of many kilobases.
"""

import numpy as np

from destruct.model.arrays import Bools, Bytes, Int32s, Ints
from destruct.model.bases import COMPLEMENT, UNKNOWN, decode
from destruct.model.sequences import Sequences
from destruct.runtime.kernel import kernel
from destruct.settings.unbalanced import UnbalancedSettings

_KMER = 12
_KMER_MASK = (1 << 2 * _KMER) - 1
_PLACE_BITS = 36
_MOST_TRIES = 2000  # for one k-mer; a commoner one is a simple repeat


def build_consensus(reads: Sequences, settings: UnbalancedSettings) -> str:
    """On the strand of the first read."""
    total, longest = len(reads.bases), int(reads.lengths.max())
    # The second half is the reverse complement of the first, so read r is also strand 2 * reads.total - 1 - r.
    bases = np.concatenate([reads.bases, COMPLEMENT[reads.bases[::-1]]])
    starts = np.concatenate([reads.starts, 2 * total - reads.starts[-2::-1]])
    kmers = np.empty(len(bases), np.int64)
    kmers = np.sort(kmers[: _list_kmers(bases, starts, kmers)])
    laid = np.zeros(reads.total, np.bool_)
    laid[0] = True
    pile = np.eye(UNKNOWN + 1, UNKNOWN, dtype=np.int32)[reads.bases[: reads.starts[1]]]
    for _ in ("rightwards", "leftwards"):
        votes = np.zeros((total + 2 * longest, UNKNOWN), np.int32)
        votes[longest : longest + len(pile)] = pile
        end = _extend(votes, longest, longest + len(pile), bases, starts, kmers, laid, settings.consensus_mismatches)
        covered = np.flatnonzero(votes[:end].any(axis=1))
        pile = votes[covered[0] : end][::-1, ::-1]
    agreeing = pile.max(axis=1)
    kept = np.flatnonzero(agreeing >= min(settings.consensus_depth, agreeing.max()))
    return decode(np.where(agreeing, pile.argmax(axis=1), UNKNOWN).astype(np.uint8)[kept[0] : kept[-1] + 1])


@kernel(allocates=False)
def _list_kmers(bases: Bytes, starts: Ints, kmers: Ints) -> int:
    """Fill in `kmer << _PLACE_BITS | place`, where the k-mer ends at that place in `bases`."""
    count = 0
    for strand in range(len(starts) - 1):
        kmer = known = 0
        for place in range(starts[strand], starts[strand + 1]):
            kmer, known = (kmer << 2 | bases[place] & 3) & _KMER_MASK, known + 1 if bases[place] < UNKNOWN else 0
            if known >= _KMER:
                kmers[count] = kmer << _PLACE_BITS | place
                count += 1
    return count


@kernel(allocates=False)
def _extend(
    votes: Int32s, begin: int, end: int, bases: Bytes, starts: Ints, kmers: Ints, laid: Bools, mismatch_share: float
) -> int:
    """Walk rightwards from `begin`, adding reads to `votes`, and return where they now end."""
    kmer, column = 0, begin
    while column < end:
        kmer = (kmer << 2 | _favourite(votes, column)) & _KMER_MASK
        first = _count_below(kmers, kmer << _PLACE_BITS)
        for entry in kmers[first : min(_count_below(kmers, (kmer + 1) << _PLACE_BITS), first + _MOST_TRIES)]:
            place = entry & ((1 << _PLACE_BITS) - 1)
            strand = _count_below(starts, place + 1) - 1
            read = min(strand, 2 * len(laid) - 1 - strand)
            origin = column - (place - starts[strand])
            sequence = bases[starts[strand] : starts[strand + 1]]
            if not laid[read] and _agrees(votes, origin, sequence, mismatch_share):
                laid[read] = True
                end = max(end, origin + len(sequence))
                for offset, base in enumerate(sequence):
                    if base < UNKNOWN:
                        votes[origin + offset, base] += 1
        column += 1
    return end


@kernel(allocates=False)
def _agrees(votes: Int32s, origin: int, sequence: Bytes, mismatch_share: float) -> bool:
    compared = wrong = 0
    for offset, base in enumerate(sequence):
        favourite = _favourite(votes, origin + offset)
        if base < UNKNOWN and votes[origin + offset, favourite]:
            compared += 1
            wrong += base != favourite
    return compared >= 2 * _KMER and wrong <= mismatch_share * compared


@kernel(allocates=False)
def _favourite(votes: Int32s, column: int) -> int:
    best = 0
    for base in range(1, UNKNOWN):
        if votes[column, base] > votes[column, best]:
            best = base
    return best


@kernel(allocates=False)
def _count_below(rising: Ints, value: int) -> int:
    low, high = 0, len(rising)
    while low < high:
        middle = (low + high) >> 1
        low, high = (middle + 1, high) if rising[middle] < value else (low, middle)
    return low
