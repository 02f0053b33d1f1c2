"""One genotype for all the junctions of an event."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from statistics import fmean

from destruct.events.breaks import cut, separation
from destruct.events.chains import CHAIN_KEY
from destruct.events.context import Context
from destruct.events.dosage import levels_of
from destruct.events.grouping import Group
from destruct.events.rules import GENOTYPE
from destruct.model.calls import AlleleCounts, Call
from destruct.model.junction import BreakEnd, Junction
from destruct.settings.events import EventSettings

Likelihoods = tuple[int, int, int]


def event_likelihoods(group: Group, context: Context, settings: EventSettings) -> list[Likelihoods | None]:
    """For each sample, the sum over the event's junctions; None for a tumour, or a sample with no reads at any."""
    is_source = _source_test(group, settings)
    counted = {call.junction: call for call in group.calls}
    broken = {each: [not is_source(end) for end in each.ends] for each in counted}
    if group.site and any(map(any, broken.values())):
        # One copy and two differ little where the source's own reads are all the reference that there is.
        counted = {junction: call for junction, call in counted.items() if any(broken[junction])}
    found: list[Likelihoods | None] = []
    for sample in range(len(group.calls[0].counts)):
        terms = [
            own if _stands(call, group, broken[each]) else _terms(each, call.counts[sample], broken[each], context)
            for each, call in counted.items()
            if (own := call.counts[sample].likelihoods)
        ]
        sums = [sum(each) for each in zip(*terms, strict=True)]
        if sums and all(own[0] for call in group.calls if (own := call.counts[sample].likelihoods)):
            sums[0] = max(sums[0], min(sums[1:]) + 1)  # what each junction shows to be there is not absent
        found.append(_scaled(sums) if sums else None)
    return found


def with_likelihoods(call: Call, likelihoods: Sequence[Likelihoods | None]) -> Call:
    pairs = zip(call.counts, likelihoods, strict=True)
    return replace(call, counts=tuple(replace(counts, likelihoods=each) if each else counts for counts, each in pairs))


def _stands(call: Call, group: Group, broken: Sequence[bool]) -> bool:
    """Whether a junction's own likelihoods, which take it for the whole event, hold within this one."""
    if group.arc or CHAIN_KEY in call.info:  # a step has those of its whole chain
        return False
    if call.junction.kind != "duplication":
        return all(broken)
    return group.type == "complex" and not any(broken)


def _source_test(group: Group, settings: EventSettings) -> Callable[[BreakEnd], bool]:
    """Whether an end bounds a copy, so that the chromosome that it was copied from is unbroken there."""
    if group.arc:
        return lambda _: group.type == "tandem_duplication"
    if group.site or group.type == "retrocopy":
        return lambda end: all(
            end.contig != each.contig or separation(end, each) >= settings.clean_break for each in group.site
        )
    levels = levels_of(group)

    def is_gained(end: BreakEnd) -> bool:
        along, inward = levels[end.contig], settings.clean_break * (1 if end.side == "-" else -1)
        return group.type == "complex" and along.at(cut(end) + inward) > max(0, along.last)

    return is_gained


def _terms(junction: Junction, counts: AlleleCounts, broken: Sequence[bool], context: Context) -> list[float]:
    """Phred costs of none, one and two copies, going by the reference at the ends where the event breaks it, if any."""
    at_breaks = [sum(each) for each, is_broken in zip(counts.reference_by_end, broken, strict=False) if is_broken]
    reference, kept = fmean(at_breaks) if at_breaks else counts.reference, 0.0 if any(broken) else 1.0
    inserted = len(junction.inserted) if junction.second else 0
    variant = GENOTYPE.recognised * (1 + min(inserted / context.fragment_length, 1))
    one, both = (copies * variant / (copies * (variant + kept) + 2 - copies) for copies in (1, 2))
    return [
        -10 * (counts.variant * math.log10(fraction) + reference * math.log10(1 - fraction))
        for fraction in (GENOTYPE.error, one, min(both, GENOTYPE.most_fraction))
    ]


def _scaled(costs: Sequence[float]) -> Likelihoods:
    none, one, both = (round(cost - min(costs)) for cost in costs)
    return none, one, both
