"""Scan one share of an input."""

from bisect import bisect_left
from typing import NamedTuple

import numpy as np

from destruct.formats.alignments.reader import Alignments, Unit, join_landmarks
from destruct.formats.fasta.reference import Reference
from destruct.model.arrays import Bytes, Int32s, Ints
from destruct.model.depth import BIN_SHIFT
from destruct.model.sorting import sort_order
from destruct.scan.describe import make_scratch
from destruct.scan.gather import Gatherer
from destruct.scan.packing import Packed, pack_reads, unpack_reads
from destruct.scan.plan import Plan, limits_of
from destruct.scan.reads import Reads, mates_of, own_reasons
from destruct.scan.snps import Snps, find_snps, join_snps, make_pile
from destruct.scan.sweep import Tallies, make_tallies, tally
from destruct.settings.scan import ScanSettings

HOME_STEP = 500  # one home in this many is kept unpacked; it is even, as rows are packed in twos

# Lengths are tallied to at least this many times the survey's longest concordant fragment, and to a round number, so
# that the survey's sample leaves no trace in the model.
_LENGTHS_TALLIED, _LEAST_LENGTH_BITS = 4, 13


class Scanned(NamedTuple):
    reads: Packed  # sorted by home
    homes: Ints  # every `HOME_STEP`th, and the last
    records: int
    abnormal: int  # of the records
    tallies: Tallies
    first_bin: int
    bin_bases: Int32s  # depth from `first_bin` on
    landmarks: Ints
    snps: Snps

    def reads_between(self, low: int, high: int) -> Reads:
        """Those whose home lies in a half-open range. The bases may hold others' too."""
        first, last = max(bisect_left(self.homes, low) - 1, 0), bisect_left(self.homes, high)
        twos = np.arange(first * HOME_STEP // 2, min(last * HOME_STEP // 2, len(self.reads.starts)))
        rows, bases = unpack_reads(self.reads, twos)
        homes = rows["home"][: len(rows) - (len(rows) > 0 and rows["copies"][-1] == 0)]  # without a row of padding
        return Reads(rows[bisect_left(homes, low) : bisect_left(homes, high)], bases)


def bases_of(reference: Reference | None) -> Bytes:
    return reference.genome.bases if reference else np.zeros(0, np.uint8)


def unit_tallies(plan: Plan) -> Tallies:
    bits = max((_LENGTHS_TALLIED * int(plan.library_longest.max())).bit_length(), _LEAST_LENGTH_BITS)
    return make_tallies(len(plan.library_longest), 1 << bits)


def scan_unit(
    alignments: Alignments,
    unit: Unit,
    reference: Reference | None,
    plan: Plan,
    snp_share: float,
    settings: ScanSettings,
) -> Scanned:
    genome, tallies = bases_of(reference), unit_tallies(plan)
    fixed = genome, alignments.lookups, plan, limits_of(settings), tallies
    bin_bases = np.zeros((int(alignments.contigs.starts[-1]) >> BIN_SHIFT) + 1, np.int32)  # paged in as it is used
    low, high, seen = len(bin_bases), 0, 0
    scratch, pile, gatherer = make_scratch(), make_pile(), Gatherer(*fixed)
    snps: list[Snps] = []
    landmarks: list[Ints] = []
    for stretch in unit.stretches:
        for batch in alignments.read(Unit((stretch,)), landmarks):
            if not len(batch.records):
                continue
            marks, seen = np.empty((2, len(batch.records)), np.uint8), seen + len(batch.records)
            lowest, highest = tally(batch.data, batch.records, *fixed, bin_bases, scratch, marks)
            low, high = min(low, lowest >> BIN_SHIFT), max(high, (highest >> BIN_SHIFT) + 1)
            if snp_share:
                snps.append(find_snps(batch.data, batch.records, marks[1], genome, snp_share, pile))
            gatherer.add(batch, marks[0])
        gatherer.end_stretch()
    reads = gatherer.reads()
    mate, abnormal = mates_of(reads.rows), own_reasons(reads.rows) != 0
    kept = np.flatnonzero(abnormal | (mate < 0) | abnormal[mate])
    kept = kept[sort_order(reads.rows["home"][kept])]
    homes = reads.rows["home"][np.append(kept[::HOME_STEP], kept[-1:])]
    counts = seen, int(abnormal.sum()), tallies
    depth = low, bin_bases[low:high]
    return Scanned(pack_reads(reads, kept), homes, *counts, *depth, join_landmarks(landmarks), join_snps(snps))
