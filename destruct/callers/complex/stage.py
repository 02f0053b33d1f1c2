"""What the pipeline calls: candidates from discordant pairs before realignment, and structures after events."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from destruct.callers.complex.coverage import Coverage
from destruct.callers.complex.published import published_parts, sample_clusters
from destruct.callers.complex.rejected import RejectedCalls
from destruct.callers.complex.solve import Counted, Solution, Solver
from destruct.callers.complex.structures import Mechanism
from destruct.events.breaks import cut, ends_by_contig, spans_of
from destruct.events.chains import split_wholes
from destruct.events.naming import event_type
from destruct.formats.results.event_tables import write_parts
from destruct.model.calls import Call, CallSet, InfoField
from destruct.model.events import Change, Event, EventSet, EventType, Part, Span
from destruct.model.findings import Finding
from destruct.model.genome import Contigs, Genome
from destruct.scan.stage import Scan
from destruct.settings.complex import ComplexSettings
from destruct.settings.events import EventSettings

PAIR_CLUSTER = InfoField("PAIR_CLUSTER", "1", "Integer", "Discordant pairs in the CleanBreak cluster at this junction")
STRUCTURE = InfoField(
    "EVENT_STRUCTURE", ".", "String", "Segments before:after the event, for each order that fits; see events.tsv"
)
DOSAGE = InfoField("EVENT_DOSAGE", "1", "Float", "Share of the local chromosome copies that carry the event")
INFO_FIELDS = (PAIR_CLUSTER, STRUCTURE, DOSAGE)


def complex_findings(scan: Scan, samples: Sequence[int], contigs: Contigs, settings: ComplexSettings) -> list[Finding]:
    """The clusters of discordant pairs in these samples, as junctions for the core to realign."""
    return [
        Finding(cluster.junction, info={PAIR_CLUSTER.key: cluster.pairs})
        for sample in samples
        for cluster in sample_clusters(scan, sample, contigs, settings)
    ]


def resolve_events(
    folder: Path, events: EventSet, scan: Scan, genome: Genome, settings: ComplexSettings, naming: EventSettings
) -> EventSet:
    """Give events their structures, note those on their calls, and write `parts.bed` into a folder."""
    if settings.paper_rules_only:
        parts = list(published_parts(scan, 0, genome.contigs, settings))
    else:
        coverages = [_coverage(scan, sample, genome) for sample in range(len(scan.inputs))]
        events, parts = find_structures(events, coverages, settings, naming)
    write_parts(folder, sorted(parts, key=lambda part: (genome.contigs.index[part.span.contig], part)))
    return events


def find_structures(
    event_set: EventSet, coverages: Sequence[Coverage], settings: ComplexSettings, naming: EventSettings
) -> tuple[EventSet, list[Part]]:
    call_set = event_set.call_set
    call_of = {call.name: call for call in call_set.calls}
    ends = ends_by_contig(call.junction for call in call_set.calls if call.passed and call.junction.kind != "insertion")
    all_breaks = {contig: [cut(end) for end in members] for contig, members in ends.items()}
    rejected = RejectedCalls(call_set.calls)
    events, parts = [], []
    for event in event_set.events:
        calls, wholes = split_wholes([call_of[name] for name in event.calls])
        sample, control = _carrier_and_control(calls, call_set)
        measure = partial(coverages[sample].measure, control=None if control is None else coverages[control])
        solver = Solver(call_set.contigs, measure, all_breaks, settings)
        counted = [(call.junction, call.counts[sample]) for call in calls]
        solution = solver.solve(counted, _mechanism(event.type, counted, settings))
        if solution and (solution.unseen or solution.changes is None):
            spares = [(call.junction, call.counts[sample]) for call in rejected.beside(calls, sample, settings)]
            solution = _completed(solver, counted, spares, naming) or solution
        changes = solution.changes if solution else None
        if changes is None:
            changes = tuple(_changes_apart(solver, counted)) if len(calls) > 1 else ()
        parts += [Part(span, change, event.name) for span, change in changes]
        if solution:
            event = _solved_event(event, calls, solution, naming)
            call_of |= {call.name: _solved_call(call, event) for call in calls + wholes}
        events.append(event)
    fields = tuple(dict.fromkeys((*call_set.info_fields, STRUCTURE, DOSAGE)))
    call_set = replace(call_set, calls=tuple(call_of.values()), info_fields=fields)
    return replace(event_set, call_set=call_set, events=tuple(events)), parts


def _coverage(scan: Scan, sample: int, genome: Genome) -> Coverage:
    libraries = (library for library in scan.libraries if library.sample == sample)
    fragment_bases = (library.read_length * (1 if library.orientation == "single" else 2) for library in libraries)
    return Coverage.learn(scan.inputs[sample].depth, genome, max([1, *fragment_bases]))


def _carrier_and_control(calls: Sequence[Call], call_set: CallSet) -> tuple[int, int | None]:
    """The sample in which to measure an event, and the normal, if any, that lacks it and so shows the local bias."""
    normals = [number for number, sample in enumerate(call_set.samples) if sample.role == "normal"]
    support = [sum(call.counts[number].variant for call in calls) for number in range(len(call_set.samples))]
    if calls[0].somatic:
        tumours = (number for number in range(len(support)) if number not in normals)
        return max(tumours, key=support.__getitem__), next(iter(normals), None)
    # A tumour's own losses and gains would blur a germline event.
    carriers = [number for number in normals if support[number]] or range(len(support))
    return max(carriers, key=support.__getitem__), None


def _mechanism(kind: EventType, counted: Sequence[Counted], settings: ComplexSettings) -> Mechanism:
    if kind in ("reciprocal_translocation", "balanced_cycle"):
        return "exchange"
    # Inversions often lose or gain bases at both breaks, whereas a copy usually lands in a clean one.
    junctions = [junction for junction, _ in counted]
    ragged = kind == "complex" and [junction.kind for junction in junctions] == ["inversion"] * 2
    is_local = spans_of(junctions)[0].length <= settings.longest_local
    return "inversion" if kind == "inversion" or (ragged and is_local) else "copy"


def _completed(
    solver: Solver, counted: Sequence[Counted], spares: Sequence[Counted], naming: EventSettings
) -> Solution | None:
    """The solution with the first of these filtered junctions that leaves every arm in place."""
    for spare in spares:
        together = [*counted, spare]
        kind = event_type([junction for junction, _ in together], (), naming)
        solution = solver.solve(together, _mechanism(kind, together, solver.settings))
        if solution and solution.changes is not None and not solution.unseen:
            return solution._replace(unseen=(spare[0],))
    return None


def _changes_apart(solver: Solver, counted: Sequence[Counted]) -> Iterator[tuple[Span, Change]]:
    """For an event that has no whole structure: each junction that depth lets stand as a loss or gain by itself."""
    for each in counted:
        if each[0].kind in ("deletion", "duplication") and (alone := solver.solve([each])):
            yield from alone.changes or ()


def _solved_event(event: Event, calls: Sequence[Call], solution: Solution, naming: EventSettings) -> Event:
    junctions = [*(call.junction for call in calls), *solution.unseen]
    return replace(
        event,
        type=event_type(junctions, (), naming) if solution.unseen else event.type,
        structures=solution.structures,
        segments=solution.segments,
        dosage=solution.dosage,
        unseen_junctions=len(solution.unseen),
    )


def _solved_call(call: Call, event: Event) -> Call:
    structures = tuple(text.replace(" -> ", ":").replace(" / ", "|") for text in event.structures)
    info = {**call.info, STRUCTURE.key: structures, DOSAGE.key: event.dosage or 0.0}
    return replace(call, event_type=event.vcf_type, info=info)
