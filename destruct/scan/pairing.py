"""Bring mates together as fragments, and count duplicates once."""

from collections.abc import Sequence

import numpy as np

from destruct.formats.bam.fields import MAX_READ_LENGTH
from destruct.model.arrays import Bytes, Ints, Row, Rows, run_starts
from destruct.model.evidence import CLIPPED, DISCORDANT, RAGGED
from destruct.model.records import DUPLICATE, FIRST, PAIRED
from destruct.model.sorting import sort_order
from destruct.runtime.kernel import kernel
from destruct.runtime.stored import Stored
from destruct.scan.molecules import corrected_umis
from destruct.scan.packing import pack_reads
from destruct.scan.parts import Collected
from destruct.scan.plan import BY_UMI, Plan
from destruct.scan.reads import AS_MATE, ON_A_CLOSER_LOOK, join_reads, mates_of, own_reasons
from destruct.scan.rules import CONCORDANT_PAIR, DUPLICATE_FRAGMENT, MARKED_DUPLICATE, READ_THROUGH
from destruct.scan.units import Scanned

MARGIN = MAX_READ_LENGTH
_OVERRUN, _UNPLACED_BASES = READ_THROUGH.overrun, DUPLICATE_FRAGMENT.unplaced_bases


def collect_fragments(
    units: Sequence[Stored[Scanned]], low: int, high: int, first_library: int, plan: Plan, min_clip: int
) -> Collected:
    """One input's abnormal fragments whose home is in a range, in an order that depends only on the reads.

    Those within MARGIN of the range are looked at too, since a fragment's copies may be clipped otherwise than it is.
    """
    reads = join_reads([unit.load().reads_between(low - MARGIN, high + MARGIN) for unit in units])
    rows, mate = reads.rows, mates_of(reads.rows)
    first = np.flatnonzero((mate < 0) | (rows["flag"] & FIRST != 0))
    before = _reasons(rows, first, mate[first])
    first, before = first[before != 0], before[before != 0]
    second, keys = mate[first], np.zeros((2, len(first)), np.int64)
    _review(rows, reads.bases, first, second, plan.library_longest, min_clip, keys)
    abnormal = _reasons(rows, first, second) != 0
    is_ours = (low <= rows["home"]) & (rows["home"] < high)
    entered, cleared = int(np.count_nonzero(is_ours[first])), before[~abnormal & is_ours[first]]
    first, second, keys = first[abnormal], second[abnormal], keys[:, abnormal]
    rows["reasons"] &= ~(AS_MATE | ON_A_CLOSER_LOOK)

    distinct = _distinct(rows, first, second, keys, plan)
    distinct = distinct[is_ours[first[distinct]]]
    chosen = distinct[rows["flag"][first[distinct]] & DUPLICATE == 0]
    removed = {
        CONCORDANT_PAIR.name: int((cleared == DISCORDANT).sum()),
        READ_THROUGH.name: int(np.count_nonzero(cleared & ~DISCORDANT)),
        DUPLICATE_FRAGMENT.name: int(np.count_nonzero(is_ours[first])) - len(distinct),
        MARKED_DUPLICATE.name: len(distinct) - len(chosen),
    }
    chosen = chosen[sort_order(rows["home"][first[chosen]], rows["name"][first[chosen]])]
    first, second = first[chosen], second[chosen]
    rows["library"] += first_library
    lacking = int(((rows["flag"][first] & PAIRED != 0) & (second < 0)).sum())
    return Collected(pack_reads(reads, np.column_stack((first, second)).ravel()), entered, removed, lacking)


def _reasons(rows: Rows, first: Ints, second: Ints) -> Ints:
    reasons = own_reasons(rows)
    return reasons[first] | np.where(second >= 0, reasons[second], 0)


def _distinct(rows: Rows, first: Ints, second: Ints, keys: Ints, plan: Plan) -> Ints:
    """One fragment for each molecule: unmarked if there is one, and the longest. It is told its number of copies."""
    molecule = rows["molecule"][first].astype(np.int64)
    with_umi = plan.library_molecules[rows["library"][first]] == BY_UMI
    molecule[with_umi] = corrected_umis(molecule[with_umi], *keys[:, with_umi])
    rows["molecule"][first] = molecule
    length = rows["length"][first].astype(np.int64) + np.where(second >= 0, rows["length"][second], 0)
    marked = rows["flag"][first] & DUPLICATE != 0
    order = sort_order(keys[0], keys[1], molecule, marked, -length, rows["name"][first])
    starts = run_starts(*keys[:, order], molecule[order])
    rows["copies"][first[order[starts[:-1]]]] = np.minimum(np.diff(starts), np.iinfo(np.int16).max)
    return order[starts[:-1]]


@kernel(allocates=False)
def _review(
    rows: Rows, bases: Bytes, first: Ints, second: Ints, library_longest: Ints, min_clip: int, keys: Ints
) -> None:
    """Judge each pair with both reads in hand, and write the two keys that its duplicates share."""
    for fragment in range(len(first)):
        one, two = rows[first[fragment]], rows[max(second[fragment], 0)]
        ends = _end_key(one, bases), _end_key(two, bases) if second[fragment] >= 0 else one.mate
        keys[0, fragment], keys[1, fragment] = min(ends), max(ends)
        if second[fragment] < 0 and (one.mate > 0 > one.primary.head or one.mate < 0 < one.primary.head):
            least = 0 if one.mate > 0 else -MAX_READ_LENGTH  # the left-hand read does not know where its mate ends
            if least < 1 - one.primary.head - one.mate <= library_longest[one.library]:
                one.reasons &= ~DISCORDANT
        if second[fragment] < 0 or not one.primary.head or not two.primary.head:
            continue
        length = 1 - one.primary.head - two.primary.head
        concordant = 0 < length <= library_longest[one.library]
        whole = length + one.primary.begin + two.primary.begin
        # What follows the mate's first base is adapter, of whatever kind, if neither alignment goes on past it.
        short = concordant and whole - length < min_clip and max(one.primary.end, two.primary.end) <= whole + _OVERRUN
        for row in (one, two):
            row.reasons = row.reasons & ~DISCORDANT if concordant else row.reasons | DISCORDANT
            if short and whole < row.length:
                row.length = max(whole, row.primary.end)
                row.reasons &= ~(CLIPPED | RAGGED) if row.length - row.primary.end < min_clip else -1


@kernel(allocates=False)
def _end_key(row: Row, bases: Bytes) -> int:
    """The place of a read's 5' end, clipped bases included; for an unplaced read, its first bases."""
    if row.primary.head:
        return row.primary.head - row.primary.begin
    kmer = 1
    for i in range(min(_UNPLACED_BASES, row.length)):
        kmer = kmer << 3 | bases[row.bases_at + i]
    return kmer
