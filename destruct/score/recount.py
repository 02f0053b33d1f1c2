"""Go back to the inputs at each break-end, and realign the reads that the scan took for normal."""

from typing import NamedTuple

import numpy as np

from destruct.formats.bam.fields import MAX_READ_LENGTH
from destruct.formats.fasta.reference import Reference
from destruct.model.arrays import (
    Floats,
    Hashes,
    Ints,
    Rows,
    as_record,
    join_rows,
    offsets,
    run_starts,
    slice_by,
    take_rows,
)
from destruct.model.library import LibraryTables
from destruct.model.sorting import sort_order
from destruct.resolve.allele import make_alleles
from destruct.resolve.choose import Resolved
from destruct.resolve.support import SUPPORT
from destruct.runtime.stored import Stored
from destruct.scan.describe import make_scratch
from destruct.scan.molecules import corrected_umis
from destruct.scan.plan import BY_UMI
from destruct.scan.rules import DEEP_END
from destruct.scan.stage import InputScan
from destruct.score.votes import VARIANT_READ, VOTE, Ends, Libraries, vote
from destruct.settings.core import CallSettings

_FIRST_ROOM = 1 << 12


class Recount(NamedTuple):
    reference: Floats  # [end, SPANNING or SPLIT]
    support: Rows  # of SUPPORT: variant fragments that only a few bases give away
    subsampled: int  # ends
    reads: Ints  # those asked; those that were uninformative, of a molecule counted already, or variant; those left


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
    has_umis = bool((scanned.plan.library_molecules == BY_UMI).any())
    most = settings.resolve.max_fragments * (DEEP_END.umi_copies if has_umis else 1)
    shares = np.minimum(most / np.maximum(depths, 1), 1)
    libraries = Libraries(scanned.alignments.lookups, scanned.plan, scanned.first_library, model)
    fixed = (
        Ends(ends, shares, windows, junctions, *_variant_names(support, ends >> 1)),
        reference.genome.bases,
        libraries,
        settings.scan.min_clip,
        as_record(settings.resolve),
    )
    scratch, alleles = make_scratch(), make_alleles(int(model.rows["longest"].max()), rows)
    votes, found = np.zeros(_FIRST_ROOM, VOTE), np.zeros(_FIRST_ROOM, SUPPORT)
    voted = count = asked = 0
    for batch in scanned.alignments.fetch(windows, totals.landmarks, lean=not has_umis):
        while True:
            more = vote(batch, *fixed, scratch, alleles, votes[voted:], found[count:])
            if voted + more[0] < len(votes) and count + more[1] < len(found):
                break
            votes, found = _with_room(votes, voted + more[0]), _with_room(found, count + more[1])
        voted, count, asked = voted + more[0], count + more[1], asked + more[2]
    votes = votes[:voted]
    if has_umis:
        votes["molecule"] = corrected_umis(votes["molecule"], votes["end"], votes["place"])
    distinct = _strongest(_strongest(votes, "end", "place", "molecule"), "end", "name")
    kept = take_rows(distinct, distinct["kind"] != VARIANT_READ)
    counts = np.bincount(2 * kept["end"] + kept["kind"], minlength=2 * len(ends)).reshape(-1, 2)
    reads = np.array([asked, asked - voted, voted - len(distinct), len(distinct) - len(kept), len(kept)])
    return Recount(counts / shares[:, None], found[:count], int((shares < 1).sum()), reads)


def _with_room(rows: Rows, length: int) -> Rows:
    """A row is always left spare, for the kernel to overflow into."""
    return rows if len(rows) > length else join_rows([rows, np.zeros(length, rows.dtype)], rows.dtype)


def _variant_names(support: Rows, junctions: Ints) -> tuple[Hashes, Ints]:
    """For `Ends`; `junctions` has that of each end."""
    names = [np.sort(slice_by(support, "candidate", each, each + 1)["name"]) for each in junctions.tolist()]
    return np.concatenate(names), offsets(np.array([len(each) for each in names]))


def _strongest(votes: Rows, *columns: str) -> Rows:
    """One of the votes that agree in these columns: for the variant if any is, and else split if any is."""
    votes = take_rows(votes, sort_order(*(votes[name] for name in columns), -votes["kind"]))
    return take_rows(votes, run_starts(*(votes[name] for name in columns))[:-1])
