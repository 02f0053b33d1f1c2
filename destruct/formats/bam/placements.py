"""Kernels that read the other alignments that a record's tags describe: SA, XA and MC."""

import numpy as np

from destruct.formats.bam.fields import (
    CONSUMES_READ,
    CONSUMES_REFERENCE,
    MAX_READ_LENGTH,
    Lookups,
    Record,
    find_hash,
    hash_bytes,
    tag_code,
    text_tag,
)
from destruct.formats.memory import load_u8
from destruct.model.arrays import Bytes, Rows
from destruct.model.records import HARD_CLIP, SOFT_CLIP
from destruct.runtime.kernel import kernel

# Clips, soft and hard together, are in the order of the entry's CIGAR: `leading_clip` lies left of `start`.
PLACEMENT = np.dtype(
    [
        ("start", np.int64),  # global, and within its contig; `start + span` need not be
        ("span", np.int32),
        ("leading_clip", np.int32),
        ("trailing_clip", np.int32),
        ("reverse", np.bool_),
        ("mapping_quality", np.uint8),  # 0 for XA, which gives none
    ],
    align=True,
)

_SPLIT, _ALTERNATIVE, _MATE_CIGAR = tag_code("SA"), tag_code("XA"), tag_code("MC")
_COMMA, _SEMICOLON, _PLUS, _MINUS, _ZERO, _NINE = b",;+-09"
_LARGEST = (1 << 31) - 1
_OPERATION_OF_LETTER = np.full(256, -1, np.int8)
_OPERATION_OF_LETTER[list(b"MIDNSHP=X")] = range(9)


@kernel(allocates=False)
def split_placements(data: Bytes, record: Record, lookups: Lookups, out: Rows) -> int:
    """Fill `out` from the SA tag, as far as it has room, and return the number of rows filled."""
    return _placements(data, text_tag(data, record, _SPLIT), True, lookups, out)


@kernel(allocates=False)
def alternative_placements(data: Bytes, record: Record, lookups: Lookups, out: Rows) -> int:
    """Fill `out` from the XA tag, as far as it has room, and return the number of rows filled."""
    return _placements(data, text_tag(data, record, _ALTERNATIVE), False, lookups, out)


@kernel(allocates=False)
def mate_extent(data: Bytes, record: Record) -> tuple[int, int, int]:
    """The mate's leading clip, trailing clip and span from the MC tag. The span is 0 if it is not known."""
    at = text_tag(data, record, _MATE_CIGAR)
    return _cigar(data, at)[1:] if at >= 0 else (0, 0, 0)


# The text ends with a NUL, which is no digit, letter or separator: no parser below steps over it.


@kernel(allocates=False)
def _placements(data: Bytes, at: int, is_split: bool, lookups: Lookups, out: Rows) -> int:
    count = 0
    while at >= 0 and load_u8(data, at) and count < len(out):
        count += _entry(data, at, is_split, lookups, out[count])
        while load_u8(data, at) and load_u8(data, at) != _SEMICOLON:
            at += 1
        at += load_u8(data, at) == _SEMICOLON
    return count


@kernel(allocates=False)
def _entry(data: Bytes, at: int, is_split: bool, lookups: Lookups, out: Record) -> bool:
    """Read `contig,position,strand,CIGAR,MAPQ` (SA) or `contig,±position,CIGAR` (XA), if it is sound."""
    name_at = at
    while load_u8(data, at) and load_u8(data, at) != _COMMA and load_u8(data, at) != _SEMICOLON:
        at += 1
    contig = find_hash(lookups.contig_hash, hash_bytes(data, name_at, at - name_at))
    if contig < 0 or load_u8(data, at) != _COMMA:
        return False
    strand_at = at + 1
    if not is_split and not load_u8(data, strand_at):
        return False
    at, position = _number(data, at + (1 if is_split else 2))
    if is_split:
        if load_u8(data, at) != _COMMA or not load_u8(data, at + 1):
            return False
        strand_at, at = at + 1, at + 2
    strand = load_u8(data, strand_at)
    if load_u8(data, at) != _COMMA or (strand != _PLUS) == (strand != _MINUS):
        return False
    at, leading, trailing, span = _cigar(data, at + 1)
    if span == 0 or load_u8(data, at) != _COMMA or not 0 < position <= lookups.contig_length[contig]:
        return False
    quality = _number(data, at + 1)[1] if is_split else 0
    out.start, out.span, out.reverse = lookups.contig_start[contig] + position - 1, span, strand == _MINUS
    out.leading_clip, out.trailing_clip, out.mapping_quality = leading, trailing, min(quality, 255)
    return quality >= 0


@kernel(allocates=False)
def _number(data: Bytes, at: int) -> tuple[int, int]:
    """Where the digits end, and their value or -1."""
    first, value = at, 0
    while _ZERO <= load_u8(data, at) <= _NINE and value <= _LARGEST:
        value, at = 10 * value + load_u8(data, at) - _ZERO, at + 1
    return at, value if at > first and value <= _LARGEST else -1


@kernel(allocates=False)
def _cigar(data: Bytes, at: int) -> tuple[int, int, int, int]:
    """Where a CIGAR ends, then its leading clip, trailing clip and span, which are all 0 if it is malformed."""
    leading = trailing = span = bases = 0
    while _ZERO <= load_u8(data, at) <= _NINE:
        at, length = _number(data, at)
        operation = _OPERATION_OF_LETTER[load_u8(data, at)]
        if length < 0 or operation < 0:
            return at, 0, 0, 0
        if SOFT_CLIP <= operation <= HARD_CLIP:
            leading, trailing = (leading, trailing + length) if span else (leading + length, trailing)
        bases += length * ((CONSUMES_READ | 1 << HARD_CLIP) >> operation & 1)
        span += length * (CONSUMES_REFERENCE >> operation & 1)
        at += 1
    return (at, leading, trailing, span) if 0 < span <= _LARGEST and bases <= MAX_READ_LENGTH else (at, 0, 0, 0)
