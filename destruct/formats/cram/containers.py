"""The containers of a CRAM file, found from their own headers and with no index."""

from pathlib import Path
from typing import NamedTuple

import deflate
import numpy as np

from destruct.errors import InputError
from destruct.formats.files import OpenFile, derived_path
from destruct.model.arrays import Rows
from destruct.runtime.files import whole_file

SEVERAL_CONTIGS = -2

CONTAINER = np.dtype(
    [
        ("offset", np.int64),
        ("contig", np.int64),  # in the file's header; -1 for none, or SEVERAL_CONTIGS
        ("position", np.int64),  # of the first record, from 0
        ("records", np.int64),
    ]
)

_FIRST_OFFSET = 26
_END_POSITION = int.from_bytes(b"EOF")
_END_BYTES = {2: 30, 3: 38}  # the size of the container that ends a file, by major version
_HEADER_BYTES = (256, 1 << 16)  # most headers fit in the first; that of a container with many slices may not


class _Header(NamedTuple):
    blocks_offset: int
    next_offset: int
    contig: int
    position: int
    records: int


def check_ends(file: OpenFile) -> int:
    """Refuse an unknown version or a truncated file, and return the major version."""
    major, minor = file.read(4, 2).ljust(2, b"\0")
    if major not in _END_BYTES or (major, minor) == (2, 0):
        cause = f"this is CRAM {major}.{minor}, and only 2.1, 3.0 and 3.1 are read"
        raise InputError(file.path, cause, "Convert it with `samtools view -C`")
    offset = max(file.size - _END_BYTES[major], 0)
    try:
        _, following, contig, position, records = _read_header(file, offset, major)
    except InputError:
        raise file.truncated() from None
    if (following, contig, position + 1, records) != (file.size, -1, _END_POSITION, 0):
        raise file.truncated()
    return major


def list_containers(file: OpenFile, major: int, folder: Path) -> Rows:
    """Those that hold records. The list is kept in `folder`, so that workers need not seek through the file again."""
    path = derived_path(folder, "containers.npy", file.stamp)
    if not path.exists():
        rows = []
        offset = _read_header(file, _FIRST_OFFSET, major).next_offset  # the first holds the SAM header
        while offset < file.size:
            _, following, contig, position, records = _read_header(file, offset, major)
            if records:
                rows.append((offset, contig, position, records))
            offset = following
        with whole_file(path, durable=True) as partial:
            np.save(partial, np.array(rows, CONTAINER))
    return np.load(path)


def passes_checksums(file: OpenFile, offset: int, major: int) -> bool:
    """Whether a container's blocks are intact. htslib checks only those that it decompresses, and not always."""
    header = _read_header(file, offset, major)
    numbers = _Numbers(file.read(header.blocks_offset, header.next_offset - header.blocks_offset))
    try:
        while major >= 3 and numbers.at < len(numbers.data):
            begin = numbers.at
            numbers.take(2)  # method and type
            _, size, _ = (numbers.short() for _ in range(3))
            numbers.take(max(size, 0))
            if deflate.crc32(numbers.data[begin : numbers.at]) != numbers.fixed():
                return False
    except IndexError:
        return False
    return True


def _read_header(file: OpenFile, offset: int, major: int) -> _Header:
    for size in _HEADER_BYTES:
        numbers = _Numbers(file.read(offset, size))
        try:
            length = numbers.fixed()
            contig, start, _, records = (numbers.short() for _ in range(4))
            numbers.skip_long()  # records before this container
            numbers.skip_long()  # bases
            numbers.short()  # blocks
            for _ in range(numbers.short()):
                numbers.short()  # where a slice starts
            checksum = deflate.crc32(numbers.data[: numbers.at])
            is_sound = major < 3 or numbers.fixed() == checksum
        except IndexError:
            continue
        if is_sound and offset + numbers.at + length <= file.size and records >= 0 and contig >= SEVERAL_CONTIGS:
            return _Header(offset + numbers.at, offset + numbers.at + length, contig, max(start, 0) - 1, records)
        break
    raise file.damaged(f"the container at byte {offset:,} has a bad header")


class _Numbers:
    """CRAM's integers. In the variable-length kinds, each leading 1 bit of the first byte means one more byte."""

    def __init__(self, data: bytes) -> None:
        self.data, self.at = data, 0

    def fixed(self) -> int:
        return int.from_bytes(self.take(4), "little")

    def short(self) -> int:
        extra = min(self._leading_ones(), 4)
        value = int.from_bytes(self.take(1 + extra))
        if extra < 4:
            return value & (1 << 7 * (extra + 1)) - 1
        value = (value >> 8 << 4 | value & 15) & 0xFFFFFFFF
        return value - (value >> 31 << 32)

    def skip_long(self) -> None:
        self.take(1 + self._leading_ones())

    def _leading_ones(self) -> int:
        return 8 - (self.data[self.at] ^ 255).bit_length()

    def take(self, count: int) -> bytes:
        self.at += count
        if self.at > len(self.data):
            raise IndexError
        return self.data[self.at - count : self.at]
