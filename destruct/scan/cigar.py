"""What a record's own alignment says about it."""

import numpy as np

from destruct.formats.bam.fields import ALIGNS, cigar_length, cigar_operation
from destruct.formats.memory import load_u8, load_u64, matching_run, widen
from destruct.model.arrays import Bytes, Ints, Row
from destruct.model.bases import UNKNOWN
from destruct.model.records import DELETION, HARD_CLIP, INSERTION, SKIP, SOFT_CLIP
from destruct.model.scoring import BAND, GAP_EXTEND_COST, GAP_OPEN_COST, MATCH_SCORE, MISMATCH_COST
from destruct.runtime.kernel import kernel

OUTER_BASES = 8

_HOPELESS = 4 * MISMATCH_COST  # an extension that has lost this much is given up

# Two bases of a BAM byte as two codes; `=` and ambiguous bases become UNKNOWN, which is never held against a read.
_CODE = np.full(16, UNKNOWN, np.uint64)
_CODE[[1, 2, 4, 8]] = range(4)
_CODE_PAIRS = (_CODE[:, None] | _CODE[None, :] << np.uint64(8)).ravel()
_EACH_BYTE = np.uint64(0x0101010101010101)


@kernel(allocates=False)
def outline(data: Bytes, record: Row) -> tuple[int, int, int, int, int]:
    """Soft-clipped bases on the left and right, hard-clipped bases likewise, and the bases in gaps."""
    soft_left = soft_right = hard_left = hard_right = gapped = 0
    aligned = False
    for index in range(record.cigar_count):
        operation, length = cigar_operation(data, record, index), cigar_length(data, record, index)
        if operation == SOFT_CLIP:
            soft_left, soft_right = (soft_left, length) if aligned else (length, 0)
        elif operation == HARD_CLIP:
            hard_left, hard_right = (hard_left, length) if aligned else (length, 0)
        else:
            aligned = True
            gapped += length if INSERTION <= operation <= SKIP else 0
    return soft_left, soft_right, hard_left, hard_right, gapped


@kernel(allocates=False)
def longest_gap(data: Bytes, record: Row) -> tuple[int, int, int]:
    """Reference bases before it, its length (negative for an insertion), and the read bases that are aligned."""
    covered = aligned = gap_at = gap = 0
    for index in range(record.cigar_count):
        operation, length = cigar_operation(data, record, index), cigar_length(data, record, index)
        if INSERTION <= operation <= SKIP and length > abs(gap):
            gap_at, gap = covered, -length if operation == INSERTION else length
        covered += length if ALIGNS >> operation & 1 or DELETION <= operation <= SKIP else 0
        aligned += length if ALIGNS >> operation & 1 or operation == INSERTION else 0
    return gap_at, gap, aligned


@kernel(allocates=False)
def outer_mismatches(data: Bytes, bases_at: int, genome: Bytes, coordinate: int) -> int:
    """Mismatches between OUTER_BASES packed bases and the reference, compared as one machine word."""
    if coordinate < 0 or coordinate + OUTER_BASES > len(genome):
        return 0
    ours = np.uint64(0)
    for pair in range(OUTER_BASES // 2):
        ours |= _CODE_PAIRS[np.uint8(load_u8(data, bases_at + pair))] << np.uint64(16 * pair)
    theirs = load_u64(genome, coordinate)
    differing = ours ^ theirs
    differing = (differing | differing >> np.uint64(1)) & ~((ours | theirs) >> np.uint64(2)) & _EACH_BYTE
    return widen((differing * _EACH_BYTE) >> np.uint64(56))


@kernel(allocates=False)
def score_cigar(data: Bytes, record: Row, bases: Bytes, genome: Bytes, running: Ints) -> tuple[int, int, int, int, int]:
    """The best stretch without a long gap: its score, its range in `bases`, and its range on the reference.

    Unless it is empty, `running[i]` becomes the whole alignment's score up to base `i`. Clipped bases score nothing.
    """
    offset, coordinate, total, score = 0, record.start, 0, 0
    begin, begin_coordinate = 0, coordinate
    best = (0, 0, 0, coordinate, coordinate)
    if len(running):
        running[0] = 0
    for index in range(record.cigar_count):
        operation, length = cigar_operation(data, record, index), cigar_length(data, record, index)
        if ALIGNS >> operation & 1:
            ours, theirs, sums = bases[offset : offset + length], genome[coordinate:], running[offset + 1 :]
            done = 0
            while done < len(ours):  # a run of matches, and then a mismatch
                run = matching_run(ours, done, theirs, done, min(len(ours), len(theirs)) - done)
                rising = sums[done : done + run]
                for i in range(len(rising)):
                    rising[i] = total + (i + 1) * MATCH_SCORE
                total, score, done = total + run * MATCH_SCORE, score + run * MATCH_SCORE, done + run
                if score > best[0]:
                    best = (score, begin, offset + done, begin_coordinate, coordinate + done)
                if done < len(ours):
                    total, score, done = total - MISMATCH_COST, score - MISMATCH_COST, done + 1
                    if len(sums):
                        sums[done - 1] = total
                    if score <= 0:
                        score, begin, begin_coordinate = 0, offset + done, coordinate + done
            offset, coordinate = offset + length, coordinate + length
        elif operation <= SOFT_CLIP:
            cost = 0 if operation == SOFT_CLIP else GAP_OPEN_COST + (length - 1) * GAP_EXTEND_COST
            total, score = total - cost, score - cost
            if DELETION <= operation <= SKIP:
                coordinate += length
            else:
                for i in range(offset, min(offset + length, len(bases), len(running))):
                    running[i + 1] = total
                offset += length
            if score <= 0 or length > BAND:
                score, begin, begin_coordinate = 0, offset, coordinate
    return best


@kernel(allocates=False)
def matching_clip(bases: Bytes, genome: Bytes, offset: int, coordinate: int, step: int) -> tuple[int, int]:
    """How many clipped bases, from `offset` on by `step`, continue the reference from `coordinate`; and their score.

    An aligner leaves none, so these were clipped later, by a tool that may also have masked them with N.
    """
    count = score = matching = best = 0
    while 0 <= offset < len(bases) and 0 <= coordinate < len(genome) and score > best - _HOPELESS:
        count += 1
        if bases[offset] != UNKNOWN:
            score += MATCH_SCORE if bases[offset] == genome[coordinate] else -MISMATCH_COST
        if score > best or (score == best and bases[offset] == UNKNOWN):
            matching, best = count, score
        offset, coordinate = offset + step, coordinate + step
    return matching, best


@kernel(allocates=False)
def score_read(data: Bytes, record: Row, bases: Bytes, genome: Bytes, running: Ints) -> tuple[int, int, int, int, int]:
    """As `score_cigar`, but the stretch runs on through clipped bases that match."""
    score, begin, end, low, high = score_cigar(data, record, bases, genome, running[:0])
    if record.cigar_count == 1 or not score:
        return score, begin, end, low, high
    before, gained = matching_clip(bases, genome, begin - 1, low - 1, -1) if low == record.start else (0, 0)
    after, more = matching_clip(bases, genome, end, high, 1) if high == record.start + record.span else (0, 0)
    return score + gained + more, begin - before, end + after, low - before, high + after
