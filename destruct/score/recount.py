"""Go back to the inputs at each break-end, and realign the reads that the scan took for normal."""

from typing import NamedTuple

import numpy as np

from destruct.align.posterior import length_score
from destruct.align.sequence import copy_strand
from destruct.formats.bam_fields import MAX_READ_LENGTH, Lookups, copy_bases, name_hash
from destruct.formats.reference import Reference
from destruct.model.arrays import Bytes, Floats, Ints, Row, Rows, as_record, join_rows, ranges, run_starts, take_rows
from destruct.model.library import LibraryTables
from destruct.model.records import DUPLICATE, MATE_REVERSE, PAIRED, REVERSE
from destruct.resolve.allele import VARIANT, Alleles, forget_alleles, judge, make_alleles
from destruct.resolve.candidates import Candidates
from destruct.resolve.choose import Resolved
from destruct.resolve.realign import is_sampled
from destruct.resolve.support import SUPPORT, describe_support
from destruct.runtime.kernel import kernel
from destruct.runtime.stored import Stored
from destruct.scan.cigar import outline, score_cigar
from destruct.scan.describe import Scratch, is_placed, make_scratch, mate_is_placed
from destruct.scan.stage import InputScan
from destruct.scan.sweep import NOT_PRIMARY, Plan, library_of
from destruct.settings.core import CallSettings, ResolveSettings

SPANNING, SPLIT, VARIANT_READ = range(3)

# A read's vote at one end (`2 * junction + end`). The two starts identify its fragment's duplicates.
_VOTE = np.dtype([("name", np.uint64)] + [(name, np.int64) for name in ("end", "kind", "first_start", "last_start")])

_LEAST_OVERHANG = 20  # of a pair on each side of a break, as a variant pair needs to be aligned there


class Recount(NamedTuple):
    reference: Floats  # [end, SPANNING or SPLIT]
    support: Rows  # of SUPPORT: variant fragments that only a few bases give away


def recount(
    ends: Ints,
    resolved: Stored[Resolved],
    scanned: InputScan,
    reference: Reference,
    model: LibraryTables,
    settings: CallSettings,
) -> Recount:
    """`ends` are in the order of the reference."""
    junctions, support, _, _ = resolved.load()
    rows, totals = junctions.rows[ends >> 1], scanned.totals.load()
    longest = int(scanned.plan.library_longest.max()) * 9 // 8
    places = np.abs(np.where(ends & 1, rows["far"], rows["near"]))
    slack = rows["homology"] + rows["slack"]
    windows = np.column_stack((places - slack - min(longest, MAX_READ_LENGTH), places + slack + longest))
    depths = np.array([totals.depth.mean(place - longest, place + longest) for place in places.tolist()])
    shares = np.minimum(settings.resolve.max_fragments / np.maximum(depths, 1), 1)
    places_in_hand = ends, shares, junctions, reference.genome.bases
    libraries = scanned.alignments.lookups, scanned.plan, scanned.first_library, model
    fixed = *places_in_hand, *libraries, settings.scan.min_clip, as_record(settings.resolve)
    scratch = make_scratch(), make_alleles(int(model.rows["longest"].max()), rows)
    all_votes, all_found = [], []
    for data, records in scanned.alignments.fetch(windows, totals.landmarks, lean=True):
        order = np.argsort(records["start"], kind="stable")
        bounds = np.searchsorted(records["start"][order], windows)
        room = int(np.diff(bounds).sum())
        votes, found = np.empty(room, _VOTE), np.empty(room, SUPPORT)
        voted, count = _vote(*(data, records, order, bounds, *fixed, *scratch, votes, found))
        all_votes.append(join_rows([votes[:voted]], _VOTE))
        all_found.append(join_rows([found[:count]], SUPPORT))
    starts = np.searchsorted(support["candidate"], np.column_stack((ends >> 1, (ends >> 1) + 1)))
    votes = _one_for_each_fragment(join_rows(all_votes, _VOTE), support, starts, settings.scan.find_duplicates)
    counts = np.bincount(2 * votes["end"] + votes["kind"], minlength=2 * len(ends)).reshape(-1, 2)
    return Recount(counts / shares[:, None], join_rows(all_found, SUPPORT))


def _one_for_each_fragment(votes: Rows, support: Rows, starts: Ints, find_duplicates: bool) -> Rows:
    """The votes for the reference, without the fragments that support the variant, and without their duplicates."""
    known = ranges(starts[:, 0], starts[:, 1])
    keys = np.repeat(np.arange(len(starts), dtype=np.uint64), starts[:, 1] - starts[:, 0]) + support["name"][known]
    votes["kind"][np.isin(votes["end"].astype(np.uint64) + votes["name"], keys)] = VARIANT_READ
    columns = ("end", "first_start", "last_start") if find_duplicates else ("end", "name")
    votes = take_rows(votes, np.lexsort((-votes["kind"], *(votes[name] for name in columns[::-1]))))
    votes = take_rows(votes, run_starts(*(votes[name] for name in columns))[:-1])
    return take_rows(votes, votes["kind"] != VARIANT_READ)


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
def _vote(
    data: Bytes,
    records: Rows,
    order: Ints,
    bounds: Ints,
    ends: Ints,
    shares: Floats,
    junctions: Candidates,
    genome: Bytes,
    lookups: Lookups,
    plan: Plan,
    first_library: int,
    model: LibraryTables,
    min_clip: int,
    settings: ResolveSettings,
    scratch: Scratch,
    alleles: Alleles,
    votes: Rows,
    found: Rows,
) -> tuple[int, int]:
    voted = count = 0
    for place in range(len(ends)):
        junction, is_far = junctions.rows[ends[place] >> 1], ends[place] & 1 == 1
        end = junction.far + junction.homology if is_far else junction.near
        # On the forward strand, the break follows one of the bases from `low` to `high`.
        low, high = (end - junction.homology, end) if end > 0 else (-end - 1, junction.homology - end - 1)
        duplication = junction.near > 0 > junction.far and -junction.far <= junction.near
        forget_alleles(alleles)
        for index in order[bounds[place, 0] : bounds[place, 1]]:
            record = records[index]
            last = record.start + record.span - 1
            if last < low - min_clip or record.flag & (NOT_PRIMARY | DUPLICATE) or not is_placed(record):
                continue
            own = library_of(data, record, lookups, plan)
            library, name = first_library + own, name_hash(data, record)
            length_scores = model.length_score[library]
            span = _pair_span(record, plan.library_outward[own], model.rows[library].longest)
            if not is_sampled(name, shares[place]):
                continue
            kind = -1
            if span > 0 and record.mate_start <= low - _LEAST_OVERHANG and last > high + _LEAST_OVERHANG:
                tells = _pair_tells(junction, record, span, length_scores, settings.min_gain)
                kind = SPANNING if tells else -1
            if record.start <= high + min_clip and record.length and not junction.slack:
                length = copy_bases(data, record, genome, scratch.bases)
                score, _, _, begin, stop = score_cigar(data, record, scratch.bases[:length], genome, scratch.running)
                copy_strand(scratch.bases[:length], (end < 0) != is_far, alleles.reads[0])
                plain = score, score, 0
                verdict = judge(
                    alleles,
                    genome,
                    junction,
                    junctions.inserted,
                    (length, 0),
                    length_scores,
                    plain,
                    settings.min_gain,
                    settings,
                )
                if verdict[0] >= settings.min_gain:
                    kind = VARIANT_READ
                    if span >= 0 and max(outline(data, record)) < min_clip:  # the others have been judged already
                        row = found[count]
                        describe_support(alleles, verdict, model, library, row)
                        row.name, row.candidate, row.fragment = name, ends[place] >> 1, -1
                        row.weight, row.copies, row.mate_score = 1 / shares[place], 1, length
                        count += 1
                elif begin <= low - settings.min_gain and stop > high + settings.min_gain:
                    # A duplicated copy keeps the reference at both its ends, so no read there can tell.
                    preference = score - alleles.fits[VARIANT, 0].score
                    kind = SPLIT if preference >= settings.min_gain or (duplication and preference >= 0) else kind
            if kind >= 0:
                vote, mate_start = votes[voted], record.mate_start if record.flag & PAIRED else last
                vote.name, vote.end, vote.kind = name, place, kind
                vote.first_start, vote.last_start = min(record.start, mate_start), max(record.start, mate_start)
                voted += 1
    return voted, count
