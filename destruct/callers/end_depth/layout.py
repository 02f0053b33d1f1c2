"""One mapped read at a time, laid out so that the same code serves both of its ends.

Read offsets count from 1, so that they can be oriented like coordinates: negative when going right to left.
"""

from typing import NamedTuple

import numpy as np

from destruct.formats.bam.fields import (
    ALIGNS,
    CONSUMES_READ,
    CONSUMES_REFERENCE,
    MAX_READ_LENGTH,
    Record,
    cigar_length,
    cigar_operation,
    copy_bases,
)
from destruct.model.arrays import Bytes, Ints
from destruct.model.records import DUPLICATE, FAILED, HARD_CLIP, REVERSE, SECONDARY, SUPPLEMENTARY, UNMAPPED
from destruct.runtime.kernel import kernel

# Aligners differ in how they write the other pieces of a split read, so only its primary record is used.
LEFT_OUT = SECONDARY | SUPPLEMENTARY | DUPLICATE | FAILED

# How far to the left of a locus reads are gathered. Only one with a gap of a kilobase or so could reach further.
READ_REACH = 2 * MAX_READ_LENGTH

_RECENT_READS = 1 << 14
_MIXER = 0x2545F4914F6CDD1D


class Layout(NamedTuple):
    blocks: Ints  # [block, (coordinate, offset, length)]: stretches aligned without a gap
    bases: Bytes  # by offset
    recent: Ints  # a hash table of the placements of recent reads


def empty_layout() -> Layout:
    size = MAX_READ_LENGTH + 2
    return Layout(np.zeros((size, 3), np.int64), np.zeros(size, np.uint8), np.zeros(_RECENT_READS, np.int64))


@kernel(allocates=False)
def lay_out(data: Bytes, record: Record, genome: Bytes, layout: Layout) -> int:
    """Fill the layout and return the number of blocks, which is 0 for a read that does not count."""
    if record.flag & (LEFT_OUT | UNMAPPED) or record.start < 0:
        return 0
    blocks, count, coordinate, offset, joined = layout.blocks, 0, np.int64(record.start), 1, False
    for index in range(record.cigar_count):
        operation, length = cigar_operation(data, record, index), cigar_length(data, record, index)
        if length == 0:
            continue
        if ALIGNS >> operation & 1:
            if not joined:
                blocks[count, 0], blocks[count, 1], blocks[count, 2] = coordinate, offset, 0
                count += 1
            blocks[count - 1, 2] += length
        joined = ALIGNS >> operation & 1 == 1
        coordinate += length * (CONSUMES_REFERENCE >> operation & 1)
        offset += length * (CONSUMES_READ >> operation & 1)
    if count == 0 or offset != record.length + 1 or _is_piled_up(record, blocks[0, 1], layout.recent):
        return 0
    copy_bases(data, record, genome, layout.bases[1:])
    return count


@kernel(allocates=False)
def _is_piled_up(record: Record, first_offset: int, recent: Ints) -> bool:
    """Whether an earlier read lay exactly here. Unmarked copies of one molecule would look like a breakpoint."""
    shape = (
        np.int64(record.span) << 24 | np.int64(record.length) << 12 | first_offset << 1 | (record.flag & REVERSE > 0)
    )
    key = ((record.start * _MIXER + record.mate_start) * _MIXER + shape) * _MIXER
    slot = key >> 40 & (_RECENT_READS - 1)
    seen = recent[slot] == key
    recent[slot] = key
    return seen


@kernel(allocates=False)
def oriented_block(blocks: Ints, count: int, index: int, sign: int) -> tuple[int, int, int]:
    """The first coordinate, first offset and length of a block, counting blocks in the direction `sign`."""
    if sign > 0:
        return blocks[index, 0], blocks[index, 1], blocks[index, 2]
    length = blocks[count - 1 - index, 2]
    return 1 - blocks[count - 1 - index, 0] - length, 1 - blocks[count - 1 - index, 1] - length, length


@kernel(allocates=False)
def gap_after(blocks: Ints, index: int) -> int:
    """Bases deleted between a block and the next, less bases inserted."""
    return blocks[index + 1, 0] - blocks[index, 0] - (blocks[index + 1, 1] - blocks[index, 1])


@kernel(allocates=False)
def hard_clip(data: Bytes, record: Record, sign: int) -> int:
    index = record.cigar_count - 1 if sign > 0 else 0
    return cigar_length(data, record, index) if cigar_operation(data, record, index) == HARD_CLIP else 0
