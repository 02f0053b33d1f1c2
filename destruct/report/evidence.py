"""Find the reads of every fragment that a call counts, for evidence.bam."""

from collections.abc import Sequence

import numpy as np

from destruct.formats.alignments.reader import Unit
from destruct.formats.bam.evidence import Copies, copy_named, fragment_tags, join_copies, write_evidence_bam
from destruct.formats.bam.fields import MAX_READ_LENGTH
from destruct.formats.bed.regions import merge_intervals
from destruct.model.arrays import Hashes, Ints, Rows, join_rows, ranges, take_rows, within
from destruct.model.evidence import READ
from destruct.model.records import FIRST, NOWHERE, PAIRED, SECOND, SUPPLEMENTARY
from destruct.report.alleles import joined_support
from destruct.runtime.run import Run
from destruct.scan.stage import InputScan, Scan
from destruct.score.stage import Scored

_INTERVALS_PER_UNIT = 2000


def write_evidence(run: Run, scan: Scan, scored: Scored) -> int:
    """A fragment is written once for each call that counts it. Returns the number of records."""
    support, call = joined_support(scored.traces)
    sample = np.array([library.sample for library in scan.libraries])[support["library"]]
    ends = np.abs(np.array([trace.candidate[:2] for trace in scored.traces], np.int64).reshape(-1, 2))
    homology = np.array([trace.candidate.homology for trace in scored.traces], np.int64)
    parts, chosen, rows_of, first_fragment, copied = [], [], [], 0, 0
    for number, scanned in enumerate(scan.inputs):
        own = np.flatnonzero(sample == number)
        own = own[np.argsort(support["name"][own], kind="stable")]
        names, fragments = support["name"][own], support["fragment"][own].astype(np.int64)
        reads, count = _scanned_reads(scanned, np.unique(fragments) - first_fragment)
        # The fragments that the scan took for normal have a read at one of the call's ends.
        unscanned = np.unique(call[own[fragments < 0]])
        reach = MAX_READ_LENGTH + np.repeat(homology[unscanned], 2)
        near_ends = np.column_stack((ends[unscanned].ravel() - reach, ends[unscanned].ravel() + reach))
        copies = _find_reads(run, scanned, np.unique(names), np.concatenate((_around(_starts_of(reads)), near_ends)))
        low, high = (np.searchsorted(names, copies.rows["name"], side) for side in ("left", "right"))
        chosen.append(copied + np.repeat(np.arange(len(low)), high - low))
        rows_of.append(own[ranges(low, high)])
        parts.append(copies)
        first_fragment, copied = first_fragment + count, copied + len(low)

    call_set = scored.call_set
    names_of = [each.name for each in call_set.samples]
    kinds = np.column_stack((call, sample, support["split"], support["weight"]))
    kinds, kind_of = np.unique(kinds, axis=0, return_inverse=True)
    tags = [fragment_tags(call_set.calls[int(c)].name, names_of[int(s)], *rest) for c, s, *rest in kinds.tolist()]
    tags_of = kind_of.ravel()[np.concatenate(rows_of)]
    write_evidence_bam(
        run.staging, call_set.contigs, names_of, join_copies(parts), np.concatenate(chosen), tags, tags_of
    )
    return len(tags_of)


def _scanned_reads(scanned: InputScan, fragments: Ints) -> tuple[Rows, int]:
    """The scan's rows for those of these fragments that the input has, and how many it has in all."""
    found, first = [], 0
    for part in scanned.parts:
        reads = part.load().reads
        own = fragments[(fragments >= first) & (fragments < first + len(reads) // 2)] - first
        found.append(take_rows(reads, ranges(2 * own, 2 * own + 2)))
        first += len(reads) // 2
    return join_rows(found, READ), first


def _starts_of(reads: Rows) -> Ints:
    """Where the aligner put each read and its supplementary alignments."""
    pieces = np.concatenate((reads["primary"], reads["supplementary"].ravel()))
    starts = np.where(pieces["head"] < 0, 1 - pieces["head"] - pieces["span"], pieces["head"])
    return np.concatenate((reads["home"], np.abs(reads["mate"]), starts))


def _around(starts: Ints) -> Ints:
    """Intervals that begin early, as the scan may have cut a ragged end off an alignment."""
    starts = np.unique(starts[starts > 0])
    firsts = np.flatnonzero(np.diff(starts, prepend=-2 * MAX_READ_LENGTH) > MAX_READ_LENGTH)
    return np.column_stack((starts[firsts] - MAX_READ_LENGTH, np.maximum.reduceat(starts, firsts) + 1))


def _find_reads(run: Run, scanned: InputScan, names: Hashes, places: Ints) -> Copies:
    """Look where the reads are known to be, and then wherever those say that a missing mate is."""
    if not len(names):
        return join_copies([])
    intervals = merge_intervals((max(low, 0), high) for low, high in places.tolist())
    first = _fetch(run, scanned, names, intervals)
    reads = take_rows(first.rows, first.rows["flag"] & (PAIRED | SUPPLEMENTARY) == PAIRED)
    both = np.intersect1d(*(reads["name"][reads["flag"] & order != 0] for order in (FIRST, SECOND)))
    mates = reads["mate_start"][~np.isin(reads["name"], both)]
    further = [(start, start + 1) for start in np.unique(mates[(mates > 0) & ~within(mates, intervals)]).tolist()]
    units = scanned.alignments.unplaced_units() if (mates == NOWHERE).any() else []
    unplaced = run.map(copy_from_unit, [(scanned, unit, names) for unit in units])
    return join_copies([first, _fetch(run, scanned, names, further), *(each.load() for each in unplaced)])


def _fetch(run: Run, scanned: InputScan, names: Hashes, intervals: Sequence[tuple[int, int]]) -> Copies:
    firsts = range(0, len(intervals), _INTERVALS_PER_UNIT)
    jobs = [(scanned, np.array(intervals[first : first + _INTERVALS_PER_UNIT]), names) for first in firsts]
    return join_copies([each.load() for each in run.map(copy_from_intervals, jobs)])


def copy_from_intervals(scanned: InputScan, intervals: Ints, names: Hashes) -> Copies:
    return copy_named(scanned.alignments.fetch(intervals, scanned.landmarks), names)


def copy_from_unit(scanned: InputScan, unit: Unit, names: Hashes) -> Copies:
    return copy_named(scanned.alignments.read(unit), names)
