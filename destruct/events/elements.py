"""Write a mobile element as one insertion where its two edges were joined to unrelated old copies of its family."""

from collections.abc import Sequence
from dataclasses import replace

from destruct.events.breaks import cut, separation
from destruct.events.chains import CHAIN_KEY, STEPS_KEY, steps_of
from destruct.events.context import Context
from destruct.events.genotypes import event_likelihoods
from destruct.events.grouping import Group, sharing_a_sample
from destruct.events.inserts import Edge, Inspector, read_beyond
from destruct.events.retro import RetroFinder
from destruct.events.rules import OLD_COPY, TRANSDUCTION
from destruct.model.bases import reverse_complement
from destruct.model.calls import AlleleCounts, Call, CallSet
from destruct.model.events import TRANSDUCED
from destruct.model.genome import Genome
from destruct.model.junction import BreakEnd, Junction
from destruct.score.stage import sort_key
from destruct.settings.events import EventSettings


def with_whole_elements(call_set: CallSet, context: Context, settings: EventSettings) -> tuple[CallSet, list[int]]:
    """The insertion replaces its stronger edge, and the other is filtered. Also gives the old place of each call."""
    genome, inspector = context.genome, Inspector(context)
    assert genome is not None
    calls = [call for call in call_set.calls if call.passed and call.junction.precise and CHAIN_KEY not in call.info]
    changed = {call.number: call for call in call_set.calls}
    for site in RetroFinder([call.junction for call in calls], sharing_a_sample(calls), genome, settings).sites():
        both, edges = [calls[place] for place in site], list(site.values())
        if len(both) < 2 or both[0].somatic != both[1].somatic or _have_one_source(*edges):
            continue
        element = inspector.of_edges(edges, with_tail=True).element
        if element and not element.endswith(TRANSDUCED):
            weaker, stronger = sorted(both, key=lambda call: sum(each.variant for each in call.counts))
            junction, counts = _insertion(edges, genome), _pooled(both, edges, context, settings)
            changed[stronger.number] = replace(stronger, junction=junction, counts=counts, alternatives=(), info={})
            changed[weaker.number] = replace(weaker, filters=(OLD_COPY.name,))
    calls = list(changed.values())
    order = sorted(range(len(calls)), key=lambda place: sort_key(calls[place].junction, genome))
    filters = {**call_set.filters, OLD_COPY.name: OLD_COPY.meaning}
    return replace(call_set, calls=_renumbered([calls[place] for place in order]), filters=filters), order


def _have_one_source(one: Edge, other: Edge) -> bool:
    if one.far is None or other.far is None or one.far.contig != other.far.contig:
        return False
    return bool(separation(one.far, other.far) <= TRANSDUCTION.longest)


def _insertion(edges: Sequence[Edge], genome: Genome) -> Junction:
    """The target site is written as the start of the inserted bases."""
    left, right = sorted(edges, key=lambda edge: edge.end.side)
    head, foot = (read_beyond(edge, genome)[: len(edge.inserted) + OLD_COPY.known] for edge in (left, right))
    contig, start, stop = left.end.contig, min(cut(left.end), cut(right.end)), cut(right.end)
    ends = BreakEnd(contig, start - 1, "+"), BreakEnd(contig, stop, "-")
    return Junction(*ends, genome.fetch(contig, start, cut(left.end)) + head, reverse_complement(foot))


def _pooled(
    calls: list[Call], edges: Sequence[Edge], context: Context, settings: EventSettings
) -> tuple[AlleleCounts, ...]:
    """The fragments of both edges, against the reference at the site alone."""
    group = Group(calls, "insertion", tuple(edge.end for edge in edges))
    pooled = []
    for sample, likelihoods in enumerate(event_likelihoods(group, context, settings)):
        both, by_end = [call.counts[sample] for call in calls], {}
        for call, own, edge in zip(calls, both, edges, strict=True):
            at_ends = own.reference_by_end or [(own.reference_split, own.reference_spanning)] * 2
            by_end[edge.end.side] = at_ends[call.junction.ends.index(edge.end)]
        variant = sum(each.variant_split for each in both), sum(each.variant_spanning for each in both)
        split, spanning = (round((one + other) / 2) for one, other in zip(by_end["+"], by_end["-"], strict=True))
        pooled.append(AlleleCounts(*variant, split, spanning, likelihoods, None, (by_end["+"], by_end["-"])))
    return tuple(pooled)


def _renumbered(calls: Sequence[Call]) -> tuple[Call, ...]:
    numbered = {call.name: replace(call, number=number) for number, call in enumerate(calls, 1)}
    return tuple(
        replace(call, info={**call.info, STEPS_KEY: tuple(numbered[step].name for step in steps)})
        if (steps := steps_of(call))
        else call
        for call in numbered.values()
    )
