"""Which break-ends of a chain face each other across a templated stretch."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from itertools import permutations

from networkx.utils import UnionFind

from destruct.model.calls import Call

End = tuple[int, int]  # a call's number, and 0 or 1 for its end

_LONGEST_TARGET_SITE = 50  # the outer ends of an inserted chain face each other across it, but are not linked


def chain_links(calls: Iterable[Call]) -> list[tuple[End, End]]:
    """A chain of n junctions has n - 1 templates. They are the shortest stretches that join it up without a loop."""
    chains: defaultdict[object, list[Call]] = defaultdict(list)
    for call in calls:
        if "CHAIN" in call.info and "VIA" not in call.info and call.junction.second:
            chains[call.info["CHAIN"]].append(call)
    links, joined, used = [], UnionFind(), set[End]()
    for steps in chains.values():
        for _, _, one, other in sorted(_facing(steps)):
            if joined[one[0]] != joined[other[0]] and used.isdisjoint((one, other)):
                joined.union(one[0], other[0])
                used.update((one, other))
                links.append((one, other))
    return links


def _facing(steps: list[Call]) -> Iterator[tuple[bool, int, End, End]]:
    ends = [((call.number, place), end) for call in steps for place, end in enumerate(call.junction.ends)]
    for (one, left), (other, right) in permutations(ends, 2):
        if (left.side, right.side, left.contig) == ("-", "+", right.contig) and left.position <= right.position:
            length = right.position - left.position + 1
            yield length < _LONGEST_TARGET_SITE, length, one, other
