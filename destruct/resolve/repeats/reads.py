"""All of one input's reads at a locus, turned to the forward strand and cut to the locus's window."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from destruct.align.sequence import copy_reads, copy_strand
from destruct.formats.bam.fields import (
    CONSUMES_READ,
    CONSUMES_REFERENCE,
    MAX_READ_LENGTH,
    Lookups,
    cigar_length,
    cigar_operation,
    copy_bases,
    name_hash,
)
from destruct.formats.memory import widen
from destruct.model.arrays import Bytes, Ints, Row, Rows, join_rows, offsets, ranges, slice_by, take_rows
from destruct.model.evidence import Fragments
from destruct.model.records import DUPLICATE, NOT_PRIMARY, REVERSE, UNMAPPED, RecordBatch
from destruct.model.sorting import sort_order
from destruct.resolve.repeats.rules import IN_HAPLOTYPE, READ_CORRECTION
from destruct.runtime.kernel import kernel
from destruct.runtime.stored import Stored
from destruct.scan.cigar import outline
from destruct.scan.describe import is_placed
from destruct.scan.plan import Plan, library_of
from destruct.scan.stage import InputScan

LEFT, INSIDE, RIGHT = -1, 0, 1

# A read that lies to one side of the window has no bases, and its `outer` is the place of its 5' end, counted from that
# edge of the window. For one inside, it is the number of bases that were cut from its 5' end.
LOCUS_READ = np.dtype(
    [
        ("name", np.uint64),
        ("ends", np.int64),  # a digest of its pair's two starts, which duplicates share
        ("bases_at", np.int64),
        ("locus", np.int32),
        ("length", np.int32),
        ("outer", np.int32),
        ("full_length", np.int16),  # before it was cut
        ("library", np.int16),
        ("side", np.int8),
        ("reverse", np.bool_),
        ("whole", np.bool_),  # whether all that was cut from it is plain reference
    ],
    align=True,
)

_ANCHOR, _SLACK = READ_CORRECTION.kmer, IN_HAPLOTYPE.slack


class LocusReads(NamedTuple):
    rows: Rows  # of LOCUS_READ, by locus
    bases: Bytes

    def of(self, locus: int) -> "LocusReads":
        return LocusReads(slice_by(self.rows, "locus", locus, locus + 1), self.bases)


def strayed_mates(part: Stored[Fragments], loci: Stored[Ints], reach: int) -> LocusReads:
    """The reads that lie elsewhere or nowhere, though their mates point into a window."""
    (reads, bases), windows = part.load(), loci.load()
    mate, forward = abs(reads["mate"]), reads["mate"] > 0
    locus = np.where(forward, windows[:, 1].searchsorted(mate), windows[:, 0].searchsorted(mate, "right") - 1)
    locus = np.clip(locus, 0, len(windows) - 1)
    low, high, place = windows[locus, 0] - reach, windows[locus, 1] + reach, abs(reads["primary"]["head"])
    strayed = (reads["flag"] & UNMAPPED != 0) | (place < low) | (place >= high)
    chosen = np.flatnonzero(strayed & (mate >= low) & (mate < high) & (reads["length"] >= _ANCHOR))
    chosen = chosen[np.argsort(locus[chosen], kind="stable")]
    rows = np.zeros(len(chosen), LOCUS_READ)
    for name in ("name", "length", "library"):
        rows[name] = reads[name][chosen]
    rows["locus"], rows["reverse"], rows["whole"] = locus[chosen], forward[chosen], True
    rows["bases_at"], rows["full_length"] = offsets(rows["length"])[:-1], rows["length"]
    turned = np.empty(rows["length"].sum(), np.uint8)
    copy_reads(bases, reads["bases_at"][chosen], rows["reverse"].copy(), rows, turned)
    return LocusReads(rows, turned)


def gather_reads(
    scanned: InputScan, genome: Bytes, windows: Ints, first: int, reach: int, strayed: Sequence[Stored[LocusReads]]
) -> LocusReads:
    """For the loci numbered from `first`, which have these `windows`."""
    tables = list(_fetched(scanned, genome, windows, reach))
    for table in tables:
        table.rows["locus"] += first
        table.rows["library"] += scanned.first_library
    for stored in strayed:
        rows, bases = stored.load()
        rows = join_rows([slice_by(rows, "locus", first, first + len(windows))], LOCUS_READ)
        bases = bases[ranges(rows["bases_at"], rows["bases_at"] + rows["length"])]
        rows["bases_at"] = offsets(rows["length"])[:-1]
        tables.append(LocusReads(rows, bases))
    rows = join_rows([table.rows for table in tables], LOCUS_READ)
    shifts = offsets(np.array([len(table.bases) for table in tables], np.int64))[:-1]
    rows["bases_at"] += np.repeat(shifts, [len(table.rows) for table in tables])
    rows = take_rows(rows, sort_order(rows["locus"], rows["name"], rows["reverse"]))
    return LocusReads(rows, np.concatenate([np.zeros(0, np.uint8), *(table.bases for table in tables)]))


def _fetched(scanned: InputScan, genome: Bytes, windows: Ints, reach: int) -> Iterator[LocusReads]:
    alignments, scratch = scanned.alignments, np.zeros(MAX_READ_LENGTH + 8, np.uint8)
    for batch in alignments.fetch(windows + np.array([-reach, reach]), scanned.landmarks, lean=True):
        starts = batch.records["start"]
        near = np.flatnonzero(windows[:, 1] + reach > starts.min(initial=len(genome)))
        near = near[windows[near, 0] - reach <= starts.max(initial=0)]
        members = [np.flatnonzero((starts >= low - reach) & (starts < high + reach)) for low, high in windows[near]]
        chosen = np.concatenate([np.zeros(0, np.int64), *members])
        rows = np.zeros(len(chosen), LOCUS_READ)
        rows["locus"] = np.repeat(near, [len(each) for each in members])
        bases = np.empty(int(batch.records["length"][chosen].sum()) + 2 * _ANCHOR * len(chosen), np.uint8)
        count, used = _cut_reads(batch, chosen, genome, windows, alignments.lookups, scanned.plan, scratch, rows, bases)
        yield LocusReads(rows[:count], bases[:used].copy())


@kernel(allocates=False)
def _offset_of(data: Bytes, record: Row, coordinate: int) -> int:
    """Of the read's base that is aligned to a coordinate within its span, or of the next after a deletion."""
    offset, at = 0, record.start
    for index in range(record.cigar_count):
        operation, length = cigar_operation(data, record, index), cigar_length(data, record, index)
        in_read, in_reference = CONSUMES_READ >> operation & 1, CONSUMES_REFERENCE >> operation & 1
        if in_reference and coordinate < at + length:
            return offset + in_read * (coordinate - at)
        offset, at = offset + in_read * length, at + in_reference * length
    return offset


@kernel(allocates=False)
def _cut(data: Bytes, record: Row, read: Bytes, genome: Bytes, begin: int, end: int, row: Row, out: Bytes) -> None:
    """The window's outermost k-mers are spelt as in the reference, so that every haplotype begins and ends alike."""
    start, stop = record.start, record.start + record.span
    left, right, _, _, gapped = outline(data, record)
    row.side, row.length, row.whole = INSIDE, 0, gapped < _SLACK and max(left, right) < _SLACK
    if stop <= begin + _ANCHOR or start >= end - _ANCHOR:
        row.side = LEFT if stop <= begin + _ANCHOR else RIGHT
        row.outer = (stop + right if row.reverse else start - left) - (begin if row.side == LEFT else end)
        return
    first, last, length, cut_left, cut_right = 0, len(read), 0, 0, 0
    row.whole = True
    if start < begin + _ANCHOR:
        first = _offset_of(data, record, begin + _ANCHOR)
        length = begin + _ANCHOR - max(start, begin)
        copy_strand(genome[max(start, begin) : begin + _ANCHOR], False, out)
        cut_left = first - length
        row.whole = abs(first - (begin + _ANCHOR - start)) < _SLACK
    if stop > end - _ANCHOR:
        last = max(_offset_of(data, record, end - _ANCHOR), first)
    copy_strand(read[first:last], False, out[length:])
    length += last - first
    if stop > end - _ANCHOR:
        anchor = genome[end - _ANCHOR : min(stop, end)]
        copy_strand(anchor, False, out[length:])
        length, cut_right = length + len(anchor), len(read) - last - len(anchor)
        row.whole &= abs(len(read) - last - (stop - end + _ANCHOR)) < _SLACK
    row.length, row.outer = length, cut_right if row.reverse else cut_left


@kernel(allocates=False)
def _cut_reads(
    batch: RecordBatch,
    chosen: Ints,
    genome: Bytes,
    windows: Ints,
    lookups: Lookups,
    plan: Plan,
    scratch: Bytes,
    rows: Rows,
    bases: Bytes,
) -> tuple[int, int]:
    """`rows` come with the locus of each chosen record. Returns the rows and the bases written."""
    (data, records), count, used = batch, 0, 0
    for index in range(len(chosen)):
        record, locus, row = records[chosen[index]], rows[index].locus, rows[count]
        if record.flag & (NOT_PRIMARY | DUPLICATE) or not is_placed(record) or not record.length:
            continue
        row.name, row.locus, row.bases_at = name_hash(data, record), locus, used
        row.library, row.reverse = library_of(data, record, lookups, plan), record.flag & REVERSE != 0
        row.ends, row.full_length = (record.start << 24) + record.mate_start, record.length
        read = scratch[: copy_bases(data, record, genome, scratch)]
        _cut(data, record, read, genome, windows[locus, 0], windows[locus, 1], row, bases[used:])
        count, used = count + 1, used + widen(row.length)
    return count, used
