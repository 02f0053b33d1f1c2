"""Turn one record into a row of evidence."""

from typing import NamedTuple

import numpy as np

from destruct.formats.bam.fields import MAX_READ_LENGTH, Lookups, copy_bases, name_hash, qualities_at
from destruct.formats.bam.placements import PLACEMENT, alternative_placements, split_placements
from destruct.formats.memory import widen
from destruct.model.arrays import Bytes, Ints, Row, Rows
from destruct.model.bases import UNKNOWN
from destruct.model.evidence import CLIPPED, GAPPED, OTHER_PLACES, RAGGED
from destruct.model.records import MATE_REVERSE, MATE_UNMAPPED, PAIRED, REVERSE, UNMAPPED
from destruct.runtime.kernel import kernel
from destruct.scan.cigar import longest_gap, outline, score_cigar
from destruct.scan.trim import trimmed_length
from destruct.settings.scan import ScanSettings


class Scratch(NamedTuple):
    bases: Bytes
    qualities: Bytes
    running: Ints
    placements: Rows


def make_scratch() -> Scratch:
    room = MAX_READ_LENGTH + 8
    return Scratch(
        np.zeros(room, np.uint8), np.zeros(room, np.uint8), np.zeros(room, np.int64), np.zeros(OTHER_PLACES, PLACEMENT)
    )


@kernel(allocates=False)
def is_placed(record: Row) -> bool:
    return record.flag & UNMAPPED == 0 and record.start >= 0 and record.span > 0


@kernel(allocates=False)
def mate_is_placed(record: Row) -> bool:
    return record.flag & (PAIRED | MATE_UNMAPPED) == PAIRED and record.mate_start >= 0


@kernel(allocates=False)
def _set_piece(piece: Row, start: int, span: int, left: int, right: int, length: int, reverse: bool) -> None:
    """From an alignment as a file gives it, with `left` and `right` of the read's `length` bases clipped."""
    piece.head, piece.span = 1 - start - span if reverse else start, span
    piece.begin, piece.end = (right, length - left) if reverse else (left, length - right)


@kernel(allocates=False)
def describe(
    data: Bytes,
    record: Row,
    genome: Bytes,
    outward: bool,
    settings: ScanSettings,
    scratch: Scratch,
    row: Row,
    out: Bytes,
) -> int:
    """Fill in an empty row's alignment and write its trimmed bases to `out`. Returns why the read is abnormal."""
    count = copy_bases(data, record, genome, scratch.bases)
    bases, qualities = scratch.bases[:count], data[qualities_at(record) :]
    reverse = (record.flag & REVERSE != 0) != outward
    reasons, length, primary = 0, count, row.primary
    if is_placed(record):
        left, right, _, _, gapped = outline(data, record)
        gap_at, gap, aligned = longest_gap(data, record)
        length = left + aligned + right
        _set_piece(primary, record.start, record.span, left, right, length, reverse)
        primary.mapping_quality = record.mapping_quality
        row.gap_at, row.gap = record.span - gap_at - max(gap, 0) if reverse else gap_at, gap
        reasons = GAPPED if gapped >= settings.min_gap else 0
        if count and len(genome):
            row.score, begin, end, low, high = score_cigar(data, record, bases, genome, scratch.running)
            if not reasons and row.score and max(begin - left, count - right - end) >= settings.min_clip:
                _set_piece(primary, low, high - low, begin, count - end, count, reverse)
                reasons, row.gap = RAGGED, 0
    for i in range(count):
        source = np.uint64(count - 1 - i if reverse else i)
        out[i] = 3 - bases[source] if reverse and bases[source] != UNKNOWN else bases[source]
        scratch.qualities[i] = qualities[source]
    if count and not outward:
        length = trimmed_length(out[:count], scratch.qualities[:count], widen(primary.end), settings.tail_quality)
    row.length, row.flag = length if count else 0, record.flag
    if primary.head and max(primary.begin, length - primary.end) >= settings.min_clip:
        return reasons if reasons == RAGGED else reasons | CLIPPED
    return reasons & GAPPED


@kernel(allocates=False)
def add_links(data: Bytes, record: Row, lookups: Lookups, outward: bool, placements: Rows, row: Row) -> None:
    """Fill in a kept row's name, and the other places that its record points to."""
    row.name = name_hash(data, record)
    starts = record.start, record.mate_start if record.flag & PAIRED else -1
    row.home = min(starts) if min(starts) >= 0 else max(starts)
    if mate_is_placed(record):
        row.mate = -record.mate_start if (record.flag & MATE_REVERSE != 0) != outward else record.mate_start
    if not is_placed(record):
        return
    left, right, hard_left, hard_right, _ = outline(data, record)
    length = hard_left + left + longest_gap(data, record)[2] + right + hard_right
    missing = hard_right if row.primary.head < 0 else hard_left
    for i in range(split_placements(data, record, lookups, placements)):
        found, piece = placements[i], row.supplementary[i]
        clips = widen(found.leading_clip), widen(found.trailing_clip)
        _set_piece(piece, found.start, found.span, clips[0], clips[1], length, found.reverse != outward)
        piece.begin, piece.end = piece.begin - missing, piece.end - missing
        piece.mapping_quality = found.mapping_quality
    for i in range(alternative_placements(data, record, lookups, placements)):
        found = placements[i]
        first = 1 - found.start - found.span - found.trailing_clip
        row.alternatives[i] = missing + (first if found.reverse != outward else found.start - found.leading_clip)
