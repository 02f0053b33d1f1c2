"""Reads as they are kept in the work folder, at under a third of their size in memory.

Rows are packed in twos, so that any fragment can be had alone. A row is a series of 16-bit words, taken for the second
as their differences from the first's. Each 16 are stored as a mask and then those that are not zero. The bases follow
at four a byte, and then the number of unknown ones and their places.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from destruct.formats.memory import load_u8, load_u16, load_u64, store_u16, store_u32, widen
from destruct.model.arrays import Bytes, Ints, Row, Rows
from destruct.model.bases import UNKNOWN
from destruct.model.evidence import READ
from destruct.runtime.kernel import kernel
from destruct.scan.reads import Reads

Words = NDArray[np.uint16]

_WORDS = READ.itemsize // 2
_SPARE = 8  # bytes that the kernels may write past the end
_CODES_OF_BYTE = (np.arange(256)[:, None] >> np.arange(0, 8, 2) & 3).astype(np.uint8).view("<u4").ravel()
_LOW_BITS, _UNKNOWN_BITS = np.uint64(0x0303030303030303), np.uint64(0x0101010101010101 * UNKNOWN)
_DE_BRUIJN = 0x09AF  # each of its 16 shifts has other top bits, which so name a single set bit
_BIT_OF = np.argsort([(_DE_BRUIJN << bit) >> 12 & 15 for bit in range(16)])


class Packed(NamedTuple):
    data: Bytes
    starts: Ints  # of each two rows, in `data`
    lengths: Words  # their bases


def pack_reads(reads: Reads, chosen: Ints) -> Packed:
    """An index of -1 gives an empty row, and an odd number of rows is made even with one."""
    chosen = np.append(chosen, np.full(len(chosen) % 2, -1))
    bases = int(reads.rows["length"][chosen[chosen >= 0]].sum(dtype=np.int64))
    room = np.empty(2 * READ.itemsize * len(chosen) + 3 * bases + _SPARE, np.uint8)  # paged in as it is used
    packed = Packed(room, np.empty(len(chosen) // 2, np.int64), np.zeros(len(chosen) // 2, np.uint16))
    pair = np.zeros(3, READ)
    return packed._replace(data=room[: _pack(*reads, chosen, pair, _words_of(pair), packed)])


def unpack_reads(packed: Packed, twos: Ints, with_bases: bool = True) -> Reads:
    """Rows `2 * i` and `2 * i + 1` for each `i` of `twos`."""
    size = int(packed.lengths[twos].sum(dtype=np.int64)) if with_bases else 0
    rows, bases = np.empty(2 * len(twos), READ), np.empty(size + _SPARE, np.uint8)
    _unpack(packed, twos, rows, _words_of(rows), bases[: (size + _SPARE) * with_bases])
    return Reads(rows, bases[:size])


def _words_of(rows: Rows) -> Words:
    return rows.view(np.uint16).reshape(len(rows), _WORDS)


@kernel(allocates=False)
def _pack(rows: Rows, bases: Bytes, chosen: Ints, pair: Rows, words: Words, packed: Packed) -> int:
    """`pair` holds an empty row and then the two in hand; `words` is the same memory."""
    data, at = packed.data, 0
    for place in range(len(chosen)):
        side = 1 + (place & 1)
        if side == 1:
            packed.starts[place >> 1] = at
        pair[side] = rows[chosen[place]] if chosen[place] >= 0 else pair[0]
        row: Row = pair[side]
        read = bases[row.bases_at : row.bases_at + row.length]
        row.bases_at = 0
        for first in range(0, _WORDS, 16):
            mask_at, mask, at = at, 0, at + 2
            for word in range(first, min(first + 16, _WORDS)):
                value = words[side, word] ^ words[side - 1, word]
                store_u16(data, at, value)
                mask, at = mask | (value != 0) << word - first, at + 2 * (value != 0)
            store_u16(data, mask_at, mask)
        packed.lengths[place >> 1] += len(read)
        at = _pack_bases(read, data, at)
    return at


@kernel(allocates=False)
def _pack_bases(read: Bytes, data: Bytes, at: int) -> int:
    seen, whole = np.uint64(0), len(read) & ~7
    for i in range(0, whole, 8):
        word = load_u64(read, i)
        seen, word = seen | word, word & _LOW_BITS
        word |= word >> np.uint64(6)
        word = (word | word >> np.uint64(12)) & np.uint64(0xFF000000FF)
        store_u16(data, at + (i >> 2), word | word >> np.uint64(24))
    rest = 0
    for i in range(whole, len(read)):
        seen, rest = seen | np.uint64(read[i]), rest | (widen(read[i]) & 3) << 2 * (i - whole)
    store_u16(data, at + (whole >> 2), rest)
    count_at = at + (len(read) + 3 >> 2)
    at = count_at + 2
    for i in range(len(read) if seen & _UNKNOWN_BITS else 0):
        if read[i] == UNKNOWN:
            store_u16(data, at, i)
            at += 2
    store_u16(data, count_at, at - count_at - 2 >> 1)
    return at


@kernel(allocates=False)
def _unpack(packed: Packed, twos: Ints, rows: Rows, words: Words, bases: Bytes) -> None:
    data, at, used = packed.data, 0, 0
    for place in range(len(rows)):
        second = place & 1
        if not second:
            at = packed.starts[twos[place >> 1]]
        ours = words[place]
        if second:
            rows[place] = rows[place - 1]
        for word in range(0 if second else _WORDS):
            ours[word] = 0
        for first in range(0, _WORDS, 16):
            mask, at = load_u16(data, at), at + 2
            while mask:
                lowest = mask & -mask
                ours[np.uint64(first + _BIT_OF[np.uint64(lowest * _DE_BRUIJN >> 12 & 15)])] ^= load_u16(data, at)
                mask, at = mask ^ lowest, at + 2
        row = rows[place]
        for i in range(row.length + 3 >> 2 if len(bases) else 0):
            store_u32(bases, used + 4 * i, _CODES_OF_BYTE[np.uint8(load_u8(data, at + i))])
        at += row.length + 3 >> 2
        for _ in range(load_u16(data, at)):
            at += 2
            if len(bases):
                bases[used + load_u16(data, at)] = UNKNOWN
        at += 2
        if second:
            earlier = rows[place - 1]
            earlier.bases_at, row.bases_at = used - earlier.length, used
        used += row.length
