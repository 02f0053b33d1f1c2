"""Find the places of a fragment's two reads: seed, extend, and look for each within reach of the other."""

from typing import NamedTuple

import numpy as np

from destruct.align.banded import TABLE_ROOM
from destruct.align.extend import MATE_SEED, extend, search_window, ungapped_extent
from destruct.align.posterior import fragment_length
from destruct.align.rules import (
    MANY_ANCHORS,
    MANY_LINKS,
    MANY_PLACEMENTS,
    MATE_SEARCH,
    SEEDING,
    SHORT_FRAGMENT,
    WEAK_LINK,
    WEAK_PLACEMENT,
)
from destruct.align.seeds import SeedHits, seed_start
from destruct.align.sequence import best_stretch, copy_strand, fetch, kmer_at
from destruct.formats.bam.fields import MAX_READ_LENGTH
from destruct.model.arrays import Bools, Bytes, Floats, Int32s, Ints, Row, Rows
from destruct.model.evidence import OTHER_PLACES
from destruct.model.scoring import BAND
from destruct.runtime.kernel import kernel
from destruct.settings.align import AlignSettings

SEEDS_PER_READ, SLOTS, LEAST_READ = SEEDING.seeds, MANY_PLACEMENTS.most, SHORT_FRAGMENT.least
HINTS = 1 + 2 * OTHER_PLACES

# The rules that `Work.applied` counts, and their places in it.
COUNTED = (WEAK_PLACEMENT, MANY_PLACEMENTS, MANY_ANCHORS, MANY_LINKS, WEAK_LINK)
WEAK_PLACES, CROWDED_READS, CAPPED_ANCHORS, CAPPED_LINKS, WEAK_LINKS = range(len(COUNTED))

_SEEDED_SLOTS, _RESCUING_SLOTS, _DIAGONALS = MANY_PLACEMENTS.seeded, MATE_SEARCH.placements, MATE_SEARCH.diagonals
_STRATUM, _ALIGNER_BONUS = WEAK_PLACEMENT.margin, WEAK_PLACEMENT.aligner_bonus
_UNKNOWN_QUALITY = 255


class Work(NamedTuple):
    """One fragment's state. The first index is the read's side (0 or 1), and the second its place's slot."""

    strands: Bytes  # [side, as read or reverse-complemented, base]
    lengths: Ints
    counts: Ints
    starts: Ints
    scores: Ints  # of the best prefix
    extents: Ints  # its length; 0 marks a place taken on the aligner's word, which has no profile
    profiles: Int32s
    diagonals: Ints  # where the other read's reverse complement may begin, downstream of this place
    diagonal_counts: Ints  # -1 until searched
    mate_scores: Ints  # the other read's best ungapped score there
    likelihoods: Floats
    posteriors: Floats
    suffix: Int32s
    hints: Ints
    window: Bytes
    kmers: Int32s
    table_row: Bytes
    crowded: Bools  # whether a place was left out for want of a slot
    applied: Ints  # how often each rule of COUNTED has applied, over all fragments


def make_work(longest: int) -> Work:
    room, window = MAX_READ_LENGTH + 1, longest + 3 * MAX_READ_LENGTH

    def by_slot(*more: int, dtype: type = np.int64) -> np.ndarray:
        return np.zeros((2, SLOTS, *more), dtype)

    return Work(
        strands=np.zeros((2, 2, room), np.uint8),
        lengths=np.zeros(2, np.int64),
        counts=np.zeros(2, np.int64),
        starts=by_slot(),
        scores=by_slot(),
        extents=by_slot(),
        profiles=by_slot(2, room, dtype=np.int32),
        diagonals=by_slot(_DIAGONALS),
        diagonal_counts=by_slot(),
        mate_scores=by_slot(),
        likelihoods=by_slot(dtype=np.float64),
        posteriors=by_slot(dtype=np.float64),
        suffix=np.zeros((2, room), np.int32),
        hints=np.zeros(HINTS, np.int64),
        window=np.zeros(window, np.uint8),
        kmers=np.zeros(window, np.int32),
        table_row=np.zeros(TABLE_ROOM, np.uint8),
        crowded=np.zeros(2, np.bool_),
        applied=np.zeros(len(COUNTED), np.int64),
    )


@kernel(allocates=False)
def source_of(reads: Rows, fragment: int, side: int) -> tuple[int, bool]:
    """Which read stands on this side, and whether it is turned round.

    A read without a usable mate is paired with its own reverse complement, so that its 3' end is seeded too.
    """
    if min(reads[2 * fragment].length, reads[2 * fragment + 1].length) >= LEAST_READ:
        return 2 * fragment + side, False
    return 2 * fragment + (reads[2 * fragment].length < LEAST_READ), side == 1


@kernel(allocates=False)
def _list_hints(row: Row, turned: bool, trusted: int, hints: Ints) -> tuple[int, bool]:
    """Where the aligner's placements put the first base; and whether one is sure and reaches it."""
    count, sure = 0, False
    for i in range(1 + OTHER_PLACES):
        piece = row.primary if i == 0 else row.supplementary[i - 1]
        if piece.head:
            clipped = row.length - piece.end if turned else piece.begin
            hints[count] = (1 - piece.head - piece.span if turned else piece.head) - clipped
            sure |= clipped <= 0 and trusted <= piece.mapping_quality < _UNKNOWN_QUALITY
            count += 1
    for i in range(OTHER_PLACES):
        if row.alternatives[i]:
            hints[count] = 1 - row.alternatives[i] - row.length if turned else row.alternatives[i]
            count += 1
    return count, sure


@kernel(allocates=False)
def list_seeds(reads: Rows, bases: Bytes, settings: AlignSettings, hints: Ints, strand: Bytes, kmers: Ints) -> None:
    """Fill `kmers[(2 * fragment + side) * SEEDS_PER_READ + seed]`."""
    for place in range(len(reads)):
        read, turned = source_of(reads, place >> 1, place & 1)
        row = reads[read]
        wanted = settings.genome_wide and not _list_hints(row, turned, settings.trusted_mapping_quality, hints)[1]
        length = row.length if wanted else 0
        copy_strand(bases[row.bases_at : row.bases_at + length], turned, strand)
        for seed in range(SEEDS_PER_READ):
            kmer = kmer_at(strand[:length], seed * settings.seed_length, settings.seed_length)
            kmers[place * SEEDS_PER_READ + seed] = kmer


@kernel(allocates=False)
def _slot_of(work: Work, side: int, start: int) -> int:
    for slot in range(work.counts[side]):
        if work.starts[side, slot] == start:
            return slot
    return -1


@kernel(allocates=False)
def _screen(work: Work, genome: Bytes, side: int, start: int, bonus: int) -> None:
    """Keep a start if it is among the best so far without gaps."""
    if _slot_of(work, side, start) >= 0:
        return
    length = work.lengths[side]
    fetch(genome, start, work.window[:length])
    score = ungapped_extent(work.strands[side, 0, :length], work.window)[0] + bonus
    slot = min(work.counts[side], _SEEDED_SLOTS)
    work.counts[side] = min(slot + 1, _SEEDED_SLOTS)
    work.crowded[side] |= slot == _SEEDED_SLOTS
    while slot > 0 and work.scores[side, slot - 1] < score:
        work.starts[side, slot], work.scores[side, slot] = work.starts[side, slot - 1], work.scores[side, slot - 1]
        slot -= 1
    work.starts[side, slot], work.scores[side, slot] = start, score


@kernel(allocates=False)
def _add_place(work: Work, genome: Bytes, side: int, start: int, least_score: int) -> None:
    slot = work.counts[side]
    if _slot_of(work, side, start) >= 0:
        return
    if slot == SLOTS:
        work.crowded[side] = True
        return
    profile = work.profiles[side, slot]
    best_elsewhere = 0
    for other in range(slot):
        best_elsewhere = max(best_elsewhere, work.scores[side, other])
    extent = extend(
        work.strands[side, 0, : work.lengths[side]], genome, start, best_elsewhere, work.window, work.table_row, profile
    )
    if profile[0, extent] < least_score:
        return
    # Starts a few bases apart, joined by a gap, are one place.
    for other in range(slot):
        if abs(work.starts[side, other] - start) <= BAND and work.scores[side, other] >= profile[0, extent]:
            return
    work.starts[side, slot], work.scores[side, slot], work.extents[side, slot] = start, profile[0, extent], extent
    work.diagonal_counts[side, slot], work.mate_scores[side, slot] = -1, 0
    work.counts[side] += 1


@kernel(allocates=False)
def seed_and_extend(
    work: Work,
    genome: Bytes,
    row: Row,
    read: Bytes,
    turned: bool,
    side: int,
    hits: SeedHits,
    first_seed: int,
    settings: AlignSettings,
) -> None:
    work.lengths[side], work.counts[side], work.crowded[side] = len(read), 0, False
    copy_strand(read, turned, work.strands[side, 0])
    copy_strand(read, not turned, work.strands[side, 1])
    for hint in range(_list_hints(row, turned, 0, work.hints)[0]):
        _screen(work, genome, side, work.hints[hint], _ALIGNER_BONUS)
    for seed in range(SEEDS_PER_READ):
        entry = abs(hits.seed_entry[first_seed + seed])
        for hit in range(hits.entry_first[entry], hits.entry_first[entry + 1]):
            _screen(work, genome, side, seed_start(hits, first_seed + seed, hit) - seed * hits.length, 0)
    screened, least = work.counts[side], work.scores[side, 0] - _STRATUM
    primary = work.hints[0] if row.primary.head else 0
    work.counts[side] = 0
    for slot in range(screened):
        if work.scores[side, slot] >= least:
            _add_place(work, genome, side, work.starts[side, slot], settings.min_prefix_score)
        elif work.starts[side, slot] != primary:
            work.applied[WEAK_PLACES] += 1
    if primary:  # it may hold an early gap, which the screen cannot see past
        _add_place(work, genome, side, primary, settings.min_prefix_score)


@kernel(allocates=False)
def trust_aligner(work: Work, row: Row, side: int) -> None:
    """For a read whose 5' end has no place, such as one that starts in inserted sequence."""
    if work.counts[side] == 0 and row.primary.head:
        work.starts[side, 0], work.scores[side, 0] = row.primary.head - row.primary.begin, row.score
        work.extents[side, 0], work.diagonal_counts[side, 0], work.mate_scores[side, 0] = 0, -1, 0
        work.counts[side] = 1


@kernel(allocates=False)
def search_mate(work: Work, genome: Bytes, side: int, slot: int, longest: int) -> None:
    """Seed the other read, from its 3' end, in the window downstream of a place."""
    if work.diagonal_counts[side, slot] >= 0:
        return
    query = work.strands[1 - side, 1, : work.lengths[1 - side]]
    window, diagonals = work.window[: longest + BAND + MATE_SEED], work.diagonals[side, slot]
    origin = work.starts[side, slot] - BAND
    fetch(genome, origin, window)
    count = search_window(query, window, work.kmers, diagonals)
    for i in range(count):
        work.mate_scores[side, slot] = max(work.mate_scores[side, slot], best_stretch(query, window, diagonals[i])[0])
        diagonals[i] += origin
    work.diagonal_counts[side, slot] = count


@kernel(allocates=False)
def rescue_mates(work: Work, genome: Bytes, side: int, longest: int, settings: AlignSettings) -> None:
    """Give the other read the concordant places that its seeds missed, unless it has a whole one."""
    mate, length = 1 - side, work.lengths[1 - side]
    for slot in range(min(work.counts[side], _RESCUING_SLOTS)):
        settled = False
        for other in range(work.counts[mate]):
            concordant = 0 < fragment_length(work.starts[side, slot], work.starts[mate, other]) <= longest
            settled |= concordant and work.scores[mate, other] > length - settings.min_split_gain
        if not settled:
            search_mate(work, genome, side, slot, longest)
            for i in range(work.diagonal_counts[side, slot]):
                _add_place(work, genome, mate, 1 - work.diagonals[side, slot, i] - length, settings.min_prefix_score)


@kernel(allocates=False)
def align_unmapped(work: Work, genome: Bytes, side: int, row: Row, least_score: int) -> None:
    """Give an unmapped read its best local alignment near its mate, as an aligner that clips would have."""
    mate, query = 1 - side, work.strands[side, 1, : work.lengths[side]]
    best = least_score - 1
    for i in range(work.diagonal_counts[mate, 0] if work.counts[mate] else 0):
        diagonal = work.diagonals[mate, 0, i]
        fetch(genome, diagonal, work.window[: len(query)])
        score, begin, end = best_stretch(query, work.window, 0)
        if score > best:
            piece, best = row.primary, score
            piece.head, piece.span, piece.begin, piece.end = (
                1 - diagonal - end,
                end - begin,
                len(query) - end,
                len(query) - begin,
            )
