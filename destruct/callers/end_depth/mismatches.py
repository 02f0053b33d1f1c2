"""The end-mismatch score S_M: how unlikely a region's end mismatches are to be sequencing errors."""

from typing import NamedTuple

import numpy as np
from scipy.special import gammaln

from destruct.callers.end_depth.layout import (
    READ_REACH,
    Layout,
    empty_layout,
    gap_after,
    hard_clip,
    lay_out,
    oriented_block,
)
from destruct.formats.alignments.reader import Alignments
from destruct.formats.bam.fields import Record, qualities_at
from destruct.formats.fasta.reference import Reference
from destruct.model.arrays import Bytes, Floats, Int32s, Ints, Rows, offsets
from destruct.model.bases import UNKNOWN
from destruct.runtime.kernel import kernel
from destruct.settings.end_depth import EndDepthSettings

QUALITIES = 64  # higher ones, and missing ones, count as the highest: the local error rate then takes over
_PHRED_ERROR = 10 ** (-np.arange(QUALITIES) / 10)
_WORST_ERROR = 0.75  # that of a base chosen at random

MISMATCH_SCORE = np.dtype([("score", np.float64), ("positions", np.int64)])


class _Tally(NamedTuple):
    start: int
    end: int
    reads: Int32s  # [position in the region, whether an end mismatch, base quality]


def score_mismatches(alignments: Alignments, reference: Reference, regions: Rows, settings: EndDepthSettings) -> Rows:
    """S_M of each of these sorted regions, with the number of positions that show end mismatches."""
    starts, ends = regions["start"].copy(), regions["end"].copy()
    first_row = offsets(ends - starts)
    reads = np.zeros((first_row[-1], 2, QUALITIES), np.int32)
    genome, layout = np.asarray(reference.genome.bases), empty_layout()
    zone, min_gap = settings.end_zone, settings.min_gap
    for data, records in alignments.fetch(np.column_stack([(starts - READ_REACH).clip(0), ends + zone])):
        first = ends.searchsorted(records["start"] - zone, "right")
        _tally_reads(data, records, first, (starts, ends, first_row), reads, genome, layout, zone, min_gap)
    return np.array([mismatch_score(rows) for rows in np.split(reads, first_row[1:-1])], MISMATCH_SCORE)


def mismatch_score(reads: Int32s) -> tuple[float, int]:
    """The paper's sum of -log10 P_t, from one region's reads by [position, whether an end mismatch, quality]."""
    shown = reads[reads[:, 1].any(axis=1)]
    if not len(shown):
        return 0.0, 0
    error: Floats = np.maximum(_PHRED_ERROR, reads[:, 1].sum() / reads.sum()).clip(max=_WORST_ERROR)
    others, mismatches = shown.sum(axis=2).T
    log_ways = gammaln(others + mismatches + 1) - gammaln(others + 1) - gammaln(mismatches + 1)
    log_probability = log_ways + (shown[:, 1] * np.log(error) + shown[:, 0] * np.log1p(-error)).sum(axis=1)
    return float(-log_probability.sum() / np.log(10)), len(shown)


@kernel(allocates=False)
def _tally_reads(
    data: Bytes,
    records: Rows,
    first_region: Ints,
    regions: tuple[Ints, Ints, Ints],
    reads: Int32s,
    genome: Bytes,
    layout: Layout,
    zone: int,
    min_gap: int,
) -> None:
    starts, ends, first_row = regions
    for number in range(len(records)):
        record, count = records[number], -1
        for region in range(first_region[number], len(starts)):
            if starts[region] >= record.start + min(record.span, READ_REACH) + zone:
                break
            count = lay_out(data, record, genome, layout) if count < 0 else count
            tally = _Tally(starts[region], ends[region], reads[first_row[region] : first_row[region + 1]])
            _tally_aligned(data, record, count, genome, layout, zone, tally)
            for sign in range(-1, 2, 2):
                _tally_breaks(data, record, count, sign, layout.blocks, zone, min_gap, tally)


@kernel(allocates=False)
def _tally_aligned(
    data: Bytes, record: Record, count: int, genome: Bytes, layout: Layout, zone: int, tally: _Tally
) -> None:
    for index in range(count):
        start, first_offset, length = layout.blocks[index, 0], layout.blocks[index, 1], layout.blocks[index, 2]
        for coordinate in range(max(start, tally.start), min(start + length, tally.end, len(genome))):
            offset = first_offset + coordinate - start
            if layout.bases[offset] != UNKNOWN and genome[coordinate] != UNKNOWN:
                at_end = offset <= zone or offset > record.length - zone
                _count(data, record, coordinate, offset, at_end and layout.bases[offset] != genome[coordinate], tally)


@kernel(allocates=False)
def _tally_breaks(
    data: Bytes, record: Record, count: int, sign: int, blocks: Ints, zone: int, min_gap: int, tally: _Tally
) -> None:
    """The bases just past a clip or a long gap are end mismatches; a short gap near the end is one."""
    last = record.length if sign > 0 else -1
    for index in range(count):
        coordinate, offset, length = oriented_block(blocks, count, index, sign)
        remaining = last - (offset + length - 1)
        if index == count - 1:
            mismatches = min(remaining + hard_clip(data, record, sign), zone)
        elif abs(gap_after(blocks, index if sign > 0 else count - 2 - index)) >= min_gap:
            mismatches = min(remaining, zone)
        else:
            mismatches = int(remaining <= zone)
        for step in range(length, length + mismatches):
            _count(data, record, abs(coordinate + step), abs(min(offset + step, last)), True, tally)


@kernel(allocates=False)
def _count(data: Bytes, record: Record, coordinate: int, offset: int, mismatch: bool, tally: _Tally) -> None:
    if tally.start <= coordinate < tally.end:
        quality = min(int(data[qualities_at(record) + offset - 1]), QUALITIES - 1)
        tally.reads[coordinate - tally.start, int(mismatch), quality] += 1
