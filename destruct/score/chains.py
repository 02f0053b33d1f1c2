"""Write a junction whose inserted bases are copied from elsewhere as the chain of junctions that it is."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

from destruct.model.calls import Call, InfoField
from destruct.resolve.candidates import Candidate
from destruct.resolve.describe import junction_of
from destruct.resolve.matching import JunctionIndex
from destruct.rules import Account, Number, RuleTable
from destruct.score.calls import CallMaker
from destruct.settings.core import CallSettings

VIA = InfoField("VIA", ".", "String", "The inserted bases are copied from elsewhere: the calls that lead through them")
CHAIN = InfoField(
    "CHAIN", "1", "Integer", "Shared by junctions that lie in a row on one molecule, with the same fragments"
)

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
    local=Number(1000, "bases", "Ends closer than this are the site of an insertion, not a junction of their own"),
)


def with_chains(
    calls: Sequence[Call], traced: dict[int, list[Candidate]], maker: CallMaker, settings: CallSettings
) -> tuple[list[Call], Account]:
    """Add the steps of each chain, with the evidence for the whole. For now, VIA holds places in the list."""
    believed = (call.number for call in calls if call.quality >= settings.score.min_quality)
    chains = {number: traced[number] for number in believed if number in traced}
    kept = [call for call in calls if call.number not in chains]
    known = JunctionIndex([call.junction for call in kept], STEP_ALREADY_CALLED.slop)
    removed = {STEP_ALREADY_CALLED.name: 0, TOLD_BY_STEPS.name: 0}
    for chain, call in enumerate((call for call in calls if call.number in chains), 1):
        whole, places = replace(call, info={**call.info, CHAIN.key: chain}), []
        for step in chains[whole.number]:
            junction = junction_of(maker.genome, step)
            place = next((place for place in known.matches(junction) if kept[place].junction.second), len(kept))
            removed[STEP_ALREADY_CALLED.name] += place < len(kept)
            if place == len(kept):
                kept.append(maker.as_step(whole, junction))
                known.add(junction)
            elif kept[place].quality < whole.quality:
                kept[place] = maker.as_step(whole, junction)
            else:
                kept[place] = replace(kept[place], info={**kept[place].info, CHAIN.key: chain})
            places.append(place)
        if _stands_alone(whole, maker, settings.resolve.min_fragments):
            kept.append(replace(whole, info={**whole.info, VIA.key: tuple(places)}))
            known.add(whole.junction)
        else:
            removed[TOLD_BY_STEPS.name] += 1
    steps = {"steps of chains": sum(map(len, chains.values()))}
    return kept, Account("score", "calls", len(calls), removed, len(kept), steps)


def _stands_alone(whole: Call, maker: CallMaker, least: int) -> bool:
    """A chain's whole is a call too if pairs join its distant ends and miss the template, so belong to no one step."""
    support, inserted = maker.counted.support_of(whole.number), len(whole.junction.inserted)
    leaping = (support["begin"][:, 0] < 0) & (support["end"][:, 0] <= 0) & (support["begin"][:, 1] >= inserted)
    local = whole.junction.kind == "insertion" or (whole.junction.size or TOLD_BY_STEPS.local) < TOLD_BY_STEPS.local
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
