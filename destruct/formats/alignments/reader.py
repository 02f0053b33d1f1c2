"""A sorted file of alignments: read in units of work, sampled, or fetched by locus. No index is used."""

import os
import threading
from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from destruct.formats.alignments.header import Header, ReadGroup, contig_extents, make_lookups, place_contigs
from destruct.formats.alignments.source import POSITION_SHIFT, Mark, Request, Source
from destruct.formats.bam.fields import Lookups
from destruct.formats.bam.reader import BamSource
from destruct.formats.bam.records import END_KEY, EVERY_KEY, UNPLACED_KEY, key_of, out_of_order
from destruct.formats.bed.regions import merge_intervals
from destruct.formats.cram.containers import check_ends
from destruct.formats.fasta.reference import ARGUMENT_ORDER, Reference
from destruct.formats.files import AnyPath, OpenFile, Stamp, is_bgzf, sniff, stamp_of, wrong_kind
from destruct.model.arrays import Ints
from destruct.model.genome import Contigs
from destruct.model.records import RecordBatch

Intervals = Sequence[tuple[int, int]] | Ints  # half-open, in global coordinates
KeyRange = tuple[int, int]
Format = Literal["BAM", "CRAM", "SAM"]

# A file is cut into about `_UNIT_COUNT` units, unless they would be smaller or larger than this.
_UNIT_COUNT, _SMALLEST_UNIT_BYTES, _LARGEST_UNIT_BYTES = 16, 2 << 20, 96 << 20
_FEWEST_PLACES, _MOST_PLACES = 4, 256  # in a sample
_MOST_OPEN_FILES = 64


class Stretch(NamedTuple):
    """The records that start in the blocks between two byte offsets."""

    begin: int
    end: int
    wanted: tuple[KeyRange, ...] | None = None  # if not all of them


@dataclass(frozen=True)
class Unit:
    """A share of a file for one worker."""

    stretches: tuple[Stretch, ...]

    @property
    def size(self) -> int:
        """Compressed bytes."""
        return sum(stretch.end - stretch.begin for stretch in self.stretches)


@dataclass(frozen=True)
class Alignments:
    """A handle that is cheap to pickle and compare, and that threads may share. Each process opens the file once.

    Records come in the file's order, which within a contig is that of their coordinates; contigs may come in
    another order than on the axis. A batch lasts until its thread takes another. An unmapped read has no CIGAR.
    """

    path: str  # as the user gave it
    format: Format
    stamp: Stamp  # of the file that is read: for SAM, its copy as BAM
    axis: "Reference | Alignments | None"  # whose contigs coordinates refer to; None for the file's own
    folder: Path
    is_sorted: bool

    @property
    def header(self) -> Header:
        return _open(self).source.header

    @property
    def contigs(self) -> Contigs:
        return _open(self).axis

    @property
    def read_groups(self) -> tuple[ReadGroup, ...]:
        return self.header.read_groups

    @property
    def sample_name(self) -> str:
        """That of the first read group to give one, else the file's name."""
        stem = Path(os.fsencode(self.path).decode(errors="replace").removesuffix(".gz")).stem
        return next((group.sample for group in self.read_groups if group.sample.strip()), stem)

    @property
    def lookups(self) -> Lookups:
        return _open(self).lookups

    @property
    def absent_contigs(self) -> list[str]:
        """Contigs of the header that are not on the axis."""
        return [self.header.contigs.names[index] for index in np.flatnonzero(_open(self).axis_number < 0)]

    def units(self, intervals: Intervals | None = None) -> list[Unit]:
        """The whole file, or only the records that start in `intervals`, as units in the file's order."""
        if intervals is None:
            return _pack([Stretch(0, self.stamp.size)])
        runs = _open(self).runs(intervals, None)
        shift = POSITION_SHIFT
        return _pack([Stretch(begin.position >> shift, end.position >> shift, (*keys,)) for begin, end, keys in runs])

    def unplaced_units(self) -> list[Unit]:
        """Units of the reads that have no contig, which a sorted file keeps at its end."""
        begin = _open(self).source.locate(UNPLACED_KEY, None)[0].position >> POSITION_SHIFT
        return _pack([Stretch(begin, self.stamp.size, ((UNPLACED_KEY, END_KEY),))])

    def read(self, unit: Unit, landmarks: list[Ints] | None = None) -> Iterator[RecordBatch]:
        """The records of a unit. Arrays are appended to `landmarks`, for `join_landmarks`."""
        opened = _open(self)
        for stretch in unit.stretches:
            yield from opened.read(stretch, landmarks=landmarks)

    def fetch(self, intervals: Intervals, landmarks: Ints | None = None, lean: bool = False) -> Iterator[RecordBatch]:
        """The records whose `start` lies in any of the intervals, once each.

        Landmarks, from all or part of the file, save searching it. With `lean`, qualities and all tags but RG may
        be missing, which makes CRAM quicker.
        """
        opened = _open(self)
        for begin, end, keys in opened.runs(intervals, None if landmarks is None else np.asarray(landmarks)):
            yield from opened.source.read(begin, end, Request(np.array(keys), opened.extents, lean=lean))

    def sample(self, records: int, intervals: Intervals | None = None) -> Iterator[RecordBatch]:
        """Up to this many records, in runs spread evenly over the file, or over those that start in `intervals`."""
        opened = _open(self)
        stretches = [stretch for unit in self.units(intervals) for stretch in unit.stretches]
        size = sum(stretch.end - stretch.begin for stretch in stretches)
        places = min(max(records // opened.source.records_per_seek, _FEWEST_PLACES), _MOST_PLACES, size >> 16)
        units = _pack(stretches, size // max(places, 1) + 1)
        for number, unit in enumerate(units):
            quota = -(-records // (len(units) - number))
            for batch in opened.head(unit, quota):
                records -= len(batch.records)
                yield batch


def join_landmarks(parts: Sequence[Ints]) -> Ints:
    """One array, which may be saved and memory-mapped, of the landmarks of units taken in order."""
    return np.concatenate([np.empty((0, 2), np.int64), *parts])


def require_alignments(path: AnyPath) -> Format:
    """The file's format. This refuses at little cost what is not alignments, or is plainly truncated."""
    kind = sniff(path)
    if kind != "BAM" and kind != "CRAM" and kind != "SAM":
        remedies = {"FASTQ": "Align the reads and sort them first", "FASTA": ARGUMENT_ORDER}
        raise wrong_kind(path, kind, "BAM, CRAM or SAM", remedies.get(kind, "Give a file of aligned, sorted reads"))
    file = OpenFile(path, stamp_of(path))
    if kind == "CRAM":
        check_ends(file)
    elif is_bgzf(file.read(0, 16)):
        file.require_bgzf_end()
    return kind


def open_alignments(
    path: AnyPath, reference: Reference | Alignments | None, folder: AnyPath, any_order: bool = False
) -> Alignments:
    """Open a BAM, CRAM or SAM file. With no reference, give another open file to share its coordinates.

    With `any_order` it may be unsorted or unaligned, and can only be read or sampled whole.
    """
    stamp, kind = stamp_of(path), require_alignments(path)
    if kind != "BAM":
        from destruct.formats.cram import fallback, htslib  # htslib is loaded only when it is needed

        if not htslib.layout_is_known():
            fasta = reference if isinstance(reference, Reference) else None
            copy = fallback.copy_with_pysam(OpenFile(path, stamp), kind == "CRAM", fasta, Path(folder))
            stamp, kind = stamp_of(copy), "BAM"
    if kind == "SAM":
        from destruct.formats.alignments.sam import convert_to_bam

        stamp = stamp_of(convert_to_bam(OpenFile(path, stamp), folder, any_order))
    alignments = Alignments(os.fspath(path), kind, stamp, reference, Path(folder).absolute(), not any_order)
    opened = _open(alignments, afresh=True)  # an earlier run in this process may have removed its work folder
    if not any_order:
        opened.source.header.require_sorted_alignments(alignments.path)
    return alignments


def _pack(stretches: Sequence[Stretch], unit_bytes: int | None = None) -> list[Unit]:
    """Cut and group stretches into units of nearly equal size."""
    total = sum(stretch.end - stretch.begin for stretch in stretches)
    unit_bytes = unit_bytes or min(max(total // _UNIT_COUNT, _SMALLEST_UNIT_BYTES), _LARGEST_UNIT_BYTES)
    unit_bytes = total // -(-max(total, 1) // unit_bytes) + 1
    units: dict[int, list[Stretch]] = {}
    done = 0
    for begin, end, keys in stretches:
        cuts = range(begin + unit_bytes - done % unit_bytes, end, unit_bytes)
        for low, high in pairwise([begin, *cuts, end]):
            units.setdefault(done // unit_bytes, []).append(Stretch(low, high, keys))
            done += high - low
    return [Unit(tuple(parts)) for parts in units.values()]


class _Opened:
    """The bulky state behind a handle."""

    def __init__(self, alignments: Alignments) -> None:
        file, axis = OpenFile(alignments.path, alignments.stamp), alignments.axis
        self.source: Source
        if alignments.format == "CRAM":
            from destruct.formats.cram.reader import CramSource

            reference = axis if isinstance(axis, Reference) else None
            self.source = CramSource(file, reference, alignments.folder)
        else:
            self.source = BamSource(file)
        own, self._is_sorted = self.source.header.contigs, alignments.is_sorted
        self.axis: Contigs = axis.contigs if axis else own
        self.axis_number = place_contigs(file.path, own, self.axis, axis.path if axis else file.path)
        self.extents = contig_extents(self.axis_number, self.axis)
        self._own_number = {number: own for own, number in enumerate(self.axis_number.tolist())}
        self._starts: list[int] = self.axis.starts.tolist()

    @cached_property
    def lookups(self) -> Lookups:
        return make_lookups(self.source.header, self.extents)

    def runs(self, intervals: Intervals, landmarks: Ints | None) -> list[tuple[Mark, Mark, list[KeyRange]]]:
        """Stretches of the file that hold the intervals, joined where they would share a block or container."""
        runs: list[tuple[Mark, Mark, list[KeyRange]]] = []
        for low, high in self._key_ranges(intervals):
            begin, end = self.source.locate(low, landmarks)[0], self.source.locate(high, landmarks)[1]
            keys: list[KeyRange] = []
            if runs and begin.position <= runs[-1][1].position:
                begin, _, keys = runs.pop()
            keys.append((low, high))
            runs.append((begin, end, keys))
        return runs

    def read(
        self, stretch: Stretch, records: int | None = None, landmarks: list[Ints] | None = None
    ) -> Iterator[RecordBatch]:
        begin, end = self.source.mark_at(stretch.begin), self.source.mark_at(stretch.end)
        if self._is_sorted and end.key < begin.key:
            raise out_of_order(self.source.file, self.source.header.contigs.names, begin.key, end.key)
        wanted = EVERY_KEY if stretch.wanted is None else np.array(stretch.wanted)
        return self.source.read(begin, end, Request(wanted, self.extents, self._is_sorted, False, records, landmarks))

    def head(self, unit: Unit, records: int) -> Iterator[RecordBatch]:
        """The first records of a unit."""
        for stretch in unit.stretches:
            for data, rows in self.read(stretch, records) if records > 0 else ():
                yield RecordBatch(data, rows[:records])
                if (records := records - len(rows)) <= 0:
                    return

    def _key_ranges(self, intervals: Intervals) -> list[KeyRange]:
        ranges = []
        for start, end in intervals.tolist() if isinstance(intervals, np.ndarray) else intervals:
            for number in range(max(bisect_right(self._starts, start) - 1, 0), len(self.axis.names)):
                if (origin := self._starts[number]) >= end:
                    break
                low, high = max(int(start) - origin, 0), min(int(end) - origin, self.axis.lengths[number])
                if low < high and (own := self._own_number.get(number)) is not None:
                    ranges.append((key_of(own, low), key_of(own, high)))
        return merge_intervals(ranges)


_OPENED: dict[Alignments, _Opened] = {}
_OPENING = threading.RLock()


def _open(alignments: Alignments, afresh: bool = False) -> _Opened:
    with _OPENING:
        opened = _OPENED.pop(alignments, None)
        _OPENED[alignments] = opened = _Opened(alignments) if afresh or opened is None else opened
        if len(_OPENED) > _MOST_OPEN_FILES:
            del _OPENED[next(iter(_OPENED))]  # the one that has been idle longest
        return opened
