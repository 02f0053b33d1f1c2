"""Go back to the inputs at each break-end, and realign the reads that the scan took for normal."""

from typing import NamedTuple

import numpy as np

from destruct.formats.bam.fields import MAX_READ_LENGTH
from destruct.formats.fasta.reference import Reference
from destruct.model.arrays import Floats, Ints, Rows, as_record, join_rows, ranges, run_starts, take_rows
from destruct.model.library import LibraryTables
from destruct.resolve.allele import make_alleles
from destruct.resolve.choose import Resolved
from destruct.resolve.support import SUPPORT
from destruct.runtime.stored import Stored
from destruct.scan.describe import make_scratch
from destruct.scan.stage import InputScan
from destruct.score.votes import VARIANT_READ, VOTE, Ends, Libraries, vote
from destruct.settings.core import CallSettings

_FIRST_ROOM = 1 << 12


class Recount(NamedTuple):
    reference: Floats  # [end, SPANNING or SPLIT]
    support: Rows  # of SUPPORT: variant fragments that only a few bases give away
    subsampled: int  # ends


def recount(
    ends: Ints,
    resolved: Stored[Resolved],
    scanned: InputScan,
    reference: Reference,
    model: LibraryTables,
    settings: CallSettings,
) -> Recount:
    """`ends` are in the order of the reference."""
    chosen = resolved.load()
    junctions, support = chosen.junctions, chosen.support
    rows, totals = junctions.rows[ends >> 1], scanned.totals.load()
    longest = int(scanned.plan.library_longest.max()) * 9 // 8
    places = np.abs(np.where(ends & 1, rows["far"], rows["near"]))
    slack = rows["homology"] + rows["slack"]
    windows = np.column_stack((places - slack - min(longest, MAX_READ_LENGTH), places + slack + longest))
    depths = np.array([totals.depth.mean(place - longest, place + longest) for place in places.tolist()])
    shares = np.minimum(settings.resolve.max_fragments / np.maximum(depths, 1), 1)
    libraries = Libraries(scanned.alignments.lookups, scanned.plan, scanned.first_library, model)
    fixed = (
        Ends(ends, shares, windows, junctions),
        reference.genome.bases,
        libraries,
        settings.scan.min_clip,
        as_record(settings.resolve),
    )
    scratch, alleles = make_scratch(), make_alleles(int(model.rows["longest"].max()), rows)
    votes, found, voted, count = np.zeros(_FIRST_ROOM, VOTE), np.zeros(_FIRST_ROOM, SUPPORT), 0, 0
    for batch in scanned.alignments.fetch(windows, totals.landmarks, lean=True):
        while True:
            more = vote(batch, *fixed, scratch, alleles, votes[voted:], found[count:])
            if voted + more[0] < len(votes) and count + more[1] < len(found):
                break
            votes, found = _with_room(votes, voted + more[0]), _with_room(found, count + more[1])
        voted, count = voted + more[0], count + more[1]
    starts = np.searchsorted(support["candidate"], np.column_stack((ends >> 1, (ends >> 1) + 1)))
    votes = _one_for_each_fragment(votes[:voted], support, starts, settings.scan.find_duplicates)
    counts = np.bincount(2 * votes["end"] + votes["kind"], minlength=2 * len(ends)).reshape(-1, 2)
    return Recount(counts / shares[:, None], found[:count], int((shares < 1).sum()))


def _with_room(rows: Rows, length: int) -> Rows:
    """A row is always left spare, for the kernel to overflow into."""
    return rows if len(rows) > length else join_rows([rows, np.zeros(length, rows.dtype)], rows.dtype)


def _one_for_each_fragment(votes: Rows, support: Rows, starts: Ints, find_duplicates: bool) -> Rows:
    """The votes for the reference, without the fragments that support the variant, and without their duplicates."""
    known = ranges(starts[:, 0], starts[:, 1])
    keys = np.repeat(np.arange(len(starts), dtype=np.uint64), starts[:, 1] - starts[:, 0]) + support["name"][known]
    votes["kind"][np.isin(votes["end"].astype(np.uint64) + votes["name"], keys)] = VARIANT_READ
    columns = ("end", "first_start", "last_start") if find_duplicates else ("end", "name")
    votes = take_rows(votes, np.lexsort((-votes["kind"], *(votes[name] for name in columns[::-1]))))
    votes = take_rows(votes, run_starts(*(votes[name] for name in columns))[:-1])
    return take_rows(votes, votes["kind"] != VARIANT_READ)
