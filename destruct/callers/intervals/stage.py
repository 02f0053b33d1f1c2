"""`intervals` as a command of its own, and as a stage of `destruct call`."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from destruct.callers.intervals.breakpoints import Breakpoint
from destruct.callers.intervals.evidence import Kind
from destruct.callers.intervals.gather import pooled_breakpoints
from destruct.callers.intervals.sites import Site, read_sites
from destruct.errors import InputError
from destruct.formats.alignments.checks import open_inputs
from destruct.formats.alignments.reader import Alignments
from destruct.formats.alignments.sample_names import unique_sample_names
from destruct.formats.results.calls import write_calls
from destruct.formats.results.table import write_table
from destruct.model.calls import AlleleCounts, Call, CallSet, InfoField, InfoValue, Sample
from destruct.model.findings import Finding
from destruct.runtime.run import Run
from destruct.scan.stage import Scan, scan_inputs
from destruct.settings.intervals import IntervalsSections, IntervalsSettings

CURVES = "curves.tsv"

POOLED_FIELDS = (
    InfoField("IV_WEIGHT", "1", "Integer", "Summed weight of the evidence whose probability intervals meet here"),
    InfoField("IV_PAIRS", "1", "Integer", "Discordant pairs in that evidence, over all samples"),
    InfoField("IV_SPLITS", "1", "Integer", "Split or gapped reads in that evidence, over all samples"),
    InfoField("IV_SITES", "1", "Integer", "BEDPE lines in that evidence"),
    InfoField("IV_SAMPLE_SITES", ".", "Integer", "Those of the lines that name a sample, for each sample in order"),
)
KNOWN_SITE = InfoField("KNOWN_SITE", "1", "String", "Name of a matching line of a BEDPE file given as evidence")
INFO_FIELDS = (*POOLED_FIELDS, KNOWN_SITE)


class Files(NamedTuple):
    bams: Sequence[Path]
    split_bams: Sequence[Path] = ()
    evidence: Sequence[Path] = ()
    reference: Path | None = None


def run_intervals(run: Run, files: Files, sections: IntervalsSections, curves: bool = False) -> None:
    run.record_settings(sections)
    settings = sections.intervals
    with run.stage("inputs"):
        paths = [*files.bams, *files.split_bams]
        opened, reference = open_inputs(paths, files.reference, run.work, need_bases=False, settings=sections.inputs)
        inputs, contigs = opened[: len(files.bams)], opened[0].contigs
        names = unique_sample_names(inputs)
        split_files = _assign_split_files(opened[len(inputs) :], inputs)
        sites = read_sites(files.evidence, contigs, names, settings)
    scan = scan_inputs(run, inputs, None, sections.scan)
    breakpoints = pooled_breakpoints(run, scan, split_files, sites, settings)
    with run.stage("write") as counts:
        samples = tuple(Sample(name, "sample", each.path) for name, each in zip(names, inputs, strict=True))
        calls = tuple(_call(number, breakpoint) for number, breakpoint in enumerate(breakpoints, 1))
        call_set = CallSet(contigs, samples, calls, {}, POOLED_FIELDS)
        write_calls(run.staging, call_set, reference.genome if reference else None, genotyped=False)
        if curves:
            header = "name", "end", "chromosome", "start", "probabilities"
            write_table(run.staging / CURVES, header, _curve_rows(calls, breakpoints))
        counts["calls"] = len(calls)


def intervals_findings(
    run: Run, scan: Scan, sites: Sequence[Site], settings: IntervalsSettings, sites_only: bool = False
) -> list[Finding]:
    """Each site as it was given, and the pooled breakpoints: all, or with `sites_only` those that a site supports."""
    findings = [
        Finding(breakpoint.junction, info=_info(breakpoint))
        for breakpoint in pooled_breakpoints(run, scan, {}, sites, settings)
        if not sites_only or breakpoint.support[:, Kind.SITE].any()
    ]
    return findings + [
        Finding(junction, info={KNOWN_SITE.key: site.name}) for site in sites for junction in site.junctions
    ]


def _assign_split_files(files: Sequence[Alignments], inputs: Sequence[Alignments]) -> dict[int, list[Alignments]]:
    """Each goes to the one input that has its sample name; failing that, to the only input, or in order."""
    assigned: dict[int, list[Alignments]] = {}
    for number, file in enumerate(files):
        owners = [sample for sample, each in enumerate(inputs) if each.sample_name == file.sample_name]
        if len(owners) != 1 and len(inputs) not in (1, len(files)):
            remedy = "Give it that input's sample name (SM), or give one --split-bam for each input, in order"
            raise InputError(file.path, "it is not clear which input these split reads belong to", remedy)
        assigned.setdefault(owners[0] if len(owners) == 1 else number % len(inputs), []).append(file)
    return assigned


def _info(breakpoint: Breakpoint) -> dict[str, InfoValue]:
    total, by_sample = breakpoint.support.sum(axis=0).tolist(), breakpoint.support[:-1, Kind.SITE].tolist()
    values = breakpoint.weight, total[Kind.PAIR], total[Kind.SPLIT], total[Kind.SITE]
    info: dict[str, InfoValue] = {field.key: value for field, value in zip(POOLED_FIELDS, values, strict=False)}
    return info | {POOLED_FIELDS[-1].key: tuple(by_sample)} if any(by_sample) else info


def _call(number: int, breakpoint: Breakpoint) -> Call:
    counts = tuple(AlleleCounts(row[Kind.SPLIT], row[Kind.PAIR]) for row in breakpoint.support[:-1].tolist())
    return Call(number, breakpoint.junction, float(breakpoint.weight), (), counts, info=_info(breakpoint))


def _curve_rows(calls: Sequence[Call], breakpoints: Sequence[Breakpoint]) -> Iterator[tuple[object, ...]]:
    for call, breakpoint in zip(calls, breakpoints, strict=True):
        for number, (end, curve) in enumerate(zip(call.junction.ends, breakpoint.curves, strict=True), 1):
            probabilities = ",".join(f"{probability:.3g}" for probability in curve.tolist())
            yield call.name, number, end.contig, end.position + end.interval[0] + 1, probabilities
