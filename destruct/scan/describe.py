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
from destruct.scan.cigar import longest_gap, matching_clip, outline, score_read
from destruct.scan.plan import Limits
from destruct.scan.trim import UNTRIMMED, trimmed_length


class Scratch(NamedTuple):
    bases: Bytes
    qualities: Bytes
    running: Ints
    placements: Rows


def make_scratch() -> Scratch:
    room, placements = MAX_READ_LENGTH + 8, np.zeros(OTHER_PLACES + 1, PLACEMENT)
    return Scratch(np.zeros(room, np.uint8), np.zeros(room, np.uint8), np.zeros(room, np.int64), placements)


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
    settings: Limits,
    scratch: Scratch,
    row: Row,
    out: Bytes,
) -> tuple[int, int, int, int]:
    """Fill in an empty row's alignment and write its trimmed bases to `out`.

    Returns why the read is abnormal, what trimmed it, and the clipped bases that match at its 5' and 3' ends.
    """
    count = copy_bases(data, record, genome, scratch.bases)
    bases, qualities = scratch.bases[:count], data[qualities_at(record) :]
    reverse = (record.flag & REVERSE != 0) != outward
    reasons, length, primary = 0, count, row.primary
    before, after, trimmed = 0, 0, UNTRIMMED
    if is_placed(record):
        left, right, _, _, gapped = outline(data, record)
        gap_at, gap, aligned = longest_gap(data, record)
        length = left + aligned + right
        before = matching_clip(bases, genome, left - 1, record.start - 1, -1)[0]
        after = matching_clip(bases, genome, length - right, record.start + record.span, 1)[0]
        left, right, span, gap_at = left - before, right - after, before + record.span + after, before + gap_at
        _set_piece(primary, record.start - before, span, left, right, length, reverse)
        primary.mapping_quality = record.mapping_quality
        row.gap_at, row.gap = span - gap_at - max(gap, 0) if reverse else gap_at, gap
        reasons = GAPPED if gapped >= settings.min_gap else 0
        if count and len(genome):
            row.score, begin, end, low, high = score_read(data, record, bases, genome, scratch.running)
            if not reasons and row.score and max(begin - left, count - right - end) >= settings.min_clip:
                _set_piece(primary, low, high - low, begin, count - end, count, reverse)
                reasons, row.gap = RAGGED, 0
    for i in range(count if reverse else 0):
        base = bases[np.uint64(count - 1 - i)]
        out[i] = base if base == UNKNOWN else base ^ 3
    for i in range(0 if reverse else count):
        out[i] = bases[i]
    if count and not outward:
        aligned, in_order = widen(primary.end), scratch.qualities if reverse else qualities
        for i in range(count if reverse and aligned < count else 0):
            in_order[i] = qualities[np.uint64(count - 1 - i)]
        length, trimmed = trimmed_length(out[:count], in_order[:count], aligned, settings.tail_quality)
    row.length, row.flag = length if count else 0, record.flag
    if primary.head and max(primary.begin, length - primary.end) >= settings.min_clip:
        reasons = reasons if reasons == RAGGED else reasons | CLIPPED
    else:
        reasons &= GAPPED
    return reasons, trimmed, after if reverse else before, before if reverse else after


@kernel(allocates=False)
def add_links(data: Bytes, record: Row, lookups: Lookups, outward: bool, placements: Rows, row: Row) -> bool:
    """Fill in a kept row's name, and the other places that its record points to. Returns whether it had too many."""
    row.name = name_hash(data, record)
    starts = record.start, record.mate_start if record.flag & PAIRED else -1
    row.home = min(starts) if min(starts) >= 0 else max(starts)
    if mate_is_placed(record):
        row.mate = -record.mate_start if (record.flag & MATE_REVERSE != 0) != outward else record.mate_start
    if not is_placed(record):
        return False
    left, right, hard_left, hard_right, _ = outline(data, record)
    length = hard_left + left + longest_gap(data, record)[2] + right + hard_right
    missing = hard_right if row.primary.head < 0 else hard_left
    pieces = split_placements(data, record, lookups, placements)
    for i in range(min(pieces, OTHER_PLACES)):
        found, piece = placements[i], row.supplementary[i]
        clips = widen(found.leading_clip), widen(found.trailing_clip)
        _set_piece(piece, found.start, found.span, clips[0], clips[1], length, found.reverse != outward)
        piece.begin, piece.end = piece.begin - missing, piece.end - missing
        piece.mapping_quality = found.mapping_quality
    alternatives = alternative_placements(data, record, lookups, placements)
    for i in range(min(alternatives, OTHER_PLACES)):
        found = placements[i]
        first = 1 - found.start - found.span - found.trailing_clip
        row.alternatives[i] = missing + (first if found.reverse != outward else found.start - found.leading_clip)
    return max(pieces, alternatives) > OTHER_PLACES
