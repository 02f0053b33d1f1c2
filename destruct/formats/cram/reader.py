"""Reading CRAM: htslib decodes a container at a time, into the layout of BAM."""

import ctypes
from bisect import bisect_left
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from numba.types import intp

from destruct.errors import InputError
from destruct.formats.alignments.source import POSITION_SHIFT, Mark, Pool, Request
from destruct.formats.bam.records import (
    END_KEY,
    FIXED_BYTES,
    PASSED,
    SOUND,
    key_at,
    key_of,
    out_of_order,
    refusal,
    walk_records,
)
from destruct.formats.cram.containers import SEVERAL_CONTIGS, check_ends, list_containers, passes_checksums
from destruct.formats.cram.htslib import DECODE_MD, IGNORE_MD5, REQUIRED_FIELDS, HtsReader, read_record
from destruct.formats.cram.reference import CramReference
from destruct.formats.fasta.reference import Reference
from destruct.formats.files import OpenFile
from destruct.formats.memory import SPARE_BYTES, load_i32, store_u16, store_u32
from destruct.formats.native import external
from destruct.model.arrays import Bools, Bytes, Ints, Rows
from destruct.model.records import RECORD, RecordBatch
from destruct.runtime.kernel import kernel

MAX_CONTAINER_BYTES = 1 << 30  # once decoded

_ALL_FIELDS = 0x7FFFFFFF
_LEAN_FIELDS = 0x3FF | 0x1000  # the columns up to SEQ, and RG
_FULL, _FAILED = 1, 2

_copy_memory = external(ctypes.CDLL(None), "memcpy", intp, intp, intp, intp)


class _Decoder:
    """An htslib handle and the last container that it decoded."""

    def __init__(self, file: OpenFile, fasta: Path | None) -> None:
        self._file, self._fasta = file, fasta
        self._reader: HtsReader | None = None
        self.data = np.empty(1 << 23, np.uint8)
        self.rows = np.empty(0, RECORD)
        self.filled, self.index, self.is_lean = 0, -1, False

    def decode(self, offset: int, records: int, lean: bool, verify: bool) -> bool:
        """Fill `data` with a container's records, or return False."""
        reader = self._reader or HtsReader(self._file, self._fasta)
        self._reader, self.index = None, -1  # a handle that stops within a container is of no further use
        reader.set_option(REQUIRED_FIELDS, _LEAN_FIELDS if lean else _ALL_FIELDS)
        reader.set_option(DECODE_MD, 0)
        reader.set_option(IGNORE_MD5, not verify)
        reader.seek_container(offset)
        addresses = reader.handle, reader.header_address, reader.record_address
        state, left, self.filled = _decode_records(*addresses, reader.record, False, records, self.data, 0)
        while state == _FULL:
            if len(self.data) >= MAX_CONTAINER_BYTES:
                cause = f"the container at byte {offset:,} holds over {MAX_CONTAINER_BYTES >> 30} GB"
                raise InputError(self._file.path, cause, "Write the file again with `samtools view -C`")
            self.data = np.concatenate([self.data, np.empty_like(self.data)])
            state, left, self.filled = _decode_records(*addresses, reader.record, True, left, self.data, self.filled)
        if state == _FAILED:
            return False
        if len(self.rows) < records:
            self.rows = np.empty(records, RECORD)
        self._reader = reader
        return True


class CramSource:
    records_per_seek = 10_000  # the usual container

    def __init__(self, file: OpenFile, reference: Reference | None, folder: Path) -> None:
        self._major = check_ends(file)
        reader = HtsReader(file)
        self.file, self.header = file, reader.parse_header()
        self._fasta = CramReference(file, reference, self.header.contigs, reader.header_text, folder)
        containers = list_containers(file, self._major, folder)
        if len(containers) and containers["contig"].max() >= len(self.header.contigs.names):
            raise file.damaged("a container names a contig that is not in the header")
        self._offsets: list[int] = containers["offset"].tolist()
        self._contigs: list[int] = containers["contig"].tolist()
        self._records: list[int] = containers["records"].tolist()
        places = zip(self._contigs, containers["position"].tolist(), strict=True)
        self._keys = [None if contig == SEVERAL_CONTIGS else key_of(contig, position) for contig, position in places]
        self._verified: set[int] = set()  # the containers whose checksums, and those of their reference, have held
        self._decoders = Pool(partial(_Decoder, file, self._fasta.path))
        # htslib frees megabytes after each container. Once glibc has seen a larger block freed, it keeps such memory
        # for the next container in place of faulting it in again, which takes a third of the time.
        np.empty(30 << 20, np.uint8)

    def mark_at(self, offset: int) -> Mark:
        return self._mark(bisect_left(self._offsets, offset))

    def locate(self, key: int, landmarks: Ints | None) -> tuple[Mark, Mark]:
        index = bisect_left(range(len(self._offsets)), key, key=self._first_key)
        return self._mark(max(index - 1, 0)), self._mark(index)

    def read(self, begin: Mark, end: Mark, request: Request) -> Iterator[RecordBatch]:
        first, last = (bisect_left(self._offsets, mark.position >> POSITION_SHIFT) for mark in (begin, end))
        names, last_key = self.header.contigs.names, 0
        with self._decoders.borrow() as decoder:
            for index in range(first, last):
                self._load(decoder, index, request.lean)
                data, rows = decoder.data[: decoder.filled + SPARE_BYTES], decoder.rows
                fault, at, count, last_key = walk_records(
                    data, 0, decoder.filled, last_key, request.is_sorted, request.wanted, request.extents, rows
                )
                if fault not in (SOUND, PASSED):
                    raise refusal(self.file, names, fault, data, at, last_key)
                if count:
                    yield RecordBatch(data, rows[:count])
                if fault == PASSED:
                    return
        if request.is_sorted and end.key < last_key:
            raise out_of_order(self.file, names, last_key, end.key)

    def _mark(self, index: int) -> Mark:
        if index == len(self._offsets):
            return Mark(END_KEY, self.file.size << POSITION_SHIFT)
        return Mark(self._first_key(index), self._offsets[index] << POSITION_SHIFT)

    def _first_key(self, index: int) -> int:
        if (key := self._keys[index]) is None:
            with self._decoders.borrow() as decoder:
                self._load(decoder, index, True)
                key = self._keys[index] = key_at(decoder.data, 0)
        return key

    def _load(self, decoder: _Decoder, index: int, lean: bool) -> None:
        if decoder.index == index and (lean or not decoder.is_lean):
            return
        offset, contig, records = self._offsets[index], self._contigs[index], self._records[index]
        is_new = index not in self._verified
        if is_new and not passes_checksums(self.file, offset, self._major):
            raise self.file.damaged(f"the container at byte {offset:,} fails its checksum")
        has_reference = contig < 0 or self._fasta.has(contig)
        if not (has_reference and decoder.decode(offset, records, lean, verify=is_new)):
            if contig < 0 or not decoder.decode(offset, records, lean, verify=False):
                raise self.file.damaged(f"the container at byte {offset:,} cannot be decoded")
            if has_reference:
                raise self._fasta.mismatch(contig)
        if contig == SEVERAL_CONTIGS:  # such a container carries no checksum of the reference
            is_present = np.zeros(len(self.header.contigs.names), np.bool_)
            _note_contigs(decoder.data, decoder.filled, is_present)
            for number in np.flatnonzero(is_present).tolist():
                self._fasta.verify(number)
        decoder.index, decoder.is_lean = index, lean
        self._verified.add(index)


@kernel(allocates=False)
def _decode_records(
    handle: int, header: int, address: int, record: Rows, is_held: bool, left: int, out: Bytes, filled: int
) -> tuple[int, int, int]:
    """Append `left` records. If `out` is too small, the next is held in `record`, which is the memory at `address`."""
    while left:
        if not is_held and read_record(handle, header, address) < 0:
            return _FAILED, left, filled
        row = record[0]
        name_bytes, rest = np.int64(row.name_bytes) - row.name_padding, np.int64(row.data_bytes) - row.name_bytes
        if not (0 < name_bytes < 256 and rest >= 0 and row.cigar_count < 1 << 16):
            return _FAILED, left, filled
        size = FIXED_BYTES + name_bytes + rest
        if filled + size + SPARE_BYTES > len(out):
            return _FULL, left, filled
        store_u32(out, filled, size - 4)
        store_u32(out, filled + 4, row.contig)
        store_u32(out, filled + 8, row.position)
        store_u32(out, filled + 12, name_bytes | np.int64(row.mapping_quality) << 8)
        store_u16(out, filled + 16, row.cigar_count)
        store_u16(out, filled + 18, row.flag)
        store_u32(out, filled + 20, row.length)
        store_u32(out, filled + 24, row.mate_contig)
        store_u32(out, filled + 28, row.mate_position)
        store_u32(out, filled + 32, row.template_length)
        name_address = np.int64(out.ctypes.data) + filled + FIXED_BYTES
        _copy_memory(name_address, row.data, name_bytes)
        _copy_memory(name_address + name_bytes, row.data + row.name_bytes, rest)
        filled, left, is_held = filled + size, left - 1, False
    return 0, left, filled


@kernel(allocates=False)
def _note_contigs(data: Bytes, end: int, is_present: Bools) -> None:
    at = 0
    while at < end:
        if 0 <= load_i32(data, at + 4) < len(is_present):
            is_present[load_i32(data, at + 4)] = True
        at += 4 + load_i32(data, at)
