"""Bring mates together as fragments, and count duplicates once."""

from bisect import bisect_left
from collections.abc import Sequence

import numpy as np

from destruct.model.arrays import Bytes, Ints, Row, Rows, run_starts
from destruct.model.evidence import CLIPPED, DISCORDANT, RAGGED, Fragments
from destruct.model.records import DUPLICATE, FIRST
from destruct.runtime.kernel import kernel
from destruct.runtime.stored import Stored
from destruct.scan.reads import Reads, join_reads, mates_of, take_reads
from destruct.scan.units import Scanned
from destruct.settings.scan import ScanSettings

_CHANCE_MATCH = 3  # bases by which an alignment may run into an adapter
_DUPLICATE_BASES = 12  # of a read without a place, which stand for its place


def collect_fragments(
    units: Sequence[Stored[Scanned]],
    low: int,
    high: int,
    first_library: int,
    library_longest: Ints,
    settings: ScanSettings,
) -> Fragments:
    """One input's abnormal fragments whose home is in a range, in an order that depends only on the reads."""
    reads = join_reads([_at_home(unit.load().reads, low, high) for unit in units])
    rows, mate = reads.rows, mates_of(reads.rows)
    first = np.flatnonzero((mate < 0) | (rows["flag"] & FIRST != 0))
    second = mate[first]
    keys = np.zeros((2, len(first)), np.int64)
    _review(rows, reads.bases, first, second, library_longest, settings.min_clip, keys)
    abnormal = (rows["reasons"][first] != 0) | ((second >= 0) & (rows["reasons"][second] != 0))
    first, second, keys = first[abnormal], second[abnormal], keys[:, abnormal]

    marked, name = rows["flag"][first] & DUPLICATE != 0, rows["name"][first]
    length = rows["length"][first].astype(np.int64) + np.where(second >= 0, rows["length"][second], 0)
    order = np.lexsort((name, -length, marked, keys[1], keys[0]))
    starts = run_starts(*keys[:, order]) if settings.find_duplicates else np.arange(len(order) + 1)
    chosen, copies = order[starts[:-1]], np.diff(starts)
    rows["copies"][first[chosen]] = np.minimum(copies, np.iinfo(np.int16).max)
    chosen = chosen[~marked[chosen]]
    chosen = chosen[np.lexsort((name[chosen], rows["home"][first[chosen]]))]

    fragments = Fragments(*take_reads(reads, np.column_stack((first[chosen], second[chosen])).ravel()))
    if not settings.find_duplicates:
        fragments.reads["molecule"] = fragments.reads["name"].astype(np.uint32)
    fragments.reads["library"] = np.repeat(fragments.reads["library"][::2] + first_library, 2)
    return fragments


def _at_home(reads: Reads, low: int, high: int) -> Reads:
    homes = reads.rows["home"]
    return take_reads(reads, np.arange(bisect_left(homes, low), bisect_left(homes, high)))


@kernel(allocates=False)
def _review(
    rows: Rows, bases: Bytes, first: Ints, second: Ints, library_longest: Ints, min_clip: int, keys: Ints
) -> None:
    """Judge each pair with both reads in hand, and write the two keys that its duplicates share."""
    for fragment in range(len(first)):
        one, two = rows[first[fragment]], rows[max(second[fragment], 0)]
        ends = _end_key(one, bases), _end_key(two, bases) if second[fragment] >= 0 else one.mate
        keys[0, fragment], keys[1, fragment] = min(ends), max(ends)
        if second[fragment] < 0 or not one.primary.head or not two.primary.head:
            continue
        length = 1 - one.primary.head - two.primary.head
        concordant = 0 < length <= library_longest[one.library]
        whole = length + one.primary.begin + two.primary.begin
        # What follows the mate's first base is adapter, of whatever kind, if neither alignment goes on past it.
        short = (
            concordant and whole - length < min_clip and max(one.primary.end, two.primary.end) <= whole + _CHANCE_MATCH
        )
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
    for i in range(min(_DUPLICATE_BASES, row.length)):
        kmer = kmer << 3 | bases[row.bases_at + i]
    return kmer
