"""Write a junction whose inserted bases are copied from elsewhere as the chain of junctions that it is."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import fmean
from typing import NamedTuple

import numpy as np

from destruct.model.arrays import Bools, Ints, Rows
from destruct.model.calls import Call, InfoField
from destruct.model.junction import BreakEnd, Junction
from destruct.resolve.chains import TEMPLATE, Break, Chain, Step
from destruct.resolve.describe import junction_of
from destruct.resolve.matching import JunctionIndex
from destruct.rules import Account, Number, RuleTable
from destruct.score.calls import CILEN, CallMaker
from destruct.settings.core import CallSettings

VIA = InfoField("VIA", ".", "String", "The inserted bases are copied from elsewhere: the calls that lead through them")
CHAIN = InfoField("CHAIN", "1", "Integer", "Shared by junctions that lie in a row on one molecule")

RULES = RuleTable("score")
STEP_ALREADY_CALLED = RULES.add(
    "StepAlreadyCalled",
    "merge",
    "calls",
    "It is a step of a chain, and was found by itself or in another chain too",
    slop=Number(10, "bases", "By which errors in a contig can move a step"),
)
TOLD_BY_STEPS = RULES.add(
    "ToldBySteps",
    "merge",
    "calls",
    "Its inserted bases are copied from elsewhere, and the junctions into and out of them are written in its place",
)
STEP_FRAGMENTS = RULES.add(
    "StepFragments",
    "model",
    "calls",
    "A step counts the fragments of its chain that cross it",
    overhang=Number(5, "bases", "On each side; an alignment may run a few bases on by chance"),
    same_end=Number(50, "bases", "By which homology or a target site moves an end between two spellings"),
)


class Supported(NamedTuple):
    """A call, with the fragments that it counts. They lie on the allele of the junction that `call.number` names."""

    call: Call
    support: Rows  # of SUPPORT
    at: Break


def with_chains(
    calls: Sequence[Call], traced: dict[int, Chain], maker: CallMaker, settings: CallSettings, library_sample: Ints
) -> tuple[list[Supported], Account]:
    """Add the steps of each chain, with the whole's quality and status. For now, VIA holds places in the list."""
    chains = {
        call.number: found.steps
        for call in calls
        if (found := traced.get(call.number)) and call.quality >= settings.score.min_quality
        if call.junction.precise and (call.somatic or not found.is_diverged)
    }
    kept = [supported(call, maker) for call in calls if call.number not in chains]
    known = JunctionIndex([each.call.junction for each in kept], STEP_ALREADY_CALLED.slop)
    removed = {STEP_ALREADY_CALLED.name: 0, TOLD_BY_STEPS.name: 0}
    for chain, call in enumerate((call for call in calls if call.number in chains), 1):
        whole, places = supported(replace(call, info={**call.info, CHAIN.key: chain}), maker), []
        for step in chains[call.number]:
            made = _step_of(whole, step, maker, library_sample)
            matches = (place for place in known.matches(made.call.junction) if kept[place].call.junction.second)
            if (place := next(matches, len(kept))) == len(kept):
                kept.append(made)
                known.add(made.call.junction)
            else:
                removed[STEP_ALREADY_CALLED.name] += 1
                kept[place] = _merged(kept[place], made, library_sample)
            places.append(place)
        if _stands_alone(whole.call, maker, settings.resolve.min_fragments):
            kept.append(whole._replace(call=replace(whole.call, info={**whole.call.info, VIA.key: tuple(places)})))
            known.add(call.junction)
        else:
            removed[TOLD_BY_STEPS.name] += 1
    steps = {"steps of chains": sum(map(len, chains.values()))}
    return kept, Account("score", "calls", len(calls), removed, len(kept), steps)


def supported(call: Call, maker: CallMaker) -> Supported:
    near, far, inserted, *_ = maker.resolved.junctions.get(call.number)
    return Supported(call, maker.counted.support_of(call.number), Break(near, far, 0, len(inserted)))


def _step_of(whole: Supported, step: Step, maker: CallMaker, library_sample: Ints) -> Supported:
    """With those of the whole's fragments that cross it, and the reference at the end that the two share."""
    support, made = whole.support.copy(), maker.as_step(whole.call, junction_of(maker.genome, step.junction))
    is_aligned = support["score"] > 0
    begin = np.where(is_aligned, support["begin"], np.iinfo(np.int32).max)
    end = np.where(is_aligned, support["end"], np.iinfo(np.int32).min)

    def cross(low: Ints, high: Ints) -> Bools:
        margin, places = STEP_FRAGMENTS.overhang, (step.at.leave, step.at.enter)
        return np.any([(low <= place - margin) & (high >= place + margin) for place in places], axis=0)

    support["split"] = cross(begin, end).any(axis=1)
    support = support[cross(begin.min(axis=1), end.max(axis=1))]
    shared = [place for place, end in enumerate(whole.call.junction.ends) if _has_end(made.junction, end)]
    counts = []
    for own, of_whole in zip(made.counts, whole.call.counts, strict=True):
        by_end = of_whole.reference_by_end
        # Where the whole goes by one end alone, the other was not captured.
        if len(shared) == 1 and by_end and abs(fmean(map(sum, by_end)) - of_whole.reference) <= 1:
            own = replace(own, reference_split=by_end[shared[0]][0], reference_spanning=by_end[shared[0]][1])
        counts.append(own)
    return Supported(_counting(replace(made, counts=tuple(counts)), support, library_sample), support, step.at)


def _counting(call: Call, support: Rows, library_sample: Ints) -> Call:
    cells = 2 * library_sample[support["library"]] + support["split"]
    variant = np.bincount(cells, support["weight"], 2 * len(call.counts)).round().astype(int).reshape(-1, 2).tolist()
    pairs = zip(call.counts, variant, strict=True)
    counts = (replace(own, variant_split=split, variant_spanning=spanning) for own, (spanning, split) in pairs)
    return replace(call, counts=tuple(counts))


def _has_end(junction: Junction, end: BreakEnd) -> bool:
    return any(
        (own.contig, own.side) == (end.contig, end.side) and abs(own.position - end.position) <= STEP_FRAGMENTS.same_end
        for own in junction.ends
    )


def _merged(known: Supported, step: Supported, library_sample: Ints) -> Supported:
    """With the fragments of both. A step that a normal shows is not somatic in any chain."""
    if CILEN.key in known.call.info:  # an allele of a repeat, whose fragments were weighed locus by locus
        return known
    is_better = (step.call.passed, step.call.quality) > (known.call.passed, known.call.quality)
    if known.call.passed and step.call.passed and known.call.somatic != step.call.somatic:
        is_better = known.call.somatic
    better, other = (step, known) if is_better else (known, step)
    more = other.support[~np.isin(other.support["name"], better.support["name"])]
    support = np.concatenate((better.support, _moved(more, other.at, better.at)))
    call = replace(better.call, info={**better.call.info, CHAIN.key: step.call.info[CHAIN.key]})
    return Supported(_counting(call, support, library_sample), support, better.at)


def _moved(support: Rows, old: Break, new: Break) -> Rows:
    """Onto another allele that has the same junction, which it may read the other way."""
    moved = support.copy()
    if abs(old.near - new.near) <= abs(old.far - new.near):
        for name in ("begin", "end", "outer"):
            moved[name] += new.leave - old.leave + old.near - new.near
    else:
        mirror = new.leave + old.enter + old.far - new.near
        for name, source in (("begin", "end"), ("end", "begin"), ("outer", "outer")):
            moved[name] = mirror - support[source][:, ::-1]
        for name in ("score", "length"):
            moved[name] = support[name][:, ::-1]
    return moved


def _stands_alone(whole: Call, maker: CallMaker, least: int) -> bool:
    """A chain's whole is a call too if pairs join its distant ends and miss the template, so belong to no one step."""
    support, inserted = maker.counted.support_of(whole.number), len(whole.junction.inserted)
    leaping = (support["begin"][:, 0] < 0) & (support["end"][:, 0] <= 0) & (support["begin"][:, 1] >= inserted)
    local = whole.junction.kind == "insertion" or (whole.junction.size or TEMPLATE.local) < TEMPLATE.local
    return not local and leaping.sum() >= least


def in_order(calls: Sequence[Call], order: Sequence[int]) -> Iterator[Call]:
    numbered = {place: replace(calls[place], number=number) for number, place in enumerate(order, 1)}
    for call in numbered.values():
        steps = call.info.get(VIA.key)
        yield (
            replace(call, info={**call.info, VIA.key: tuple(numbered[int(step)].name for step in steps)})
            if isinstance(steps, tuple)
            else call
        )
