"""From calls to events, genes and fusions."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from pathlib import Path

from destruct.events.breaks import spans_between
from destruct.events.chains import CHAIN_KEY, split_wholes, steps_of
from destruct.events.circles import without_origins
from destruct.events.context import Context
from destruct.events.depth import in_unique_sequence, is_level
from destruct.events.dosage import contradicted_by
from destruct.events.fields import ARC_LENGTH, insert_info, with_fields
from destruct.events.fusions import find_fusions
from destruct.events.gather import Gatherer
from destruct.events.genes import gene_hit, with_genes
from destruct.events.genotypes import event_likelihoods, with_likelihoods
from destruct.events.grouping import Group
from destruct.events.naming import is_exact_inversion
from destruct.events.rules import CIRCULAR_ORIGIN, ORIGIN
from destruct.formats.results.event_tables import write_event_table, write_fusion_table
from destruct.model.calls import Call, CallSet
from destruct.model.events import CONTRADICTED, Event, EventSet, Fusion, Origin
from destruct.model.genes import Genes
from destruct.settings.events import EventSettings

_JUNCTIONS_ALONE = Context()


def find_events(
    call_set: CallSet, genes: Genes | None, settings: EventSettings, context: Context = _JUNCTIONS_ALONE
) -> EventSet:
    """Put each PASS call in one event. With genes, annotate every call, and find the fusions among those that pass."""
    calls, wholes = split_wholes([call for call in call_set.calls if call.passed])
    gatherer = Gatherer(call_set, wholes, context, settings)
    wholes_of: dict[str, list[Call]] = {}
    for whole in wholes:
        wholes_of.setdefault(steps_of(whole)[0], []).append(whole)
    events: list[Event] = []
    fusions: list[Fusion] = []
    linked: list[Call] = []
    for number, group in enumerate(_in_order(_groups_by_origin(calls, call_set, gatherer), gatherer), 1):
        own_wholes = [whole for call in group.calls for whole in wholes_of.get(call.name, ())]
        members = sorted(group.calls + own_wholes, key=lambda call: call.number)
        event = _event(f"event{number}", group, members, call_set)
        if genes is not None:
            event = with_genes(event, group, genes)
            fusions += find_fusions(event, members, genes, settings)
        events.append(event)
        linked += _with_partners(_linked(members, group, event, context, settings), group, settings)

    call_set = _finished(call_set, linked, context)
    if genes is not None:
        hits = (tuple(gene_hit(end, genes) for end in call.junction.ends) for call in call_set.calls)
        annotated = tuple(replace(call, genes=each) for call, each in zip(call_set.calls, hits, strict=True))
        call_set = replace(call_set, calls=annotated)
    return EventSet(call_set, tuple(events), None if genes is None else tuple(fusions))


def link_sites(call_set: CallSet, settings: EventSettings, context: Context) -> CallSet:
    """Group known sites as their events were grouped, whatever their FILTER here, and genotype each event as one.

    Sites may come from many people. One that no sample shows joins others only in an event of a plain type.
    """
    call_set = without_origins(call_set, context.circles)
    gatherer = Gatherer(call_set, (), context, settings)
    sites = [call for call in call_set.calls if CIRCULAR_ORIGIN.name not in call.filters]
    groups = [group for group in gatherer.groups(sites) if len(group.calls) > 1 and group.type != "complex"]
    placed = {call.number for group in groups for call in group.calls}
    shown = [call for call in sites if any(each.variant for each in call.counts) and call.number not in placed]
    linked: list[Call] = []
    for number, group in enumerate(_in_order(groups + gatherer.groups(shown), gatherer), 1):
        linked += _linked(group.calls, group, _event(f"event{number}", group, group.calls, call_set), context, settings)
    return _finished(call_set, linked, context)


def write_events(folder: Path, event_set: EventSet) -> None:
    """Write `events.tsv` and, if genes were given, `fusions.tsv`."""
    write_event_table(folder, event_set.events)
    if event_set.fusions is not None:
        write_fusion_table(folder, event_set.fusions)


def _groups_by_origin(calls: Sequence[Call], call_set: CallSet, gatherer: Gatherer) -> list[Group]:
    """Somatic and germline junctions are never mixed. One of unknown status joins either, a somatic event first."""
    groups = gatherer.groups([call for call in calls if _origin([call], call_set) in ("somatic", "unknown")])
    groups = [group for group in groups if any(call.somatic for call in group.calls)]
    placed = {call.number for group in groups for call in group.calls}
    return groups + gatherer.groups([call for call in calls if call.number not in placed])


def _in_order(groups: Iterable[Group], gatherer: Gatherer) -> list[Group]:
    return sorted(map(gatherer.described, groups), key=lambda group: min(call.number for call in group.calls))


def _origin(calls: Sequence[Call], call_set: CallSet) -> Origin | None:
    if any(call.somatic for call in calls):
        return "somatic"
    normals = [number for number, sample in enumerate(call_set.samples) if sample.role == "normal"]
    if not normals:
        return None
    for call in calls:
        counts = [call.counts[number] for number in normals]
        is_genotyped = any(each.variant and each.likelihoods and each.likelihoods[0] for each in counts)
        if is_genotyped or sum(each.variant for each in counts) >= ORIGIN.fragments:
            return "germline"
    return "unknown"


def _event(name: str, group: Group, members: Sequence[Call], call_set: CallSet) -> Event:
    ends = [end for call in group.calls for end in call.junction.ends]
    is_at_site = group.site and group.type != "dispersed_duplication"
    spans = sorted(spans_between(group.site if is_at_site else ends), key=lambda span: call_set.contigs.index[span[0]])
    spans = [span for span in group.arc.spans if span.length] or spans if group.arc else spans
    names = tuple(call.name for call in members)
    return Event(name, group.type, _origin(group.calls, call_set), names, tuple(spans), insert=group.insert)


def _linked(
    members: Sequence[Call], group: Group, event: Event, context: Context, settings: EventSettings
) -> list[Call]:
    """The event's calls, with its name, its type and its genotypes."""
    info, kind = insert_info(event.insert), event.vcf_type
    if group.arc:
        info = {CONTRADICTED.key: "origin", ARC_LENGTH.key: group.arc.length}
        members = [replace(call, counts=tuple(replace(c, depth_ratio=None) for c in call.counts)) for call in members]
    contradicted = {call.number for call in contradicted_by(group)}
    if len(members) > 1 or group.arc or CHAIN_KEY in members[0].info:
        likelihoods = event_likelihoods(group, context, settings)
        members = [with_likelihoods(call, likelihoods) for call in members]
    linked = []
    for call in members:
        own = {**call.info, **info, **({CONTRADICTED.key: "event"} if call.number in contradicted else {})}
        linked.append(replace(call, event=event.name, event_type=kind, info=own))
    return linked


def _with_partners(calls: list[Call], group: Group, settings: EventSettings) -> list[Call]:
    junctions = [call.junction for call in group.calls]
    if group.type != "inversion" or len(junctions) != 2 or not is_exact_inversion(junctions, settings):
        return calls
    one, other = (call.number for call in group.calls)
    return [replace(call, inversion_partner={one: other, other: one}.get(call.number)) for call in calls]


def _finished(call_set: CallSet, linked: Iterable[Call], context: Context) -> CallSet:
    """The call set with these calls in their places, and with a mark on each that the depth contradicts."""
    calls = {call.number: call for call in (*call_set.calls, *linked)}
    if context.genome is not None:
        unmarked = (call for call in calls.values() if CONTRADICTED.key not in call.info)
        level = [call for call in unmarked if is_level(call, call_set, context)]
        for call, is_unique in zip(level, in_unique_sequence(level, context.genome), strict=True):
            if is_unique:
                calls[call.number] = replace(call, info={**call.info, CONTRADICTED.key: "depth"})
    return with_fields(replace(call_set, calls=tuple(calls.values())))
