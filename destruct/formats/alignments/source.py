"""What the BAM and CRAM readers have in common.

A *position* in a file is the offset of a block or container, shifted left by `POSITION_SHIFT`, plus an offset into
what it holds.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Generic, NamedTuple, Protocol, TypeVar

from destruct.formats.alignments.header import Header
from destruct.formats.files import OpenFile
from destruct.model.arrays import Ints
from destruct.model.records import RecordBatch

T = TypeVar("T")

POSITION_SHIFT = 16


class Mark(NamedTuple):
    """A record at which reading can start, or the end of the file."""

    key: int  # see `bam_records`
    position: int


class Request(NamedTuple):
    """What to read between two marks."""

    wanted: Ints  # rows of sorted, disjoint, half-open ranges of keys
    extents: Ints  # see `header.contig_extents`
    is_sorted: bool = True  # whether to insist on it
    lean: bool = False  # whether qualities, and tags other than RG, may be left out
    records: int | None = None  # roughly how many the caller will take, if not all
    landmarks: list[Ints] | None = None  # receives arrays of the marks passed on the way


class Source(Protocol):
    file: OpenFile
    header: Header
    records_per_seek: int  # the fewest records that are worth a jump

    def mark_at(self, offset: int) -> Mark:
        """The first record that starts in a block or container at or after this byte."""

    def locate(self, key: int, landmarks: Ints | None) -> tuple[Mark, Mark]:
        """Two marks close together: no record before the first reaches `key`, and all from the second on do."""

    def read(self, begin: Mark, end: Mark, request: Request) -> Iterator[RecordBatch]: ...


class Pool(threading.local, Generic[T]):
    """Costly scratch objects, kept for each thread. A thread that reads two things at once gets two."""

    def __init__(self, make: Callable[[], T]) -> None:
        self._make = make
        self._idle: list[T] = []

    @contextmanager
    def borrow(self) -> Iterator[T]:
        idle = self._idle
        item = idle.pop() if idle else self._make()
        try:
            yield item
        finally:
            idle.append(item)
