"""Kernels that read a record's molecular identifier: the MI tag if a tool has grouped the reads, or else RX."""

import numpy as np

from destruct.formats.bam.fields import Record, hash_bytes, integer_tag, tag_code, text_end, text_tag
from destruct.formats.memory import load_u8, widen
from destruct.model.arrays import Bytes
from destruct.model.bases import CODE_OF_LETTER
from destruct.runtime.kernel import kernel

_GROUPED, _RAW = tag_code("MI"), tag_code("RX")
_SLASH, _FIRST_LETTER = b"/A"
_LOW_HALF = 0xFFFFFFFF
_MULTIPLIER = 0x9E3779B1

# A UMI's code is the exclusive or of one of these for each set bit of its bases. So one misread base changes the code
# by one of ONE_BASE_CHANGES, whatever the other bases are.
_BIT_CODES = np.array([pow(7, 1009 * (bit + 1), (1 << 32) - 5) for bit in range(64)])
ONE_BASE_CHANGES = np.concatenate((_BIT_CODES, _BIT_CODES[::2] ^ _BIT_CODES[1::2]))


@kernel(allocates=False)
def umi_code(data: Bytes, record: Record) -> int:
    """32 bits that the copies of a molecule share, on both its strands; 0 if the record has neither tag."""
    at = text_tag(data, record, _GROUPED)
    if at >= 0:
        length = text_end(data, at, widen(record.tags_end)) - at
        if length > 2 and load_u8(data, at + length - 2) == _SLASH:  # the strands of a duplex are 17/A and 17/B
            length -= 2
        return widen(hash_bytes(data, at, length)) & _LOW_HALF | 1
    number = integer_tag(data, record, _GROUPED, -1)
    if number >= 0:
        return ((number & _LOW_HALF >> 1) + 1) * _MULTIPLIER & _LOW_HALF
    at = text_tag(data, record, _RAW)
    return _code_of_bases(data, at) if at >= 0 and load_u8(data, at) else 0


@kernel(allocates=False)
def _code_of_bases(data: Bytes, at: int) -> int:
    """The two strands of a duplex have the parts of `ACG-TTA` in opposite orders, so the lesser is put first."""
    earlier, bases = -1, 0
    while load_u8(data, at):
        letter = load_u8(data, at)
        if letter < _FIRST_LETTER and earlier < 0:
            earlier, bases = bases, 0
        else:
            bases = (bases & (1 << 60) - 1) << 2 | CODE_OF_LETTER[letter] & 3
        at += 1
    if earlier >= 0:
        bases = (min(earlier, bases) & _LOW_HALF >> 1) << 32 | max(earlier, bases) & _LOW_HALF
    code = _MULTIPLIER
    for bit in range(len(_BIT_CODES)):
        code ^= _BIT_CODES[bit] * (bases >> bit & 1)
    return code
