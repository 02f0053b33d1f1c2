"""Walking records in BAM's uncompressed layout, checking every length against the buffer.

A file is sorted by *key*: the contig's number in the file's own header, then the position, in one integer.
"""

import numpy as np

from destruct.errors import InputError
from destruct.formats.bam.fields import (
    CONSUMES_READ,
    CONSUMES_REFERENCE,
    MAX_READ_LENGTH,
    Record,
    find_tag,
    next_tag,
    tag_code,
)
from destruct.formats.files import OpenFile
from destruct.formats.memory import load_i32, load_u8, load_u16, load_u32, prefetch
from destruct.model.arrays import Bytes, Ints, Rows
from destruct.model.records import ABSENT, DIFFERENT, HARD_CLIP, NOWHERE, SOFT_CLIP, UNMAPPED
from destruct.runtime.kernel import kernel

MAX_RECORD_BYTES = 1 << 22
FIXED_BYTES = 36  # from a record's start to its name

UNPLACED_KEY = 1 << 62  # reads with no contig come last
END_KEY = UNPLACED_KEY + 1
EVERY_KEY = np.array([[0, END_KEY]], np.int64)

SOUND, PASSED, MALFORMED, UNSORTED, LONG_READ, OVERSIZED = range(6)  # why a walk stopped

_SIZE, _CONTIG, _POSITION, _NAME_BYTES, _QUALITY, _CIGAR_COUNT, _FLAG = 0, 4, 8, 12, 13, 16, 18
_LENGTH, _MATE_CONTIG, _MATE_POSITION, _TEMPLATE_LENGTH = 20, 24, 28, 32
_LONG_CIGAR = tag_code("CG")
_UNSIGNED_ARRAY, _SIGNED_ARRAY = tag_code("BI"), tag_code("Bi")
_BYTES_AHEAD, _LINES_A_RECORD = 2048, 6
_CHAIN = 4  # sound records in a row that show where one starts


def key_of(contig: int, position: int) -> int:
    return (contig << 32) + position + 1 if contig >= 0 else UNPLACED_KEY


compiled_key_of = kernel(allocates=False)(key_of)


def unsorted(path: str, detail: str) -> InputError:
    return InputError(path, f"it is not sorted by coordinate ({detail})", "Sort it with `samtools sort`")


def describe_key(key: int, names: tuple[str, ...]) -> str:
    return "reads with no position" if key >= UNPLACED_KEY else f"{names[key >> 32]}:{key & 0xFFFFFFFF:,}"


def out_of_order(file: OpenFile, names: tuple[str, ...], earlier: int, later: int) -> InputError:
    return unsorted(file.path, f"{describe_key(later, names)} comes after {describe_key(earlier, names)}")


def long_read(file: OpenFile, names: tuple[str, ...], key: int) -> InputError:
    cause = f"it holds reads of over {MAX_READ_LENGTH:,} bases"
    cause += f", one at {describe_key(key, names)}" if key < UNPLACED_KEY else ""
    return InputError(file.path, cause, "destruct is for short reads: use a long-read caller, or remove those reads")


def refusal(file: OpenFile, names: tuple[str, ...], fault: int, data: Bytes, at: int, last_key: int) -> InputError:
    """The error for a walk that stopped at `at`."""
    place = f"after {describe_key(last_key, names)}" if last_key else "at the start of a stretch"
    if fault == UNSORTED:
        return out_of_order(file, names, last_key, key_at(data, at))
    if fault == LONG_READ:
        return long_read(file, names, key_at(data, at))
    if fault == OVERSIZED:
        cause = f"a record {place} takes over {MAX_RECORD_BYTES >> 20} MB, so it is a long read or is damaged"
        return InputError(file.path, cause, "Give an intact file of short reads")
    return file.damaged(f"a record {place} is malformed")


@kernel(allocates=False)
def key_at(data: Bytes, at: int) -> int:
    return compiled_key_of(load_i32(data, at + _CONTIG), load_i32(data, at + _POSITION))


@kernel(allocates=False)
def walk_records(
    data: Bytes, at: int, end: int, last_key: int, is_sorted: bool, wanted: Ints, extents: Ints, rows: Rows
) -> tuple[int, int, int, int]:
    """Describe the whole records of `data[at:end]` whose keys lie in the sorted, half-open ranges `wanted`.

    `extents` has the global start and the length of each of the file's contigs; one that the reference lacks has
    length 0. `rows` has room for every record. Returns why and where it stopped, the rows filled, and the last key.
    """
    count = part = 0
    low, high = wanted[0, 0], wanted[0, 1]
    while at + FIXED_BYTES <= end:
        size = load_i32(data, at + _SIZE) + 4
        for line in range(_LINES_A_RECORD):  # each record's place depends on the last, so the processor cannot guess
            prefetch(data, at + _BYTES_AHEAD + 64 * line)
        if not _has_sound_layout(data, at, len(extents)):
            return MALFORMED, at, count, last_key
        if size > MAX_RECORD_BYTES:
            return OVERSIZED, at, count, last_key
        key = key_at(data, at)
        if key < last_key and is_sorted:
            return UNSORTED, at, count, last_key
        while key >= high:
            part += 1
            if part == len(wanted):
                return PASSED, at, count, last_key
            low, high = wanted[part, 0], wanted[part, 1]
        if at + size > end:
            break
        if key >= low:
            fault = _describe(data, at, extents, rows[count])
            if fault:
                return fault, at, count, last_key
            count += 1
        at, last_key = at + size, key
    return SOUND, at, count, last_key


@kernel(allocates=False)
def _has_sound_layout(data: Bytes, at: int, contig_count: int) -> bool:
    """Whether the fixed fields name real contigs, and leave room for the name, CIGAR, bases and qualities."""
    length, name_bytes = load_i32(data, at + _LENGTH), load_u8(data, at + _NAME_BYTES)
    needed = FIXED_BYTES + name_bytes + 4 * load_u16(data, at + _CIGAR_COUNT) + ((length + 1) >> 1) + length
    contig, mate_contig = load_i32(data, at + _CONTIG), load_i32(data, at + _MATE_CONTIG)
    lowest = min(min(contig, mate_contig), min(load_i32(data, at + _POSITION), load_i32(data, at + _MATE_POSITION)))
    is_placed_soundly = (lowest >= -1) & (max(contig, mate_contig) < contig_count)
    return is_placed_soundly & (length >= 0) & (name_bytes > 0) & (needed <= load_i32(data, at + _SIZE) + 4)


@kernel(allocates=False)
def _coordinate(extents: Ints, contig: int, position: int) -> int:
    if contig < 0 or position < 0:
        return NOWHERE
    return extents[contig, 0] + position if position < extents[contig, 1] else ABSENT


@kernel(allocates=False)
def _describe(data: Bytes, at: int, extents: Ints, row: Record) -> int:
    length, flag = load_i32(data, at + _LENGTH), load_u16(data, at + _FLAG)
    cigar_at = at + FIXED_BYTES + load_u8(data, at + _NAME_BYTES)
    cigar_count = load_u16(data, at + _CIGAR_COUNT)
    row.start = _coordinate(extents, load_i32(data, at + _CONTIG), load_i32(data, at + _POSITION))
    row.mate_start = _coordinate(extents, load_i32(data, at + _MATE_CONTIG), load_i32(data, at + _MATE_POSITION))
    row.template_length, row.length, row.flag = load_i32(data, at + _TEMPLATE_LENGTH), length, flag
    row.name_at, row.name_length = at + FIXED_BYTES, load_u8(data, at + _NAME_BYTES) - 1
    row.mapping_quality, row.bases_at = load_u8(data, at + _QUALITY), cigar_at + 4 * cigar_count
    row.tags_at, row.tags_end = row.bases_at + ((length + 1) >> 1) + length, at + 4 + load_i32(data, at + _SIZE)
    if load_u8(data, cigar_at - 1):
        return MALFORMED
    if flag & UNMAPPED:  # some aligners leave a CIGAR on an unmapped read; it means nothing
        cigar_count = 0
    elif cigar_count and load_u32(data, cigar_at) == length << 4 | SOFT_CLIP:
        tag_at = find_tag(data, row, _LONG_CIGAR)
        kind = load_u16(data, tag_at) if tag_at >= 0 else 0
        if ((kind == _UNSIGNED_ARRAY) | (kind == _SIGNED_ARRAY)) and load_u32(data, tag_at + 2) >= cigar_count:
            cigar_at, cigar_count = tag_at + 6, load_u32(data, tag_at + 2)
    bases, hard_clipped, span = _measure_cigar(data, cigar_at, cigar_count)
    row.cigar_at, row.cigar_count, row.span = cigar_at, cigar_count, span
    if span < 0 or span >> 31 or (cigar_count and length and bases != length):
        return MALFORMED
    return LONG_READ if max(length, bases + hard_clipped) > MAX_READ_LENGTH else SOUND


@kernel(allocates=False)
def _measure_cigar(data: Bytes, at: int, count: int) -> tuple[int, int, int]:
    """Bases stored, bases hard-clipped, and the span, which is -1 if an operation is unknown."""
    bases = hard_clipped = span = 0
    for index in range(count):
        word = load_u32(data, at + 4 * index)
        operation, length = word & 15, word >> 4
        if operation > DIFFERENT:
            return 0, 0, -1
        bases += length * (CONSUMES_READ >> operation & 1)
        span += length * (CONSUMES_REFERENCE >> operation & 1)
        hard_clipped += length * (operation == HARD_CLIP)
    return bases, hard_clipped, span


@kernel(allocates=False)
def find_record(data: Bytes, at: int, end: int, is_last: bool, contig_count: int) -> tuple[int, bool]:
    """The first offset from `at` at which a chain of sound records may start, and whether that is certain.

    It is uncertain if the data end first. `is_last` says that the file ends with them.
    """
    for candidate in range(at, end):
        at, length = candidate, 0
        while length < _CHAIN and not (is_last and at == end):
            has_fields = at + FIXED_BYTES <= end
            size = load_i32(data, at + _SIZE) + 4 if has_fields else FIXED_BYTES
            if has_fields and not (_has_sound_layout(data, at, contig_count) and size <= MAX_RECORD_BYTES):
                break
            if at + size > end and not is_last:
                return candidate, False
            if at + size > end or not _has_sound_contents(data, at, at + size):
                break
            at, length = at + size, length + 1
        else:
            return candidate, True
    return end, is_last


@kernel(allocates=False)
def _has_sound_contents(data: Bytes, at: int, end: int) -> bool:
    cigar_at = at + FIXED_BYTES + load_u8(data, at + _NAME_BYTES)
    for letter_at in range(at + FIXED_BYTES, cigar_at - 1):
        if load_u8(data, letter_at) < 32:
            return False
    cigar_count, length = load_u16(data, at + _CIGAR_COUNT), load_i32(data, at + _LENGTH)
    if load_u8(data, cigar_at - 1) or _measure_cigar(data, cigar_at, cigar_count)[2] < 0:
        return False
    at = cigar_at + 4 * cigar_count + ((length + 1) >> 1) + length
    while 0 <= at < end:
        at = next_tag(data, at, end)
    return at == end
