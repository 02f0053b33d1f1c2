"""Templated chains: junctions so close together that single reads pass through them all.

Each step of a chain is a call. The whole may be one too, from its first end to its last, but it adds no junction.
"""

from collections.abc import Sequence
from itertools import pairwise

from destruct.model.calls import Call, InfoValue

STEPS_KEY = "VIA"  # of a whole: the names of its steps
CHAIN_KEY = "CHAIN"  # of a step: a value that it shares with the other steps


def steps_of(call: Call) -> tuple[str, ...]:
    steps = call.info.get(STEPS_KEY)
    return tuple(map(str, steps)) if isinstance(steps, tuple) else ()


def split_wholes(calls: Sequence[Call]) -> tuple[list[Call], list[Call]]:
    """The calls that are junctions in their own right, and the wholes whose steps are all among those."""
    names = {call.name for call in calls if not steps_of(call)}
    wholes = {call.number: call for call in calls if (steps := steps_of(call)) and names.issuperset(steps)}
    return [call for call in calls if call.number not in wholes], list(wholes.values())


def chained_pairs(calls: Sequence[Call], wholes: Sequence[Call]) -> list[tuple[int, int]]:
    """Pairs of places in `calls` that hold steps of one chain."""
    place_of = {call.name: place for place, call in enumerate(calls)}
    marked: dict[InfoValue, list[int]] = {}
    for place, call in enumerate(calls):
        if CHAIN_KEY in call.info:
            marked.setdefault(call.info[CHAIN_KEY], []).append(place)
    chains = [*marked.values(), *([place_of[step] for step in steps_of(each) if step in place_of] for each in wholes)]
    return [pair for chain in chains for pair in pairwise(chain)]
