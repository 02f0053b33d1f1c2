"""From calls to events, genes and fusions."""

from dataclasses import replace
from pathlib import Path

from destruct.events.breaks import spans_of
from destruct.events.fusions import find_fusions
from destruct.events.genes import gene_hit, with_genes
from destruct.events.grouping import Group, group_calls
from destruct.events.naming import is_exact_inversion
from destruct.formats.results.event_tables import write_event_table, write_fusion_table
from destruct.model.calls import Call, CallSet
from destruct.model.events import VCF_EVENT_TYPE, Event, EventSet, Fusion, Origin
from destruct.model.genes import Genes
from destruct.settings.events import EventSettings


def find_events(call_set: CallSet, genes: Genes | None, settings: EventSettings) -> EventSet:
    """Put each PASS call in one event. With genes, annotate every call, and find the fusions among those that pass."""
    has_normal = any(sample.role == "normal" for sample in call_set.samples)
    events: list[Event] = []
    fusions: list[Fusion] = []
    linked: dict[int, Call] = {}
    for number, group in enumerate(_groups(call_set, settings), 1):
        junctions = [call.junction for call in group.calls]
        origin: Origin | None = "somatic" if group.calls[0].somatic else "germline" if has_normal else None
        spans = sorted(spans_of(junctions), key=lambda span: call_set.contigs.index[span.contig])
        members = sorted(group.calls + group.wholes, key=lambda call: call.number)
        event = Event(f"event{number}", group.type, origin, tuple(call.name for call in members), tuple(spans))
        if genes is not None:
            event = with_genes(event, junctions, genes)
            fusions += find_fusions(event, members, genes, settings)
        events.append(event)
        linked |= {call.number: call for call in _linked_calls(group, event, settings)}

    calls = [linked.get(call.number, call) for call in call_set.calls]
    if genes is not None:
        calls = [replace(call, genes=tuple(gene_hit(end, genes) for end in call.junction.ends)) for call in calls]
    return EventSet(replace(call_set, calls=tuple(calls)), tuple(events), None if genes is None else tuple(fusions))


def write_events(folder: Path, event_set: EventSet) -> None:
    """Write `events.tsv` and, if genes were given, `fusions.tsv`."""
    write_event_table(folder, event_set.events)
    if event_set.fusions is not None:
        write_fusion_table(folder, event_set.fusions)


def _groups(call_set: CallSet, settings: EventSettings) -> list[Group]:
    groups = []
    for somatic in (True, False):
        calls = [call for call in call_set.calls if call.passed and call.somatic == somatic]
        groups += group_calls(calls, sum(call_set.contigs.lengths), settings)
    return sorted(groups, key=lambda group: group.calls[0].number)


def _linked_calls(group: Group, event: Event, settings: EventSettings) -> list[Call]:
    partner_of = {}
    junctions = [call.junction for call in group.calls]
    if event.type == "inversion" and len(junctions) == 2 and is_exact_inversion(junctions, settings):
        one, other = (call.number for call in group.calls)
        partner_of = {one: other, other: one}
    return [
        replace(
            call, event=event.name, event_type=VCF_EVENT_TYPE[event.type], inversion_partner=partner_of.get(call.number)
        )
        for call in group.calls + group.wholes
    ]
