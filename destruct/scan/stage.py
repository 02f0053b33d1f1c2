"""Scan the inputs of a run."""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple, TypeVar

import numpy as np

from destruct.formats.alignments.reader import Alignments, join_landmarks
from destruct.formats.bed.regions import merge_intervals
from destruct.formats.fasta.reference import Reference
from destruct.model.arrays import Ints, within
from destruct.model.depth import BIN_SHIFT, Depth
from destruct.model.evidence import DISCORDANT, Fragments
from destruct.model.library import Library
from destruct.model.records import PAIRED
from destruct.runtime.run import Run, Stored
from destruct.scan.libraries import complete_plan, model_libraries, name_libraries, report_libraries
from destruct.scan.pairing import collect_fragments
from destruct.scan.sweep import HARD_CLIPPED, READS, Plan, Tallies
from destruct.scan.units import Scanned, scan_unit, survey, unit_tallies
from destruct.settings.scan import ScanSettings

log = logging.getLogger(__name__)

T = TypeVar("T")
Intervals = Sequence[tuple[int, int]]  # half-open, in global coordinates, sorted and disjoint

_SURVEYED_RECORDS = 100_000
_PART_READS = 400_000
_LEAST_PARTS, _LEAST_PART_HOMES = 4, 20  # a small input is cut up too, so that threads can share the later stages
_HOME_STEP = 500  # one home in this many is looked at to cut the parts
_FEW_LACKING = 0.01
_LEAST_FLANK = 20_000  # read around a region, for the library models and the noise rates


class Totals(NamedTuple):
    tallies: Tallies
    depth: Depth
    landmarks: Ints
    unit_homes: list[Ints]  # some of each unit's, with its first and last


@dataclass(frozen=True)
class InputScan:
    alignments: Alignments
    plan: Plan
    first_library: int  # the place of its first library among the run's
    totals: Stored[Totals]
    parts: tuple[Stored[Fragments], ...]  # its abnormal fragments, in order of home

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
        covered = None if intervals is None else _widened(intervals, _LEAST_FLANK)
        plans = [plan.load() for plan in run.map(_plan, [(each, covered, settings) for each in inputs])]
        units = _scan(run, inputs, covered, reference, plans, settings)
        if covered is not None:
            reach = 3 * max(int(plan.library_longest.max()) for plan in plans)
            further = _without(_linked_places([unit for each in units for unit in each], reach), covered)
            more = _scan(run, inputs, further, reference, plans, settings)
            units, covered = [a + b for a, b in zip(units, more, strict=True)], merge_intervals([*covered, *further])
        totals = run.map(_add_up, list(zip(inputs, units, plans, strict=True)))

        libraries: list[Library] = []
        jobs, first_libraries = [], []
        counts["reads"] = 0
        for sample, (alignments, plan) in enumerate(zip(inputs, plans, strict=True)):
            tallies, _, _, unit_homes = totals[sample].load()
            own = model_libraries(name_libraries(alignments.read_groups)[0], sample, plan, tallies, settings)
            _report(alignments.path, own, tallies)
            shared = len(libraries), np.array([library.longest for library in own]), settings
            jobs.append([(*share, *shared) for share in _shares(units[sample], unit_homes)])
            first_libraries.append(len(libraries))
            libraries += own
            counts["reads"] += int(tallies.counts[:, READS].sum())
        parts = _map_by_input(run, collect_fragments, jobs)
        counts["abnormal_fragments"] = sum(
            _count_fragments(each.path, own, covered) for each, own in zip(inputs, parts, strict=True)
        )
    scans = map(InputScan, inputs, plans, first_libraries, totals, map(tuple, parts))
    return Scan(tuple(scans), tuple(libraries), covered)


def _plan(alignments: Alignments, covered: Intervals | None, settings: ScanSettings) -> Plan:
    _, plan = name_libraries(alignments.read_groups)
    surveyed = survey(alignments, alignments.sample(_SURVEYED_RECORDS, covered), plan, settings)
    return complete_plan(plan, surveyed, settings)


def _scan(
    run: Run,
    inputs: Sequence[Alignments],
    intervals: Intervals | None,
    reference: Reference | None,
    plans: Sequence[Plan],
    settings: ScanSettings,
) -> list[list[Stored[Scanned]]]:
    jobs = [
        [(alignments, unit, reference, plan, settings) for unit in alignments.units(intervals)]
        for alignments, plan in zip(inputs, plans, strict=True)
    ]
    return _map_by_input(run, scan_unit, jobs)


def _map_by_input(run: Run, function: Callable[..., T], jobs: Sequence[Sequence[tuple]]) -> list[list[Stored[T]]]:
    results = iter(run.map(function, [job for each in jobs for job in each]))
    return [[next(results) for _ in each] for each in jobs]


def _add_up(alignments: Alignments, units: Sequence[Stored[Scanned]], plan: Plan) -> Totals:
    tallies = unit_tallies(plan)
    bin_bases = np.zeros((int(alignments.contigs.starts[-1]) >> BIN_SHIFT) + 1, np.int32)
    landmarks, unit_homes = [], []
    for unit in units:
        scanned = unit.load()
        tallies = tallies.plus(scanned.tallies)
        bin_bases[scanned.first_bin :][: len(scanned.bin_bases)] += scanned.bin_bases
        landmarks.append(scanned.landmarks.copy())
        homes = scanned.reads.rows["home"]
        unit_homes.append(np.append(homes[::_HOME_STEP], homes[-1:]))
    marks = join_landmarks(landmarks)
    return Totals(tallies, Depth(bin_bases), marks[np.argsort(marks[:, 1], kind="stable")], unit_homes)


def _shares(
    units: Sequence[Stored[Scanned]], unit_homes: Sequence[Ints]
) -> list[tuple[list[Stored[Scanned]], int, int]]:
    """Ranges of home with about equal numbers of reads, each with the units that have any of them."""
    homes = np.sort(np.concatenate([np.zeros(0, np.int64), *unit_homes]))
    count = max(-(-len(homes) * _HOME_STEP // _PART_READS), min(len(homes) // _LEAST_PART_HOMES, _LEAST_PARTS), 1)
    cuts = [0, *dict.fromkeys(homes[np.arange(1, count) * len(homes) // count].tolist()), np.iinfo(np.int64).max]
    return [
        (
            [u for u, some in zip(units, unit_homes, strict=True) if len(some) and some[0] < high and some[-1] >= low],
            low,
            high,
        )
        for low, high in pairwise(cuts)
    ]


def _report(path: str, libraries: Sequence[Library], tallies: Tallies) -> None:
    report_libraries(path, libraries)
    if not tallies.counts[:, READS].any():
        log.warning("%s: no aligned reads were found", path)
    if clipped := int(tallies.counts[:, HARD_CLIPPED].sum()):
        log.warning(
            "%s: %s primary alignments are hard-clipped; their lost bases cannot be realigned", path, f"{clipped:,}"
        )


def _count_fragments(path: str, parts: Sequence[Stored[Fragments]], covered: Intervals | None) -> int:
    total = lacking = 0
    for part in parts:
        flag = part.load().reads["flag"]
        total, lacking = (
            total + len(flag) // 2,
            lacking + int(((flag[::2] & PAIRED != 0) & (flag[1::2] == 0)).sum()),
        )
    if covered is None and lacking > _FEW_LACKING * total:
        told = f"{lacking:,} of {total:,}"
        log.info("%s: %s abnormal reads lack their mate's record, as in a slice; they count if split", path, told)
    return total


def _linked_places(units: Sequence[Stored[Scanned]], reach: int) -> Intervals:
    """Around the places to which at least two mates or supplementary alignments lead."""
    places = [np.zeros(0, np.int64)]
    for unit in units:
        rows = unit.load().reads.rows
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
