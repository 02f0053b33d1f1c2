"""Write a junction whose inserted bases are copied from elsewhere as the chain of junctions that it is."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from statistics import fmean

import numpy as np

from destruct.model.arrays import Bools, Ints, Rows
from destruct.model.calls import Call, InfoField
from destruct.model.junction import BreakEnd, Junction
from destruct.resolve.chains import TEMPLATE, Step
from destruct.resolve.describe import junction_of
from destruct.resolve.matching import JunctionIndex
from destruct.rules import Account, Number, RuleTable
from destruct.score.calls import CallMaker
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


def with_chains(
    calls: Sequence[Call],
    traced: dict[int, list[Step]],
    maker: CallMaker,
    settings: CallSettings,
    library_sample: Ints,
) -> tuple[list[Call], Account]:
    """Add the steps of each chain, with the whole's quality and status. For now, VIA holds places in the list."""
    believed = (call.number for call in calls if call.quality >= settings.score.min_quality)
    chains = {number: traced[number] for number in believed if number in traced}
    kept = [call for call in calls if call.number not in chains]
    known = JunctionIndex([call.junction for call in kept], STEP_ALREADY_CALLED.slop)
    removed = {STEP_ALREADY_CALLED.name: 0, TOLD_BY_STEPS.name: 0}
    for chain, call in enumerate((call for call in calls if call.number in chains), 1):
        whole, places = replace(call, info={**call.info, CHAIN.key: chain}), []
        for step in chains[whole.number]:
            made = maker.as_step(whole, junction_of(maker.genome, step.junction))
            made = _recounted(made, whole, step, maker.counted.support_of(whole.number), library_sample)
            place = next((place for place in known.matches(made.junction) if kept[place].junction.second), len(kept))
            if place == len(kept):
                kept.append(made)
                known.add(made.junction)
            else:
                removed[STEP_ALREADY_CALLED.name] += 1
                kept[place] = _merged(kept[place], made)
            places.append(place)
        if _stands_alone(whole, maker, settings.resolve.min_fragments):
            kept.append(replace(whole, info={**whole.info, VIA.key: tuple(places)}))
            known.add(whole.junction)
        else:
            removed[TOLD_BY_STEPS.name] += 1
    steps = {"steps of chains": sum(map(len, chains.values()))}
    return kept, Account("score", "calls", len(calls), removed, len(kept), steps)


def _recounted(made: Call, whole: Call, step: Step, support: Rows, library_sample: Ints) -> Call:
    """With those of the whole's fragments that cross this step, and the reference at the end that the two share."""
    is_aligned = support["score"] > 0
    begin = np.where(is_aligned, support["begin"], np.iinfo(np.int32).max)
    end = np.where(is_aligned, support["end"], np.iinfo(np.int32).min)

    def cross(low: Ints, high: Ints) -> Bools:
        margin = STEP_FRAGMENTS.overhang
        return np.any([(low <= at - margin) & (high >= at + margin) for at in (step.leave, step.enter)], axis=0)

    is_split = cross(begin, end).any(axis=1)
    weights = support["weight"] * cross(begin.min(axis=1), end.max(axis=1))
    cells = 2 * library_sample[support["library"]] + is_split
    variant = np.bincount(cells, weights, 2 * len(made.counts)).round().astype(int).reshape(-1, 2).tolist()
    shared = [place for place, end in enumerate(whole.junction.ends) if _has_end(made.junction, end)]
    counts = []
    for own, of_whole, (spanning, split) in zip(made.counts, whole.counts, variant, strict=True):
        own, by_end = replace(own, variant_split=split, variant_spanning=spanning), of_whole.reference_by_end
        # Where the whole goes by one end alone, the other was not captured.
        if len(shared) == 1 and by_end and abs(fmean(map(sum, by_end)) - of_whole.reference) <= 1:
            own = replace(own, reference_split=by_end[shared[0]][0], reference_spanning=by_end[shared[0]][1])
        counts.append(own)
    return replace(made, counts=tuple(counts))


def _has_end(junction: Junction, end: BreakEnd) -> bool:
    return any(
        (own.contig, own.side) == (end.contig, end.side) and abs(own.position - end.position) <= STEP_FRAGMENTS.same_end
        for own in junction.ends
    )


def _merged(known: Call, step: Call) -> Call:
    """Set cover gave each fragment to only one of the two. A step that a normal shows is not somatic in any chain."""
    better = step if (step.passed, step.quality) > (known.passed, known.quality) else known
    if known.passed and step.passed and known.somatic != step.somatic:
        better = step if known.somatic else known
    counts = tuple(
        replace(
            own,
            variant_split=own.variant_split + more.variant_split,
            variant_spanning=own.variant_spanning + more.variant_spanning,
        )
        for own, more in zip(better.counts, (known if better is step else step).counts, strict=True)
    )
    return replace(better, counts=counts, info={**better.info, CHAIN.key: step.info[CHAIN.key]})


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
