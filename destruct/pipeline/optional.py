"""The optional callers as stages of `destruct call`. Each is imported only if it was asked for."""

from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, NamedTuple, TypeVar

import numpy as np

from destruct.callers.rules import FINDING_PLACE, NO_JUNCTION, RULES, SMALL_FINDING
from destruct.formats.bed.regions import merge_intervals
from destruct.model.bases import encode
from destruct.model.calls import CallSet, InfoField
from destruct.model.events import EventSet
from destruct.model.findings import Finding
from destruct.model.genome import Genome
from destruct.model.junction import Junction
from destruct.pipeline.job import Job
from destruct.pipeline.study import Study
from destruct.resolve.candidates import Candidates, is_reportable, tabulate
from destruct.resolve.describe import candidate_of, junction_of, oriented
from destruct.resolve.interpret import junctions_in
from destruct.resolve.matching import JunctionIndex
from destruct.resolve.stage import Suggestions
from destruct.runtime.run import Run
from destruct.scan.stage import Scan
from destruct.settings.complex import ComplexSettings
from destruct.settings.end_depth import EndDepthSettings
from destruct.settings.events import EventSettings
from destruct.settings.intervals import IntervalsSettings
from destruct.settings.unbalanced import UnbalancedSettings

if TYPE_CHECKING:
    from destruct.callers.intervals.sites import Site

S = TypeVar("S")


class Found(NamedTuple):
    findings: list[Finding]  # each with a junction
    info_fields: tuple[InfoField, ...]


def read_evidence(job: Job, study: Study) -> list["Site"]:
    if not job.evidence:
        return []
    from destruct.callers.intervals.sites import read_sites

    names = [sample.name for sample in study.samples]
    return read_sites(job.evidence, study.reference.contigs, names, job.settings.get(IntervalsSettings))


def run_callers(run: Run, job: Job, study: Study, scan: Scan, sites: Sequence["Site"]) -> Found:
    findings: list[Finding] = []
    fields: tuple[InfoField, ...] = ()

    def settings(kind: type[S]) -> S:
        run.record_settings(chosen := job.settings.get(kind))
        return chosen

    if "intervals" in job.callers or job.evidence:
        from destruct.callers.intervals import stage as intervals

        findings += intervals.intervals_findings(
            run, scan, sites, settings(IntervalsSettings), "intervals" not in job.callers
        )
        fields += intervals.INFO_FIELDS
    if "unbalanced" in job.callers:
        from destruct.callers.unbalanced import nominate as unbalanced

        findings += unbalanced.nominate_unbalanced(
            run, scan, study.samples, study.reference, settings(UnbalancedSettings)
        )
        fields += unbalanced.INFO_FIELDS
    if "end-depth" in job.callers:
        from destruct.callers.end_depth import stage as end_depth

        cases = [each for each, sample in zip(study.inputs, study.samples, strict=True) if sample.role != "normal"]
        findings += end_depth.end_depth_findings(run, cases, study.reference, settings(EndDepthSettings))
        fields += end_depth.INFO_FIELDS
    if "complex" in job.callers:
        from destruct.callers.complex import stage as structures

        findings += structures.complex_findings(
            scan, range(len(study.samples)), study.reference.contigs, settings(ComplexSettings)
        )
        fields += structures.INFO_FIELDS
    return Found(_placed(run, findings, study) if fields else [], fields)


def _placed(run: Run, findings: Sequence[Finding], study: Study) -> list[Finding]:
    """A finding that is only a sequence becomes one for each junction along it."""
    genome, min_size = study.reference.genome, study.settings.resolve.min_size
    unplaced = [each for each in findings if each.junction is None]
    chains = junctions_in(genome, [encode(each.sequence) for each in unplaced], min_size) if unplaced else []
    placed = [each for each in findings if each.junction is not None] + [
        replace(finding, junction=junction_of(genome, candidate))
        for finding, chain in zip(unplaced, chains, strict=True)
        for candidate in chain
    ]
    small = ~is_reportable(_two_ended(junctions_of(Found(placed, ())), genome).rows, min_size)
    removed = {NO_JUNCTION.name: sum(not chain for chain in chains), SMALL_FINDING.name: int(small.sum())}
    run.count_rules(RULES.stage, removed)
    return placed


def _two_ended(junctions: Sequence[Junction], genome: Genome) -> Candidates:
    return tabulate([candidate_of(genome, each) for each in junctions if each.second is not None])


def suggestions_from(junctions: Sequence[Junction], genome: Genome, min_size: int) -> Suggestions:
    """Each junction is realigned to as it stands, and a single clipped read at either end is enough to assemble."""
    whole, widest = _two_ended(junctions, genome), FINDING_PLACE.widest
    loci = []
    for end in (end for each in junctions for end in each.ends if end.interval[1] - end.interval[0] <= widest):
        low, high = sorted(
            oriented(genome.contigs, replace(end, position=end.position + step)) for step in end.interval
        )
        loci.append((low - FINDING_PLACE.slop, high + FINDING_PLACE.slop + 1))
    reportable = whole.take(np.flatnonzero(is_reportable(whole.rows, min_size)))
    return Suggestions(reportable, np.array(merge_intervals(loci), np.int64).reshape(-1, 2))


def with_findings(call_set: CallSet, found: Found) -> CallSet:
    """Give each call the INFO of the findings that match it; the closest has the last word."""
    if not found.info_fields:
        return call_set
    index = JunctionIndex(junctions_of(found), FINDING_PLACE.slop)
    calls = []
    for call in call_set.calls:
        matched = (found.findings[place].info for place in reversed(index.matches(call.junction)))
        calls.append(
            replace(call, info={**call.info, **{key: value for info in matched for key, value in info.items()}})
        )
    return replace(call_set, calls=tuple(calls), info_fields=call_set.info_fields + found.info_fields)


def junctions_of(found: Found) -> list[Junction]:
    return [each.junction for each in found.findings if each.junction is not None]


def with_structures(run: Run, job: Job, study: Study, scan: Scan, events: EventSet) -> EventSet:
    if "complex" not in job.callers:
        return events
    from destruct.callers.complex.stage import resolve_events

    settings = job.settings.get(ComplexSettings), job.settings.get(EventSettings)
    return resolve_events(run.staging, events, scan, study.reference.genome, *settings)
