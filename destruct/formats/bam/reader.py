"""Reading BAM with no index: any byte offset leads to a record, and any key to an offset."""

from bisect import bisect_left
from collections.abc import Iterator
from functools import lru_cache

import numpy as np

from destruct.errors import InputError
from destruct.formats import bgzf
from destruct.formats.alignments.header import MAX_HEADER_BYTES, Header, parse_header
from destruct.formats.alignments.source import POSITION_SHIFT, Mark, Pool, Request
from destruct.formats.bam.records import (
    END_KEY,
    FIXED_BYTES,
    MAX_RECORD_BYTES,
    PASSED,
    SOUND,
    find_record,
    key_at,
    out_of_order,
    refusal,
    walk_records,
)
from destruct.formats.bgzf import BLOCK_BYTES
from destruct.formats.fasta.contig_names import name_text
from destruct.formats.files import OpenFile, is_bgzf
from destruct.formats.memory import SPARE_BYTES
from destruct.model.arrays import Bytes, Ints, Rows
from destruct.model.genome import Contigs
from destruct.model.records import RECORD, RecordBatch
from destruct.runtime.kernel import kernel

_BATCH_BYTES = 1 << 22  # at most; small enough that the caller finds a batch still in the processor's cache
_BUFFER_BYTES = 5 * MAX_RECORD_BYTES + _BATCH_BYTES  # finding a start may take several of the largest records
_TYPICAL_RECORD_BYTES = 400
_CLOSE_BYTES = 1 << 14  # a search ends when it has narrowed to about one compressed block


class _Scratch:
    """Most of each array is never touched, and so takes no memory."""

    def __init__(self) -> None:
        self.inflater = bgzf.Inflater()
        self.data = np.empty(_BUFFER_BYTES + BLOCK_BYTES + SPARE_BYTES, np.uint8)
        self.rows = np.empty((_BATCH_BYTES + BLOCK_BYTES) // FIXED_BYTES + 2, RECORD)


_SCRATCH = Pool(_Scratch)


class BamSource:
    records_per_seek = 400

    def __init__(self, file: OpenFile) -> None:
        if not is_bgzf(file.read(0, 16)):
            raise InputError(file.path, "this BAM is not in BGZF blocks", "Write it again with `samtools view -b`")
        self.file = file
        reader = _HeaderReader(file)
        self.header = reader.read_header()
        self._first = Mark(0, reader.position())
        self._end = Mark(END_KEY, file.size << POSITION_SHIFT)
        self._marks = lru_cache(1 << 16)(self._find_mark)

    def mark_at(self, offset: int) -> Mark:
        return self._marks(offset)

    def _find_mark(self, offset: int) -> Mark:
        if offset <= self._first.position >> POSITION_SHIFT:
            return self._first
        offset = bgzf.find_block(self.file, offset)
        block_offsets: list[int] = []
        block_starts: list[int] = []
        at = filled = 0
        with _SCRATCH.borrow() as scratch:
            while offset < self.file.size:
                if at > MAX_RECORD_BYTES or filled > _BUFFER_BYTES:
                    raise self.file.damaged(f"no sound record starts near byte {block_offsets[0]:,}")
                block_offsets.append(offset)
                block_starts.append(filled)
                offset, filled = scratch.inflater.inflate(self.file, offset, 0, scratch.data, filled, 0)[-1].tolist()
                contig_count = len(self.header.contigs.names)
                at, is_certain = find_record(scratch.data, at, filled, offset == self.file.size, contig_count)
                if is_certain and at < filled:
                    block = bisect_left(block_starts, at + 1) - 1
                    position = (block_offsets[block] << POSITION_SHIFT) + at - block_starts[block]
                    return Mark(key_at(scratch.data, at), position)
        return self._end

    def locate(self, key: int, landmarks: Ints | None) -> tuple[Mark, Mark]:
        before, after = self._first, self._end
        if landmarks is not None:
            index = bisect_left(landmarks[:, 0], key)
            before = Mark(*landmarks[index - 1].tolist()) if index else before
            after = Mark(*landmarks[index].tolist()) if index < len(landmarks) else after
        low, high = before.position >> POSITION_SHIFT, after.position >> POSITION_SHIFT
        if high - low <= BLOCK_BYTES:
            return before, after
        while high - low > _CLOSE_BYTES:
            # The roundest offset in between, so that searches for nearby keys share their probes.
            shift = (low ^ (high - 1)).bit_length() - 1
            middle = (high - 1) >> shift << shift
            mark = self.mark_at(middle)
            if mark.position < after.position and not before.key <= mark.key <= after.key:
                keys = (before.key, mark.key) if mark.key < before.key else (mark.key, after.key)
                raise out_of_order(self.file, self.header.contigs.names, *keys)
            if mark.key < key and mark.position < after.position:
                before, low = mark, mark.position >> POSITION_SHIFT
            else:
                after, high = min(after, mark, key=lambda each: each.position), middle
        return before, after

    def read(self, begin: Mark, end: Mark, request: Request) -> Iterator[RecordBatch]:
        offset, at = divmod(begin.position, 1 << POSITION_SHIFT)
        end_offset, end_at = divmod(end.position, 1 << POSITION_SHIFT)
        stop = end_offset + (end_at > 0)
        batch_bytes = min(_BATCH_BYTES, (request.records or _BATCH_BYTES) * _TYPICAL_RECORD_BYTES)
        filled, last_key = 0, begin.key
        with _SCRATCH.borrow() as scratch:
            data, rows = scratch.data, scratch.rows
            while offset < stop:
                # The block in which `end` lies comes alone: a fetch has usually passed its last key by then.
                blocks = scratch.inflater.inflate(self.file, offset, end_offset, data, filled, filled + batch_bytes)
                offset, filled = blocks[-1].tolist()
                if offset >= stop:
                    last_offset, last_start = blocks[-2 if end_at else -1].tolist()
                    if last_offset != end_offset or last_start + end_at > filled:
                        raise self.file.damaged(f"its blocks do not join up at byte {end_offset:,}")
                    filled = last_start + end_at
                fault, at, count, last_key = walk_records(
                    data, at, filled, last_key, request.is_sorted, request.wanted, request.extents, rows
                )
                if fault not in (SOUND, PASSED):
                    raise refusal(self.file, self.header.contigs.names, fault, data, at, last_key)
                if request.landmarks is not None:
                    marks = np.empty_like(blocks)
                    request.landmarks.append(marks[: _first_in_each_block(data, rows[:count], blocks, marks)])
                if count:
                    yield RecordBatch(data[: filled + SPARE_BYTES], rows[:count])
                if fault == PASSED:
                    return
                data[: filled - at] = data[at:filled]
                at, filled = 0, filled - at
        if filled:
            raise self.file.damaged(f"a record before byte {end_offset:,} is cut short, or has the wrong length")
        if request.is_sorted and end.key < last_key and begin.position < end.position:
            raise out_of_order(self.file, self.header.contigs.names, last_key, end.key)


@kernel(allocates=False)
def _first_in_each_block(data: Bytes, rows: Rows, blocks: Ints, marks: Ints) -> int:
    count = row = 0
    for block in range(len(blocks) - 1):
        high = len(rows)
        while row < high:
            middle = (row + high) >> 1
            if rows[middle].name_at - FIXED_BYTES < blocks[block, 1]:
                row = middle + 1
            else:
                high = middle
        if row < len(rows) and rows[row].name_at - FIXED_BYTES < blocks[block + 1, 1]:
            at = rows[row].name_at - FIXED_BYTES
            marks[count, 0] = key_at(data, at)
            marks[count, 1] = (blocks[block, 0] << POSITION_SHIFT) + at - blocks[block, 1]
            count += 1
    return count


class _HeaderReader:
    """The start of a BAM file, inflated one block at a time so that the position of the first record is known."""

    def __init__(self, file: OpenFile) -> None:
        self._file, self._inflater, self._out = file, bgzf.Inflater(), np.empty(BLOCK_BYTES, np.uint8)
        self._block, self._at, self._offset, self._next_offset, self._taken = b"", 0, 0, 0, 0

    def read_header(self) -> Header:
        self._take(len(b"BAM\1"))
        text = self._take(self._count())
        names, lengths = [], []
        for _ in range(self._count()):
            name, length = self._take(self._count()), self._count()
            if len(name) < 2 or name.find(0) != len(name) - 1:
                raise self._file.damaged("a contig's name in its header is malformed")
            names.append(name_text(name[:-1]))
            lengths.append(length)
        return parse_header(self._file.path, name_text(text), Contigs(tuple(names), tuple(lengths)))

    def position(self) -> int:
        if self._at == len(self._block):
            return self._next_offset << POSITION_SHIFT
        return (self._offset << POSITION_SHIFT) + self._at

    def _count(self) -> int:
        count = int.from_bytes(self._take(4), "little", signed=True)
        if count < 0:
            raise self._file.damaged("a length in its header is negative")
        return count

    def _take(self, count: int) -> bytes:
        self._taken += count
        if self._taken > MAX_HEADER_BYTES:
            raise self._file.damaged(f"its header claims over {MAX_HEADER_BYTES >> 20} MB")
        parts = []
        while count > len(self._block) - self._at:
            parts.append(self._block[self._at :])
            count -= len(parts[-1])
            if self._next_offset == self._file.size:
                raise self._file.truncated("it ends within its header")
            self._offset = self._next_offset
            self._next_offset, size = self._inflater.inflate(self._file, self._offset, 0, self._out, 0, 0)[-1].tolist()
            self._block, self._at = self._out[:size].tobytes(), 0
        self._at += count
        return b"".join([*parts, self._block[self._at - count : self._at]])
