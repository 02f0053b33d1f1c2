"""Scan one share of an input."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from destruct.formats.alignments.reader import Alignments, Unit, join_landmarks
from destruct.formats.bam.fields import MAX_READ_LENGTH
from destruct.formats.fasta.reference import Reference
from destruct.model.arrays import Bytes, Int32s, Ints, as_record
from destruct.model.depth import BIN_SHIFT
from destruct.model.evidence import READ
from destruct.model.records import RecordBatch
from destruct.scan.describe import make_scratch
from destruct.scan.reads import Reads, join_reads, mates_of, take_reads
from destruct.scan.sweep import Plan, Tallies, gather, make_tallies, tally
from destruct.settings.scan import ScanSettings

_HASH_SLOTS = 1 << 18
_LENGTHS_TALLIED = 4  # times the longest concordant fragment
_LONGEST_SURVEYED = 50_000


class Scanned(NamedTuple):
    reads: Reads  # sorted by home
    tallies: Tallies
    first_bin: int
    bin_bases: Int32s  # depth from `first_bin` on
    landmarks: Ints


def bases_of(reference: Reference | None) -> Bytes:
    return reference.genome.bases if reference else np.zeros(0, np.uint8)


def unit_tallies(plan: Plan) -> Tallies:
    return make_tallies(len(plan.library_longest), _LENGTHS_TALLIED * int(plan.library_longest.max()))


def survey(alignments: Alignments, batches: Iterable[RecordBatch], plan: Plan, settings: ScanSettings) -> Tallies:
    """Tally some records, to learn what a concordant pair looks like."""
    tallies, scratch = make_tallies(len(plan.library_longest), _LONGEST_SURVEYED), make_scratch()
    fixed = bases_of(None), alignments.lookups, plan, as_record(settings)
    for data, records in batches:
        tally(data, records, *fixed, tallies, np.zeros(0, np.int32), scratch, np.empty(len(records), np.uint8))
    return tallies


def scan_unit(
    alignments: Alignments, unit: Unit, reference: Reference | None, plan: Plan, settings: ScanSettings
) -> Scanned:
    fixed = bases_of(reference), alignments.lookups, plan, as_record(settings)
    tallies = unit_tallies(plan)
    bin_bases = np.zeros((int(alignments.contigs.starts[-1]) >> BIN_SHIFT) + 1, np.int32)  # paged in as it is used
    low, high = len(bin_bases), 0
    scratch, rows, bases = make_scratch(), np.zeros(0, READ), np.zeros(0, np.uint8)
    found: list[Reads] = []
    landmarks: list[Ints] = []
    for data, records in alignments.read(unit, landmarks):
        if not len(records):
            continue
        if len(rows) < len(records) or len(bases) < 2 * len(data):
            rows, bases = np.zeros(2 * len(records), READ), np.empty(2 * len(data) + MAX_READ_LENGTH, np.uint8)
        state = np.empty(len(records), np.uint8)
        lowest, highest = tally(data, records, *fixed, tallies, bin_bases, scratch, state)
        low, high = min(low, lowest >> BIN_SHIFT), max(high, (highest >> BIN_SHIFT) + 1)
        count, used = gather(data, records, *fixed, scratch, state, np.zeros(_HASH_SLOTS, np.bool_), rows, bases)
        written = rows[:count].view(np.uint8)
        found.append(Reads(written.copy().view(READ), bases[:used].copy()))
        written[:] = 0
    reads = _without_normal_pairs(join_reads(found))
    return Scanned(reads, tallies, low, bin_bases[low:high], join_landmarks(landmarks))


def _without_normal_pairs(reads: Reads) -> Reads:
    mate, abnormal = mates_of(reads.rows), reads.rows["reasons"] != 0
    kept = np.flatnonzero(abnormal | (mate < 0) | abnormal[mate])
    return take_reads(reads, kept[np.argsort(reads.rows["home"][kept], kind="stable")])
