"""The pass over every record: tally the normal ones, and pick out the abnormal ones with their mates."""

from typing import NamedTuple

import numpy as np

from destruct.formats.bam.fields import (
    ALIGNS,
    MAX_READ_LENGTH,
    Lookups,
    cigar_length,
    cigar_operation,
    copy_bases,
    position_of,
    tag_code,
    text_tag,
)
from destruct.formats.memory import prefetch, widen
from destruct.model.arrays import Bools, Bytes, Int32s, Ints, Row, Rows
from destruct.model.bases import UNKNOWN
from destruct.model.depth import BIN_SHIFT, BIN_SIZE
from destruct.model.evidence import CLIPPED, DISCORDANT, HALF_MAPPED
from destruct.model.library import LENGTH_ROWS, LENGTH_STEP, LOSS_COLUMNS
from destruct.model.records import (
    DELETION,
    DUPLICATE,
    MATE_REVERSE,
    NOT_PRIMARY,
    PAIRED,
    REVERSE,
    SKIP,
)
from destruct.model.scoring import MATCH_SCORE, MISMATCH_COST
from destruct.runtime.kernel import kernel
from destruct.scan.cigar import OUTER_BASES, outer_mismatches, outline, score_cigar
from destruct.scan.describe import Scratch, add_links, describe, is_placed, mate_is_placed
from destruct.scan.plan import Limits, Plan, is_marked, library_of, molecule_of
from destruct.scan.reads import AS_MATE, ON_A_CLOSER_LOOK

INWARD, OUTWARD = 0, 1
PLAIN_READ, SHOTGUN_READ = 1, 2  # a concordant read, not marked; and such a one whose ends identify its molecule

# Columns of `Tallies.counts`. The first describe the placed primary reads that are not marked as duplicates.
READS, PAIRED_READS, BASES, HARD_CLIPPED, ON_UNKNOWN = range(5)
# The rest count records: those that each rule dropped, and then others. A cause of trimming is added to TRIMS.
NOT_PRIMARIES, UNPLACED_READS, ORDINARY_READS, MATCHING_CLIPS, LOST_CLIPS, TRIMMED_CLIPS = range(5, 11)
CLIPPED_OVERLAPS, MANY_PLACES, TRIMS = range(11, 14)
_COLUMNS = TRIMS + 4

_RECORDS_AHEAD = 8
# The score model is of reads chosen by their position, and by a length of fragment that is not the survey's. So it
# depends neither on the file's format nor on the order of its contigs.
_SCORED_EVERY, _LONGEST_SCORED = 64, 20_000
_SPLIT = tag_code("SA")
_SUSPECT, _KEPT = 64, 128  # marks beside the reasons in `record_state`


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
    reverse = record.flag & REVERSE != 0
    if reverse == (record.flag & MATE_REVERSE != 0):
        return DISCORDANT
    if reverse != outward:
        return 0 if 0 < record.start + record.span - record.mate_start <= longest else DISCORDANT
    return 0 if -MAX_READ_LENGTH < record.mate_start - record.start < longest else DISCORDANT


@kernel(allocates=False)
def _add_depth(bin_bases: Int32s, start: int, length: int) -> None:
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
            library = library_of(data, record, lookups, plan)
            state = _pair_reasons(record, plan.library_longest[library], plan.library_outward[library])
            left = right = hard_left = hard_right = gapped = 0
            if record.cigar_count > 1:
                left, right, hard_left, hard_right, gapped = outline(data, record)
            if max(left + hard_left, right + hard_right) >= settings.min_clip or gapped >= settings.min_gap:
                state |= _SUSPECT
            elif record.length >= 2 * OUTER_BASES + left + right:
                first, last = (left + 1) >> 1, (record.length - right - OUTER_BASES) >> 1  # in whole bytes
                from_end = record.length - right - 2 * last
                worst = max(
                    outer_mismatches(data, record.bases_at + first, genome, record.start + 2 * first - left),
                    outer_mismatches(data, record.bases_at + last, genome, record.start + record.span - from_end),
                )
                state |= _SUSPECT if worst >= settings.ragged_mismatches else 0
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
                is_scored = position_of(data, record) % _SCORED_EVERY == 0 and len(genome) > 0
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
    if 0 < length < lengths.shape[1] and mate_is_placed(record):
        if strands == REVERSE:
            lengths[INWARD, length] += 1
        elif strands == MATE_REVERSE and length > 2 * record.span:
            lengths[OUTWARD, length] += 1
    if not gapped:
        _add_depth(bin_bases, record.start, widen(record.span))
        return
    coordinate = record.start
    for index in range(record.cigar_count):
        operation, count = cigar_operation(data, record, index), cigar_length(data, record, index)
        if ALIGNS >> operation & 1:
            _add_depth(bin_bases, coordinate, count)
        coordinate += count if ALIGNS >> operation & 1 or DELETION <= operation <= SKIP else 0


@kernel(allocates=False)
def _pair_slot(start: int, mate_start: int, slots: int) -> int:
    return (start + 4099 * mate_start) & (slots - 1)


@kernel(allocates=False)
def _judge(data: Bytes, record: Row, state: int, found: tuple[int, int, int, int], min_clip: int, counts: Ints) -> int:
    """Why a read is abnormal, from its state and what `describe` found. If it is not, count the rule that says so."""
    reasons, trimmed, matching_head, matching_tail = found
    if reasons and state == DISCORDANT:
        reasons |= ON_A_CLOSER_LOOK
    reasons |= state & (DISCORDANT | HALF_MAPPED)
    left, right, hard_left, hard_right, _ = outline(data, record)
    is_cut = state & _SUSPECT != 0 and max(left + hard_left, right + hard_right) >= min_clip
    if is_cut and max(hard_left, hard_right) >= min_clip and text_tag(data, record, _SPLIT) >= 0:
        reasons |= CLIPPED
    counts[TRIMS + trimmed] += 1
    counts[CLIPPED_OVERLAPS] += matching_tail >= min_clip and 0 < abs(record.template_length) < 2 * record.length
    if reasons:
        return reasons
    if not is_cut:
        counts[TRIMMED_CLIPS if trimmed else ORDINARY_READS] += 1
    elif max(left, right) < min_clip:
        counts[LOST_CLIPS] += 1
    else:
        counts[MATCHING_CLIPS if not trimmed and matching_head + matching_tail else TRIMMED_CLIPS] += 1
    return 0


@kernel(allocates=False)
def gather(
    data: Bytes,
    records: Rows,
    genome: Bytes,
    lookups: Lookups,
    plan: Plan,
    settings: Limits,
    tallies: Tallies,
    scratch: Scratch,
    record_state: Bytes,
    wanted: Bools,
    reads: Rows,
    bases: Bytes,
) -> tuple[int, int]:
    """Write rows for the abnormal reads, then for their mates, and for reads whose mates lie outside the batch.

    `wanted` is a cleared hash set of pairs' starts. A few normal pairs get through it, to be dropped by name later.
    Returns the rows and bases written.
    """
    count = used = 0
    first, last = records[0].start, records[len(records) - 1].start
    for second_pass in (False, True):
        for index in range(len(records)):
            record, state = records[index], record_state[index]
            start, mate_start = record.start, record.mate_start
            if second_pass:
                beyond = mate_start <= first <= start or start <= last <= mate_start
                if not beyond and not wanted[np.uint64(_pair_slot(mate_start, start, len(wanted)))]:
                    continue
                if state & _KEPT or record.flag & NOT_PRIMARY or not mate_is_placed(record):
                    continue
            elif not state:
                continue
            row, library = reads[count], library_of(data, record, lookups, plan)
            outward = plan.library_outward[library]
            found = describe(data, record, genome, outward, settings, scratch, row, bases[used:])
            reasons = found[0] and found[0] | AS_MATE
            if not second_pass:
                reasons = _judge(data, record, state, found, settings.min_clip, tallies.counts[library])
            if not reasons and not second_pass:
                row.score = row.gap = row.gap_at = row.primary.head = row.primary.span = 0
                row.primary.begin = row.primary.end = row.primary.mapping_quality = 0
                continue
            many = add_links(data, record, lookups, outward, scratch.placements, row)
            tallies.counts[library, MANY_PLACES] += many and not second_pass
            row.molecule = molecule_of(data, record, plan, library)
            row.flag = record.flag if is_marked(record, plan, library) else record.flag & ~DUPLICATE
            row.reasons, row.library, row.bases_at, row.copies = reasons, library, used, 1
            count, used = count + 1, used + row.length
            if not second_pass:
                record_state[index] = _KEPT
                wanted[_pair_slot(start, mate_start, len(wanted))] = True
    return count, used
