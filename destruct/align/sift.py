"""Pass a block of the reference through a Bloom filter of k-mers.

Every base of the reference comes this way, so each loop is simple enough for the compiler to vectorise. A large filter
lies outside the processor's cache, so it is asked only at every `stride`th base. It holds the *cores* of the k-mers,
which are `stride - 1` bases shorter: wherever a k-mer lies, one of its cores is asked for. A core is made of two
*halves* of up to 16 bases, which overlap, and its digest is the same on both strands.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from destruct.formats.memory import prefetch, widen
from destruct.model.arrays import Bytes, Ints
from destruct.model.bases import UNKNOWN
from destruct.runtime.kernel import kernel

Word = np.uint32
Words = NDArray[Word]

BLOCK = 1024  # k-mers
_HALF, _MOST_STRIDE = 16, 4
_ROOM = BLOCK + 4 * _HALF
_CORES_A_CELL, _LEAST_CELL_BITS, _MOST_CELL_BITS = 5, 10, 26
_CACHED_CELLS = 1 << 17  # a larger filter is not in the processor's own cache
_FIRST, _SECOND, _THIRD = np.uint32(0x9E3779B1), np.uint32(0x85EBCA6B), np.uint32(0xC2B2AE35)


class Sieve(NamedTuple):
    length: int  # of the k-mers
    stride: int
    cells: Ints  # of the filter; a digest's top bits choose one
    shift: int
    codes: Bytes  # [single bases, each four forward, or each four reversed; offset]
    words: Words  # [each half forward, each half reversed, or each core's digest; offset]
    passed: Ints  # [canonical k-mer, twice its offset plus 1 if reversed, or scratch; number]


def make_sieve(length: int, kmers: int) -> Sieve:
    stride = min(max(length - _HALF, 1), _MOST_STRIDE)
    bits = min(max((stride * kmers // _CORES_A_CELL).bit_length(), _LEAST_CELL_BITS), _MOST_CELL_BITS)
    return Sieve(length, stride, np.zeros(1 << bits, np.int64), 32 - bits, *_scratch())


def with_own_scratch(sieve: Sieve) -> Sieve:
    """The same filter, for another thread."""
    return Sieve(sieve.length, sieve.stride, sieve.cells, sieve.shift, *_scratch())


def _scratch() -> tuple[Bytes, Words, Ints]:
    return np.zeros((3, _ROOM), np.uint8), np.zeros((3, _ROOM), np.uint32), np.zeros((3, BLOCK + 1), np.int64)


@kernel(allocates=False)
def _digest(head: Word, tail: Word, reverse_head: Word, reverse_tail: Word) -> np.uint32:
    forward, reverse = head * _FIRST + tail * _SECOND, reverse_head * _FIRST + reverse_tail * _SECOND
    return np.uint32(np.uint32(forward ^ reverse) * _THIRD)


@kernel(allocates=False)
def _bits(digest: int) -> int:
    return 1 << (digest & 63) | 1 << (digest >> 6 & 63)


@kernel(allocates=False)
def admit(sieve: Sieve, forward: int, reverse: int) -> None:
    """Let a k-mer through the filter, given both its strands."""
    core = sieve.length - sieve.stride + 1
    half = min(core, _HALF)
    rest, mask = 2 * (core - half), (1 << 2 * half) - 1
    for offset in range(sieve.stride):
        ours, theirs = forward >> 2 * offset, reverse >> 2 * (sieve.stride - 1 - offset)
        heads = np.uint32(ours >> rest & mask), np.uint32(theirs >> rest & mask)
        digest = widen(_digest(heads[0], np.uint32(ours & mask), heads[1], np.uint32(theirs & mask)))
        sieve.cells[digest >> sieve.shift] |= _bits(digest)


@kernel(allocates=False)
def _spell_halves(bases: Bytes, sieve: Sieve) -> int:
    """Returns how many bases are unknown. They are spelt as A."""
    single, fours, reverse_fours = sieve.codes[0], sieve.codes[1], sieve.codes[2]
    forward, reverse, half = sieve.words[0], sieve.words[1], min(sieve.length, _HALF)
    unknown = np.int32(0)
    for i in range(len(bases)):
        single[i], unknown = bases[i] & 3, np.int32(unknown + (bases[i] >> 2))
    for i in range(len(bases) + _HALF):
        one, two, three, four = single[i], single[i + 1], single[i + 2], single[i + 3]
        fours[i] = one << 6 | two << 4 | three << 2 | four
        reverse_fours[i] = ~(four << 6 | three << 4 | two << 2 | one)
    for i in range(len(bases)):
        forward[i] = fours[i] << 24 | fours[i + 4] << 16 | fours[i + 8] << 8 | fours[i + 12]
    for i in range(len(bases)):
        ahead = reverse_fours[i + 12] << 24 | reverse_fours[i + 8] << 16
        reverse[i] = ahead | reverse_fours[i + 4] << 8 | reverse_fours[i]
    for i in range(len(bases) if half < _HALF else 0):
        forward[i], reverse[i] = widen(forward[i]) >> 2 * (_HALF - half), widen(reverse[i]) & (1 << 2 * half) - 1
    return widen(unknown)


@kernel(allocates=False)
def sift(bases: Bytes, sieve: Sieve) -> int:
    """Put in `sieve.passed` those of up to BLOCK k-mers that pass the filter, and return how many."""
    unknown, length, stride, cells = _spell_halves(bases, sieve), sieve.length, sieve.stride, sieve.cells
    count, shift, inner = len(bases) - length + 1, sieve.shift & 31, max(length - stride + 1 - _HALF, 0)
    if unknown == len(bases) or count <= 0:
        return 0
    forward, reverse, digests = sieve.words[0], sieve.words[1], sieve.words[2]
    later_forward, later_reverse = forward[inner:], reverse[inner:]
    for i in range(count + stride - 1):
        digests[i] = _digest(forward[i], later_forward[i], later_reverse[i], reverse[i])
    sampled, cell_bytes = digests[stride - 1 :], cells.view(np.uint8)
    for i in range(0, count if len(cells) > _CACHED_CELLS else 0, stride):
        prefetch(cell_bytes, widen(sampled[np.uint64(i)]) >> shift << 3)
    passed, firsts = 0, sieve.passed[2]
    for i in range(0, count, stride):
        digest = widen(sampled[np.uint64(i)])
        cell = cells[np.uint64(digest >> shift)]
        firsts[np.uint64(passed)] = i
        passed += cell >> (digest & 63) & cell >> (digest >> 6 & 63) & 1
    kept, apart, kmers, starts = 0, max(length - _HALF, 0), sieve.passed[0], sieve.passed[1]
    for number in range(passed):
        for start in range(firsts[number], min(firsts[number] + stride, count)):
            head, tail, is_known = np.uint64(start), np.uint64(start + apart), True
            for i in range(length if unknown else 0):
                is_known &= bases[start + i] != UNKNOWN
            ours = widen(forward[head]) << 2 * apart | widen(forward[tail])
            theirs = widen(reverse[tail]) << 2 * apart | widen(reverse[head])
            kmers[kept], starts[kept] = min(ours, theirs), 2 * start + (theirs < ours)
            kept += is_known
    return kept
