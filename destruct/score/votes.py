"""Which allele each read at a break-end speaks for."""

from typing import NamedTuple

import numpy as np

from destruct.align.posterior import length_score
from destruct.formats.bam.fields import Lookups, copy_bases, find_hash, name_hash
from destruct.formats.memory import widen
from destruct.model.arrays import Bytes, Floats, Hashes, Ints, Row, Rows
from destruct.model.library import LibraryTables
from destruct.model.records import MATE_REVERSE, NOT_PRIMARY, PAIRED, REVERSE, RecordBatch
from destruct.model.scoring import MATCH_SCORE
from destruct.resolve.allele import VARIANT, Alleles, forget_alleles, hold_read, judge
from destruct.resolve.candidates import Candidates
from destruct.resolve.realign import is_sampled
from destruct.resolve.support import describe_support
from destruct.runtime.kernel import kernel
from destruct.scan.cigar import outline, score_read
from destruct.scan.describe import Scratch, is_placed, mate_is_placed
from destruct.scan.plan import Plan, is_marked, library_of, molecule_of
from destruct.scan.rules import UNINFORMATIVE
from destruct.settings.resolve import ResolveSettings

NO_VOTE, SPANNING, SPLIT, VARIANT_READ = range(-1, 3)

# A read's vote at one of the ends in hand. `place` is a hash of where its fragment lies, which its copies share.
VOTE = np.dtype([("name", np.uint64)] + [(name, np.int64) for name in ("end", "kind", "place", "molecule")])

_LEAST_OVERHANG = UNINFORMATIVE.overhang
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class Ends(NamedTuple):
    numbers: Ints  # 2 * junction, and 1 more for its far end
    shares: Floats  # of the fragments there that are looked at
    windows: Ints  # [end, 2]: where the reads that can vote start, half-open
    junctions: Candidates
    variant_names: Hashes  # by end, and sorted: those of the fragments that are known to support its junction
    variant_starts: Ints


class Libraries(NamedTuple):
    """How to find the model for a record of one input."""

    lookups: Lookups
    plan: Plan
    first: int
    model: LibraryTables


@kernel(allocates=False)
def _mixed(state: np.uint64, value: int) -> np.uint64:
    state = (state ^ np.uint64(value)) * _MULTIPLIER
    return (state ^ state >> np.uint64(32)) * _MULTIPLIER


@kernel(allocates=False)
def _place_of(record: Row) -> np.uint64:
    """The length is part of it since, where overlaps were clipped, a right-hand read starts where its mate ends."""
    other = record.mate_start if record.flag & PAIRED else record.start + record.span - 1
    starts = _mixed(_mixed(np.uint64(0), min(record.start, other)), max(record.start, other))
    return _mixed(starts, abs(widen(record.template_length)))


@kernel(allocates=False)
def _pair_span(record: Row, outward: bool, longest: int) -> int:
    """The length of a concordant pair if this is its right-hand read; 0 for the left-hand one; -1 if discordant."""
    if record.flag & PAIRED == 0:
        return 0
    reverse = record.flag & REVERSE != 0
    if not mate_is_placed(record) or reverse == (record.flag & MATE_REVERSE != 0):
        return -1
    if reverse == outward:
        return 0 if -record.span < record.mate_start - record.start < longest else -1
    length = record.start + record.span - record.mate_start
    return length if 0 < length <= longest else -1


@kernel(allocates=False)
def _pair_tells(junction: Row, record: Row, length: int, length_scores: Ints, min_gain: int) -> bool:
    """Whether a pair around a break cannot be variant, and a variant pair of its length would have been noticed."""
    ends = abs(junction.near), abs(junction.far)
    lost = -junction.far - junction.near - 1
    threshold = length_score(length_scores, length) - min_gain
    if junction.far and junction.inserted > abs(lost):
        return length_score(length_scores, length + junction.inserted) <= threshold
    if record.mate_start < min(ends) and max(ends) < record.start + record.span:
        return False
    same_strand = junction.near > 0 > junction.far
    return not same_strand or length_score(length_scores, length + lost - junction.inserted) <= threshold


@kernel(allocates=False)
def _break_range(junction: Row, is_far: bool) -> tuple[int, int, bool]:
    """On the forward strand the break follows one of these bases; and whether the allele runs against that strand."""
    end = junction.far + junction.homology if is_far else junction.near
    low = end - junction.homology if end > 0 else -end - 1
    return low, low + junction.homology, (end < 0) != is_far


@kernel(allocates=False)
def _read_vote(
    data: Bytes,
    record: Row,
    genome: Bytes,
    junctions: Candidates,
    end: int,
    length_scores: Ints,
    settings: ResolveSettings,
    scratch: Scratch,
    alleles: Alleles,
) -> tuple[int, tuple[int, int, bool]]:
    """Realign a read that lies over a break. Returns its vote, and the verdict of `judge`."""
    junction, margin = junctions.rows[end >> 1], settings.min_gain
    low, high, turned = _break_range(junction, end & 1 == 1)
    length = copy_bases(data, record, genome, scratch.bases)
    score, _, _, begin, stop = score_read(data, record, scratch.bases[:length], genome, scratch.running)
    # A duplicated copy keeps the reference at both its ends, so there a read need only fit it as well.
    needed = 0 if junction.near > 0 > junction.far and -junction.far <= junction.near else margin
    crosses, lost = begin <= low - margin and stop > high + margin, length * MATCH_SCORE - score
    # Most reads fit the reference so well that no fit to the variant could change their vote.
    if lost < margin and not crosses:
        return NO_VOTE, (0, 0, False)
    if lost == needed == 0:
        return SPLIT, (0, 0, False)
    hold_read(alleles, 0, scratch.bases[:length], turned)
    plain = score, score, 0
    verdict = judge(alleles, genome, junction, junctions.inserted, (length, 0), length_scores, plain, margin, settings)
    if verdict[0] >= margin:
        return VARIANT_READ, verdict
    return SPLIT if crosses and score - alleles.fits[VARIANT, 0].score >= needed else NO_VOTE, verdict


@kernel(allocates=False)
def vote(
    batch: RecordBatch,
    ends: Ends,
    genome: Bytes,
    libraries: Libraries,
    min_clip: int,
    settings: ResolveSettings,
    scratch: Scratch,
    alleles: Alleles,
    votes: Rows,
    found: Rows,
) -> tuple[int, int, int]:
    """Write the records' votes, and SUPPORT for variant ones.

    Returns both counts, even if there was no room, and the number of reads that were asked to vote.
    """
    (data, records), model = batch, libraries.model
    voted = count = asked = 0
    lowest, highest = len(genome), 0
    for record in records:
        lowest, highest = min(lowest, record.start), max(highest, record.start)
    for place in range(len(ends.numbers)):
        end, begin, stop = ends.numbers[place], ends.windows[place, 0], ends.windows[place, 1]
        if stop <= lowest or begin > highest:
            continue
        junction = ends.junctions.rows[end >> 1]
        low, high, _ = _break_range(junction, end & 1 == 1)
        known = ends.variant_names[ends.variant_starts[place] : ends.variant_starts[place + 1]]
        forget_alleles(alleles)
        for record in records:
            if not begin <= record.start < stop:
                continue
            last = record.start + record.span - 1
            if last < low - min_clip or record.flag & NOT_PRIMARY or not is_placed(record):
                continue
            if min(record.start, record.mate_start if record.flag & PAIRED else record.start) > high + min_clip:
                continue
            own = library_of(data, record, libraries.lookups, libraries.plan)
            molecule, fragment = molecule_of(data, record, libraries.plan, own), _place_of(record)
            # A molecule's copies are sampled together, or else it would have several chances.
            if is_marked(record, libraries.plan, own) or not is_sampled(_mixed(fragment, molecule), ends.shares[place]):
                continue
            name, asked = name_hash(data, record), asked + 1
            library, kind = libraries.first + own, NO_VOTE
            lengths = model.length_score[library]
            span = _pair_span(record, libraries.plan.library_outward[own], model.rows[library].longest)
            if find_hash(known, name) >= 0:
                kind = VARIANT_READ
            elif record.start <= high + min_clip and record.length and not junction.slack:
                kind, verdict = _read_vote(
                    data, record, genome, ends.junctions, end, lengths, settings, scratch, alleles
                )
                # Abnormal fragments have been judged already, with more to go on.
                if kind == VARIANT_READ and span >= 0 and max(outline(data, record)) < min_clip:
                    row, count = found[min(count, len(found) - 1)], count + 1
                    describe_support(alleles, verdict, model, library, row)
                    row.name, row.candidate, row.fragment, row.molecule = name, end >> 1, -1, molecule
                    row.weight, row.copies, row.mate_score = 1 / ends.shares[place], 1, record.length
            around = span > 0 and record.mate_start <= low - _LEAST_OVERHANG and last > high + _LEAST_OVERHANG
            if kind == NO_VOTE and around and _pair_tells(junction, record, span, lengths, settings.min_gain):
                kind = SPANNING
            if kind != NO_VOTE:
                cast = votes[min(voted, len(votes) - 1)]
                cast.name, cast.end, cast.kind = name, place, kind
                cast.place, cast.molecule = widen(fragment), molecule
                voted += 1
    return voted, count, asked
