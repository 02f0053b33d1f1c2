"""Scan the inputs of a run."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from itertools import chain, pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from destruct.formats.alignments.reader import Alignments, join_landmarks
from destruct.formats.bed.regions import merge_intervals
from destruct.formats.fasta.reference import Reference
from destruct.model.arrays import Ints, within
from destruct.model.depth import BIN_SHIFT, Depth
from destruct.model.evidence import DISCORDANT
from destruct.model.library import Library
from destruct.runtime.run import Run, Stored
from destruct.scan.accounts import count_fragments, count_records, report_lacking, report_reads
from destruct.scan.libraries import model_libraries, report_libraries
from destruct.scan.pairing import MARGIN, collect_fragments
from destruct.scan.parts import Part
from destruct.scan.plan import Plan
from destruct.scan.rules import REGION_FLANKS
from destruct.scan.scratch import forecast_scratch, sampled
from destruct.scan.snps import Snps, join_snps, window_share
from destruct.scan.survey import Survey, survey_input
from destruct.scan.sweep import READS, Tallies
from destruct.scan.units import HOME_STEP, Scanned, scan_unit, unit_tallies
from destruct.settings.scan import ScanSettings

T = TypeVar("T")
Intervals = Sequence[tuple[int, int]]  # half-open, in global coordinates, sorted and disjoint

_PART_READS = 400_000
_BEYOND_ALL = 1 << 62
_LEAST_PARTS, _LEAST_PART_HOMES = 4, 20  # a small input is cut up too, so that threads can share the later stages


class Totals(NamedTuple):
    tallies: Tallies
    depth: Depth
    landmarks: Ints
    unit_homes: list[Ints]  # some of each unit's, with its first and last
    records: int
    abnormal: int  # of the records
    snps: Snps


@dataclass(frozen=True)
class InputScan:
    alignments: Alignments
    plan: Plan
    first_library: int  # the place of its first library among the run's
    totals: Stored[Totals]
    parts: tuple[Part, ...]  # its abnormal fragments, in order of home

    @property
    def depth(self) -> Depth:
        return self.totals.load().depth

    @property
    def landmarks(self) -> Ints:
        return self.totals.load().landmarks


@dataclass(frozen=True)
class Scan:
    inputs: tuple[InputScan, ...]
    libraries: tuple[Library, ...]  # READ["library"] indexes these
    covered: Intervals | None  # what was read of the inputs, if not all


def scan_inputs(
    run: Run,
    inputs: Sequence[Alignments],
    reference: Reference | None,
    settings: ScanSettings,
    intervals: Intervals | None = None,
) -> Scan:
    """Read each input once: all of it, or around `intervals` and the places that their reads lead to."""
    with run.stage("scan") as counts:
        run.keep_in_memory(len(reference.genome.bases) if reference and intervals is None else 0)
        covered = None if intervals is None else _widened(intervals, REGION_FLANKS.flank)
        jobs = [(each, covered, reference, settings) for each in inputs]
        surveys = [survey.load() for survey in run.map(survey_input, jobs)]
        snp_share = _snp_share(inputs, surveys, covered) if reference else 0.0
        fixed = [(reference, survey.plan, snp_share, settings) for survey in surveys]
        _require_room(run, inputs, covered, fixed)
        units = _scan(run, inputs, covered, fixed)
        if covered is not None:
            reach = REGION_FLANKS.reach * max(int(survey.plan.library_longest.max()) for survey in surveys)
            further = _without(run.step(_linked_places, list(chain(*units)), reach).load(), covered)
            more = _scan(run, inputs, further, fixed)
            units, covered = [a + b for a, b in zip(units, more, strict=True)], merge_intervals([*covered, *further])
        totals = run.map(_add_up, list(zip(inputs, units, (survey.plan for survey in surveys), strict=True)))
        sums = [each.load() for each in totals]

        libraries: list[Library] = []
        scans, shares = [], []
        for sample, (alignments, survey) in enumerate(zip(inputs, surveys, strict=True)):
            own = model_libraries(survey, sample, sums[sample].tallies, settings)
            report_libraries(alignments.path, own, settings)
            report_reads(alignments.path, reference, sums[sample].tallies)
            plan = survey.plan._replace(library_longest=np.array([library.longest for library in own]))
            ranges = _shares(units[sample], sums[sample].unit_homes)
            shares.append([(*share, len(libraries), plan, settings.min_clip) for share in ranges])
            scans.append(InputScan(alignments, plan, len(libraries), totals[sample], ()))
            libraries += own
        for sample, stored in enumerate(_map_by_input(run, collect_fragments, shares, list(chain(*units)))):
            parts = tuple(Part.of(each) for each in stored)
            scans[sample] = replace(scans[sample], parts=parts)
            if covered is None:
                report_lacking(inputs[sample].path, parts)
        tallied = np.concatenate([each.tallies.counts for each in sums]).sum(axis=0)
        count_records(run, sum(each.records for each in sums), tallied, sum(each.abnormal for each in sums))
        counts["reads"] = int(tallied[READS])
        counts["abnormal_fragments"] = count_fragments(run, [part for each in scans for part in each.parts])
    return Scan(tuple(scans), tuple(libraries), covered)


def _snp_share(inputs: Sequence[Alignments], surveys: Sequence[Survey], covered: Intervals | None) -> float:
    """One share for all inputs, so that they are piled up at the same places."""
    if len(inputs) < 2:
        return 0.0
    largest = max(1, *(sum(unit.size for unit in each.units(covered)) for each in inputs))
    return window_share(largest, min(survey.depth for survey in surveys))


def _require_room(run: Run, inputs: Sequence[Alignments], intervals: Intervals | None, fixed: Sequence[tuple]) -> None:
    units = [each.units(intervals) for each in inputs]
    jobs = [[(inputs[i], unit, *fixed[i]) for unit in sampled(own)] for i, own in enumerate(units)]
    forecasts = run.map(forecast_scratch, zip(units, _map_by_input(run, scan_unit, jobs), strict=True))
    run.require_scratch(sum(each.load() for each in forecasts))


def _scan(
    run: Run, inputs: Sequence[Alignments], intervals: Intervals | None, fixed: Sequence[tuple]
) -> list[list[Stored[Scanned]]]:
    jobs = [
        [(alignments, unit, *arguments) for unit in alignments.units(intervals)]
        for alignments, arguments in zip(inputs, fixed, strict=True)
    ]
    return _map_by_input(run, scan_unit, jobs)


def _map_by_input(
    run: Run, function: Callable[..., T], jobs: Sequence[Sequence[tuple]], last_use: Sequence[Stored[Scanned]] = ()
) -> list[list[Stored[T]]]:
    results = iter(run.map(function, chain(*jobs), last_use=last_use))
    return [[next(results) for _ in each] for each in jobs]


def _add_up(alignments: Alignments, units: Sequence[Stored[Scanned]], plan: Plan) -> Totals:
    tallies = unit_tallies(plan)
    bin_bases = np.zeros((int(alignments.contigs.starts[-1]) >> BIN_SHIFT) + 1, np.int32)
    landmarks, unit_homes, snps, records, abnormal = [], [], [], 0, 0
    for unit in units:
        scanned = unit.load()
        tallies = tallies.plus(scanned.tallies)
        bin_bases[scanned.first_bin :][: len(scanned.bin_bases)] += scanned.bin_bases
        landmarks.append(scanned.landmarks.copy())
        unit_homes.append(scanned.homes.copy())
        snps.append(Snps(scanned.snps.sites.copy(), scanned.snps.covered.copy()))
        records, abnormal = records + scanned.records, abnormal + scanned.abnormal
    marks = join_landmarks(landmarks)
    marks = marks[np.argsort(marks[:, 1], kind="stable")]
    return Totals(tallies, Depth(bin_bases), marks, unit_homes, records, abnormal, join_snps(snps))


def _shares(
    units: Sequence[Stored[Scanned]], unit_homes: Sequence[Ints]
) -> list[tuple[list[Stored[Scanned]], int, int]]:
    """Ranges of home with about equal numbers of reads, each with the units that have any of them."""
    homes = np.sort(np.concatenate([np.zeros(0, np.int64), *unit_homes]))
    count = max(-(-len(homes) * HOME_STEP // _PART_READS), min(len(homes) // _LEAST_PART_HOMES, _LEAST_PARTS), 1)
    cuts = [0, *dict.fromkeys(homes[np.arange(1, count) * len(homes) // count].tolist()), _BEYOND_ALL]
    spans = [
        (unit, int(some[0]) - MARGIN, int(some[-1]) + MARGIN)
        for unit, some in zip(units, unit_homes, strict=True)
        if len(some)
    ]
    return [
        ([unit for unit, first, last in spans if first < high and last >= low], low, high)
        for low, high in pairwise(cuts)
    ]


def _linked_places(units: Sequence[Stored[Scanned]], reach: int) -> Intervals:
    """Around the places to which at least two mates or supplementary alignments lead."""
    places = [np.zeros(0, np.int64)]
    for unit in units:
        rows = unit.load().reads_between(0, np.iinfo(np.int64).max).rows
        places += [rows["mate"][rows["reasons"] & DISCORDANT != 0], rows["supplementary"]["head"].ravel()]
    found = np.sort(np.abs(np.concatenate(places)))
    found = found[found > 0]
    close = np.flatnonzero(np.diff(found) <= reach)
    return _widened(list(zip(found[close].tolist(), (found[close + 1] + 1).tolist(), strict=True)), reach)


def _widened(intervals: Intervals, flank: int) -> Intervals:
    return merge_intervals((max(start - flank, 0), end + flank) for start, end in intervals)


def _without(intervals: Intervals, removed: Intervals) -> Intervals:
    edges = np.unique(np.array([*intervals, *removed], np.int64))
    kept = within(edges[:-1], intervals) & ~within(edges[:-1], removed)
    return merge_intervals(zip(edges[:-1][kept].tolist(), edges[1:][kept].tolist(), strict=True))
