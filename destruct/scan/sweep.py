"""The pass over every record: tally the normal ones, and mark those that may be abnormal."""

from typing import NamedTuple

import numpy as np

from destruct.formats.bam.fields import (
    ALIGNS,
    MAX_READ_LENGTH,
    Lookups,
    cigar_length,
    cigar_operation,
    copy_bases,
)
from destruct.formats.memory import prefetch, widen
from destruct.model.arrays import Bytes, Int32s, Ints, Row, Rows
from destruct.model.bases import UNKNOWN
from destruct.model.depth import BIN_SHIFT, BIN_SIZE
from destruct.model.evidence import DISCORDANT, HALF_MAPPED
from destruct.model.library import LENGTH_ROWS, LENGTH_STEP, LOSS_COLUMNS
from destruct.model.records import (
    DELETION,
    MATE_REVERSE,
    NOT_PRIMARY,
    PAIRED,
    REVERSE,
    SKIP,
)
from destruct.model.scoring import MATCH_SCORE, MISMATCH_COST
from destruct.runtime.kernel import kernel
from destruct.scan.cigar import OUTER_BASES, outer_mismatches, outline, score_cigar
from destruct.scan.describe import Scratch, is_placed, mate_is_placed
from destruct.scan.plan import Limits, Plan, is_marked, library_of

INWARD, OUTWARD = 0, 1
PLAIN_READ, SHOTGUN_READ = 1, 2  # a concordant read, not marked; and such a one whose ends identify its molecule

# Columns of `Tallies.counts`. The first describe the placed primary reads that are not marked as duplicates.
READS, PAIRED_READS, BASES, HARD_CLIPPED, ON_UNKNOWN = range(5)
# The rest count records: those that each rule dropped, and then others. A cause of trimming is added to TRIMS.
NOT_PRIMARIES, UNPLACED_READS, ORDINARY_READS, MATCHING_CLIPS, LOST_CLIPS, TRIMMED_CLIPS = range(5, 11)
CLIPPED_OVERLAPS, MANY_PLACES, TRIMS = range(11, 14)
_COLUMNS = TRIMS + 4

_RECORDS_AHEAD = 8
# The score model is of reads chosen by their start, and by a length of fragment that is not the survey's. So it does
# not depend on how the file is cut up.
_SCORED_EVERY, _LONGEST_SCORED = 64, 20_000
SUSPECT = 64  # in a record's state, beside its pair's reasons: its own alignment deserves a closer look


class Tallies(NamedTuple):
    """Each is indexed by library first. Reads that are marked as duplicates have no part in the models."""

    counts: Ints
    lengths: Int32s  # [library, INWARD or OUTWARD, fragment length]
    losses: Ints  # [library, LENGTH_ROWS, LOSS_COLUMNS]: prefixes of concordant reads

    def plus(self, other: "Tallies") -> "Tallies":
        return Tallies(self.counts + other.counts, self.lengths + other.lengths, self.losses + other.losses)


def make_tallies(libraries: int, longest: int) -> Tallies:
    return Tallies(
        np.zeros((libraries, _COLUMNS), np.int64),
        np.zeros((libraries, 2, longest + 1), np.int32),
        np.zeros((libraries, LENGTH_ROWS, LOSS_COLUMNS), np.int64),
    )


@kernel(allocates=False)
def _pair_reasons(record: Row, longest: int, outward: bool) -> int:
    """Only the right-hand read knows the fragment's whole length, so it alone judges a near miss."""
    if record.flag & PAIRED == 0:
        return 0
    if not mate_is_placed(record):
        return HALF_MAPPED
    # Half of all reads are right-hand ones, at random, so this is arithmetic: a branch would be guessed wrong.
    reverse, apart = widen(record.flag & REVERSE != 0), record.mate_start - record.start
    is_left = (reverse ^ widen(outward)) - 1  # all bits set, or none
    reach = (record.span - apart) & ~is_left | (apart + MAX_READ_LENGTH) & is_left
    is_near = np.uint64(reach - 1) < np.uint64(longest + (MAX_READ_LENGTH - 1 & is_left))
    return 0 if is_near & (reverse != widen(record.flag & MATE_REVERSE != 0)) else DISCORDANT


@kernel(allocates=False)
def _add_depth(bin_bases: Int32s, start: int, length: int) -> None:
    first = np.uint64(start >> BIN_SHIFT)
    if length <= 2 * BIN_SIZE and widen(first) + 2 < len(bin_bases):
        in_one = min(length, BIN_SIZE - (start & BIN_SIZE - 1))
        in_two = min(length, 2 * BIN_SIZE - (start & BIN_SIZE - 1))
        bin_bases[first] += in_one
        bin_bases[first + np.uint64(1)] += in_two - in_one
        bin_bases[first + np.uint64(2)] += length - in_two
        return
    end = min(start + length, len(bin_bases) << BIN_SHIFT)
    while start < end:
        stop = min(end, (start | BIN_SIZE - 1) + 1)
        bin_bases[np.uint64(start >> BIN_SHIFT)] += stop - start
        start = stop


@kernel(allocates=False)
def _tally_losses(data: Bytes, record: Row, genome: Bytes, scratch: Scratch, losses: Ints) -> None:
    left, right, _, _, _ = outline(data, record)
    count = copy_bases(data, record, genome, scratch.bases)
    score_cigar(data, record, scratch.bases[:count], genome, scratch.running)
    step, running = MATCH_SCORE + MISMATCH_COST, scratch.running
    for row in range(1, min((count - left - right) // LENGTH_STEP + 1, LENGTH_ROWS)):
        length = row * LENGTH_STEP
        low = count - right - length if record.flag & REVERSE else left
        loss = (length * MATCH_SCORE - running[low + length] + running[low] + step // 2) // step
        losses[row, min(loss, LOSS_COLUMNS - 1)] += 1


@kernel(allocates=False)
def tally(
    data: Bytes,
    records: Rows,
    genome: Bytes,
    lookups: Lookups,
    plan: Plan,
    settings: Limits,
    tallies: Tallies,
    bin_bases: Int32s,
    scratch: Scratch,
    marks: Bytes,
) -> tuple[int, int]:
    """Count every record. Returns the coordinates that they cover.

    `marks[0]` becomes each one's state, 0 unless it deserves a closer look, and `marks[1]` whether it is plain.
    """
    lowest, highest = len(bin_bases) << BIN_SHIFT, 0
    for index in range(len(records)):
        record, ahead = records[index], records[min(index + _RECORDS_AHEAD, len(records) - 1)]
        prefetch(data, ahead.bases_at)
        prefetch(data, ahead.bases_at + (ahead.length >> 1))
        state = plain = 0
        if record.flag & NOT_PRIMARY:
            tallies.counts[0, NOT_PRIMARIES] += 1
        elif not is_placed(record):
            state = HALF_MAPPED if mate_is_placed(record) else 0
            tallies.counts[0, UNPLACED_READS] += not state
        else:
            lowest, highest = min(lowest, record.start), max(highest, record.start + record.span)
            library = max(library_of(data, record, lookups, plan), 0)  # so that no index is checked for its sign
            state = _pair_reasons(record, plan.library_longest[library], plan.library_outward[library])
            left = right = hard_left = hard_right = gapped = 0
            if record.cigar_count > 1:
                left, right, hard_left, hard_right, gapped = outline(data, record)
            if max(left + hard_left, right + hard_right) >= settings.min_clip or gapped >= settings.min_gap:
                state |= SUSPECT
            elif record.length >= 2 * OUTER_BASES + left + right:
                first, last = (left + 1) >> 1, (record.length - right - OUTER_BASES) >> 1  # in whole bytes
                from_end = record.length - right - 2 * last
                worst = max(
                    outer_mismatches(data, record.bases_at + first, genome, record.start + 2 * first - left),
                    outer_mismatches(data, record.bases_at + last, genome, record.start + record.span - from_end),
                )
                state |= SUSPECT if worst >= settings.ragged_mismatches else 0
            counts = tallies.counts[library]
            counts[ORDINARY_READS] += not state
            if not is_marked(record, plan, library):
                _tally_read(data, record, gapped, counts, tallies.lengths[library], bin_bases)
                if hard_left + hard_right:
                    overlap = not state & (DISCORDANT | HALF_MAPPED) and _is_cut_at_mate(record, hard_left, hard_right)
                    counts[CLIPPED_OVERLAPS if overlap else HARD_CLIPPED] += 1
                if not state & (DISCORDANT | HALF_MAPPED) and len(genome):
                    plain = PLAIN_READ if plan.library_primed[library] else SHOTGUN_READ
                    counts[ON_UNKNOWN] += genome[np.uint64(record.start)] == UNKNOWN and record.length > 0
                is_scored = record.start % _SCORED_EVERY == 0 and len(genome) > 0
                if is_scored and not _pair_reasons(record, _LONGEST_SCORED, plan.library_outward[library]):
                    _tally_losses(data, record, genome, scratch, tallies.losses[library])
        marks[0, index], marks[1, index] = state, plain
    return lowest, highest


@kernel(allocates=False)
def _is_cut_at_mate(record: Row, hard_left: int, hard_right: int) -> bool:
    """Whether a concordant read has lost only its 3' end, and its mate is near enough to have those bases."""
    at_five, at_three = (hard_right, hard_left) if record.flag & REVERSE else (hard_left, hard_right)
    return not at_five and 0 < abs(record.template_length) < 2 * (record.length + at_three)


@kernel(allocates=False)
def _tally_read(data: Bytes, record: Row, gapped: int, counts: Ints, lengths: Int32s, bin_bases: Int32s) -> None:
    counts[READS] += 1
    counts[PAIRED_READS] += record.flag & PAIRED
    counts[BASES] += record.length if record.length else record.span
    length, strands = record.start + record.span - record.mate_start, record.flag & (REVERSE | MATE_REVERSE)
    outward = (strands == MATE_REVERSE) & (length > 2 * record.span)
    counted = widen(
        ((strands == REVERSE) | outward) & (length > 0) & (length < lengths.shape[1]) & mate_is_placed(record)
    )
    lengths[np.uint64(OUTWARD if outward else INWARD), np.uint64(length * counted)] += counted
    if not gapped:
        _add_depth(bin_bases, record.start, widen(record.span))
        return
    coordinate = record.start
    for index in range(record.cigar_count):
        operation, count = cigar_operation(data, record, index), cigar_length(data, record, index)
        if ALIGNS >> operation & 1:
            _add_depth(bin_bases, coordinate, count)
        coordinate += count if ALIGNS >> operation & 1 or DELETION <= operation <= SKIP else 0
