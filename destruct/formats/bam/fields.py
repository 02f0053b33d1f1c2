"""Kernels that read the fields of one record: `data` and `record` are a RecordBatch's data and one of its rows."""

from typing import Any, NamedTuple

import numpy as np

from destruct.formats.memory import (
    load_i8,
    load_i16,
    load_i32,
    load_u8,
    load_u16,
    load_u32,
    load_u64,
    store_u16,
    widen,
)
from destruct.model.arrays import Bytes, Hashes, Ints, Rows, offsets
from destruct.model.bases import UNKNOWN
from destruct.model.records import DELETION, DIFFERENT, EQUAL, INSERTION, MATCH, SKIP, SOFT_CLIP
from destruct.model.sequences import Sequences
from destruct.runtime.kernel import kernel

Record = Any  # one row of RECORD

MAX_READ_LENGTH = 1000  # no record has more bases, nor a CIGAR that accounts for more, hard clips included
NO_QUALITY = 255  # every quality of a record that has none

# Sets of CIGAR operations: test with `SET >> operation & 1`.
ALIGNS = 1 << MATCH | 1 << EQUAL | 1 << DIFFERENT
CONSUMES_READ = ALIGNS | 1 << INSERTION | 1 << SOFT_CLIP
CONSUMES_REFERENCE = ALIGNS | 1 << DELETION | 1 << SKIP


def tag_code(name: str) -> int:
    """How `find_tag` is told a tag's two letters. Keep the result in a module's constant."""
    return int.from_bytes(name.encode("ascii"), "little")


_READ_GROUP = tag_code("RG")
_TEXT, _HEX, _ARRAY, _SLASH, _ONE, _TWO = b"ZHB/12"
_INT8, _UINT8, _INT16, _UINT16, _INT32, _UINT32 = b"cCsSiI"
_VALUE_BYTES = np.zeros(256, np.uint8)
_VALUE_BYTES[list(b"AcCsSiIfd")] = [1, 1, 1, 2, 2, 4, 4, 4, 8]

_AS_REFERENCE = 8  # stands for `=` until it is resolved
_CODE_OF_NIBBLE = np.full(16, UNKNOWN, np.uint16)
_CODE_OF_NIBBLE[[0, 1, 2, 4, 8]] = [_AS_REFERENCE, 0, 1, 2, 3]
_CODES_OF_BYTE = (_CODE_OF_NIBBLE[:, None] | _CODE_OF_NIBBLE[None, :] << 8).ravel()

_LOW_BITS, _HIGH_BITS = np.uint64(0x0101010101010101), np.uint64(0x8080808080808080)
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class Lookups(NamedTuple):
    """A file's contigs and read groups, each sorted by the `hash_bytes` of its name."""

    contig_hash: Hashes
    contig_start: Ints  # global; alternate contigs, and those that the reference lacks, are left out
    contig_length: Ints
    group_hash: Hashes
    group_index: Ints


@kernel(allocates=False)
def cigar_operation(data: Bytes, record: Record, index: int) -> int:
    return load_u8(data, record.cigar_at + 4 * index) & 15


@kernel(allocates=False)
def cigar_length(data: Bytes, record: Record, index: int) -> int:
    return load_u32(data, record.cigar_at + 4 * index) >> 4


@kernel(allocates=False)
def qualities_at(record: Record) -> int:
    return record.bases_at + ((record.length + 1) >> 1)


@kernel(allocates=False)
def copy_bases(data: Bytes, record: Record, genome: Bytes, out: Bytes) -> int:
    """Write the bases as codes, on the strand stored, and return their number. `genome` may be empty."""
    length, at, seen = widen(record.length), widen(record.bases_at), 0
    for pair in range(length >> 1):
        codes = _CODES_OF_BYTE[np.uint8(load_u8(data, at + pair))]
        store_u16(out, 2 * pair, codes)
        seen |= codes
    if length & 1:
        out[length - 1] = _CODE_OF_NIBBLE[load_u8(data, at + (length >> 1)) >> 4]
        seen |= out[length - 1]
    if seen & (_AS_REFERENCE | _AS_REFERENCE << 8):
        _resolve_equals(data, record, genome, out)
    return length


def sequences_of(data: Bytes, records: Rows) -> Sequences:
    """The bases of some unmapped records."""
    starts = offsets(records["length"])
    reads = Sequences(np.empty(starts[-1], np.uint8), starts)
    _copy_all(data, records, reads)
    return reads


@kernel(allocates=False)
def _copy_all(data: Bytes, records: Rows, reads: Sequences) -> None:
    for number in range(len(records)):
        copy_bases(data, records[number], reads.bases[:0], reads.bases[reads.starts[number] :])


@kernel(allocates=False)
def _resolve_equals(data: Bytes, record: Record, genome: Bytes, out: Bytes) -> None:
    offset, coordinate = 0, record.start
    for index in range(record.cigar_count if record.start >= 0 else 0):
        operation, length = cigar_operation(data, record, index), cigar_length(data, record, index)
        if ALIGNS >> operation & 1:
            for step in range(min(length, len(genome) - coordinate)):
                if out[offset + step] == _AS_REFERENCE:
                    out[offset + step] = genome[coordinate + step]
        offset += length * (CONSUMES_READ >> operation & 1)
        coordinate += length * (CONSUMES_REFERENCE >> operation & 1)
    for offset in range(record.length):
        out[offset] = min(out[offset], UNKNOWN)


@kernel(allocates=False)
def text_end(data: Bytes, at: int, end: int) -> int:
    """The offset of the first NUL from `at` on, or `end`."""
    while at + 8 <= end:
        word = load_u64(data, at)
        if (word - _LOW_BITS) & ~word & _HIGH_BITS:
            break
        at += 8
    while at < end and load_u8(data, at):
        at += 1
    return at


@kernel(allocates=False)
def next_tag(data: Bytes, at: int, end: int) -> int:
    """Where the tag that starts at `at` ends, or -1 if it is malformed or runs past `end`."""
    if at + 4 > end:
        return -1
    kind = load_u8(data, at + 2)
    if _VALUE_BYTES[kind]:
        at += 3 + _VALUE_BYTES[kind]
    elif kind == _TEXT or kind == _HEX:  # noqa: SIM109 (numba compiles `in` to a loop)
        at = text_end(data, at + 3, end) + 1
    elif kind == _ARRAY and at + 8 <= end and _VALUE_BYTES[load_u8(data, at + 3)]:
        at += 8 + _VALUE_BYTES[load_u8(data, at + 3)] * load_u32(data, at + 4)
    else:
        return -1
    return at if at <= end else -1


@kernel(allocates=False)
def find_tag(data: Bytes, record: Record, tag: int) -> int:
    """The offset of a tag's type letter, which its whole value follows, or -1."""
    at, end = widen(record.tags_at), widen(record.tags_end)
    while at >= 0:
        following = next_tag(data, at, end)
        if following >= 0 and load_u16(data, at) == tag:
            return at + 2
        at = following
    return -1


@kernel(allocates=False)
def text_tag(data: Bytes, record: Record, tag: int) -> int:
    """The offset of a text tag's first letter, or -1. A NUL ends it within the record."""
    at = find_tag(data, record, tag)
    return at + 1 if at >= 0 and load_u8(data, at) == _TEXT else -1


@kernel(allocates=False)
def integer_tag(data: Bytes, record: Record, tag: int, default: int) -> int:
    at = find_tag(data, record, tag)
    kind = load_u8(data, at) if at >= 0 else 0
    if kind == _UINT8:
        return load_u8(data, at + 1)
    if kind == _INT8:
        return load_i8(data, at + 1)
    if kind == _UINT16:
        return load_u16(data, at + 1)
    if kind == _INT16:
        return load_i16(data, at + 1)
    if kind == _UINT32:
        return load_u32(data, at + 1)
    return load_i32(data, at + 1) if kind == _INT32 else default


@kernel(allocates=False)
def hash_bytes(data: Bytes, at: int, length: int) -> np.uint64:
    """A well-mixed 64-bit hash. It loads up to 7 bytes beyond the text, and ignores them."""
    state = np.uint64(length + 1) * _MULTIPLIER
    for done in range(0, length, 8):
        word = load_u64(data, at + done) << np.uint64(8 * max(done + 8 - length, 0))
        state = (state ^ word ^ (word >> np.uint64(29))) * _MULTIPLIER
        state ^= state >> np.uint64(32)
    state *= _MULTIPLIER
    return state ^ (state >> np.uint64(29))


@kernel(allocates=False)
def name_hash(data: Bytes, record: Record) -> np.uint64:
    """A hash of the read's name without a trailing /1 or /2, so that mates share it."""
    at, length = widen(record.name_at), widen(record.name_length)
    if length > 2 and load_u8(data, at + length - 2) == _SLASH and _ONE <= load_u8(data, at + length - 1) <= _TWO:
        length -= 2
    return hash_bytes(data, at, length)


@kernel(allocates=False)
def find_hash(hashes: Hashes, wanted: np.uint64) -> int:
    """The index of a hash among sorted ones, or -1."""
    low, high = 0, len(hashes)
    while low < high:
        middle = (low + high) >> 1
        if hashes[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return low if low < len(hashes) and hashes[low] == wanted else -1


@kernel(allocates=False)
def read_group(data: Bytes, record: Record, lookups: Lookups) -> int:
    """The index of the record's group in `Alignments.read_groups`; -1 if it has none, or one not in the header."""
    at = text_tag(data, record, _READ_GROUP) if len(lookups.group_hash) else -1
    if at < 0:
        return -1
    found = find_hash(lookups.group_hash, hash_bytes(data, at, text_end(data, at, widen(record.tags_end)) - at))
    return lookups.group_index[found] if found >= 0 else -1
