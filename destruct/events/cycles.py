"""Balanced rearrangements, as alternating cycles of the genome modification graph (McPherson et al. 2017, 2.6).

In that graph, a path from one junction to the next runs from a `+` end to a `-` end over reference bonds, which are
free, and lost or gained segments, which cost their length. Each such path is a single edge here: a *link*. A perfect
matching then pairs every end either along a link or with the other end of its own junction, which leaves the
junction out and forgoes its reward. Links and junctions alternate round disjoint cycles of least total cost.

Ends are numbered `2 * junction` and `2 * junction + 1`.
"""

import logging
from bisect import bisect_left
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from destruct.events.breaks import bases_lost, cut, separation
from destruct.events.matching import perfect_matching
from destruct.events.partition import connected
from destruct.model.junction import BreakEnd, Junction
from destruct.settings.events import EventSettings

log = logging.getLogger(__name__)

Links = Mapping[tuple[int, int], int]  # the bases lost or gained between two ends
Compatible = Callable[[int, int], bool]  # whether two junctions may lie in one event


class Cycle(NamedTuple):
    junctions: list[int]
    losses: list[int]  # bases lost at each break; negative for a gain


def balanced_cycles(
    junctions: Sequence[Junction], compatible: Compatible, reach: int, settings: EventSettings
) -> list[Cycle]:
    """The cycles of two or more junctions that lose or gain at most `reach` bases at each break."""
    ends = {
        2 * number + which: end
        for number, junction in enumerate(junctions)
        if junction.kind not in ("single", "insertion")
        for which, end in enumerate(junction.ends)
    }
    links = _nearest_links(ends, compatible, reach, settings.cycle_partners)
    groups = connected(len(junctions), ((one // 2, other // 2) for one, other in links))
    group_of = {number: group[0] for group in groups for number in group}
    group_links: dict[int, dict[tuple[int, int], int]] = {}
    for pair, length in links.items():
        group_links.setdefault(group_of[pair[0] // 2], {})[pair] = length

    cycles = []
    for members in group_links.values():
        alone = {end // 2: _cost_alone(junctions[end // 2], reach) for pair in members for end in pair}
        for chosen in cheapest_cycles(alone, members, settings):
            losses = [bases_lost(ends[one], ends[other]) for one, other in chosen]
            cycles.append(Cycle(sorted(one // 2 for one, _ in chosen), losses))
    return cycles


def cheapest_cycles(
    cost_alone: Mapping[int, int], links: Links, settings: EventSettings
) -> list[list[tuple[int, int]]]:
    """The links of each cycle, in order, in the set of disjoint cycles that costs least."""
    # Lengths are scaled so that a charge of 1 for each link only breaks ties, in favour of leaving junctions apart.
    scale = 2 * len(cost_alone)
    unlinked = {(2 * number, 2 * number + 1): scale * cost for number, cost in cost_alone.items()}

    def match(offered: Links) -> dict[int, int] | None:
        edge_cost = unlinked | {pair: scale * length + 1 for pair, length in offered.items()}
        return perfect_matching(edge_cost, settings.largest_matching)

    mate, partners = match(links), settings.cycle_partners + 1
    while mate is None:
        # With one partner each there are only paths and rings, which need no blossom algorithm; so this ends.
        partners -= 1
        mate = match(_shortest_links(links, partners))
    if partners <= settings.cycle_partners:
        log.info(
            "Among %d crowded junctions, each end was offered at most %d of its partners", len(cost_alone), partners
        )

    cycles = []
    for number in sorted(cost_alone):
        end, cycle = 2 * number, []
        while end in mate and mate[end] != end ^ 1:
            other = mate.pop(end)
            del mate[other]
            cycle.append((end, other))
            end = other ^ 1
        if cycle:
            cycles.append(cycle)
    return cycles


def _cost_alone(junction: Junction, reach: int) -> int:
    """The reward that a junction forgoes outside any cycle. A short deletion or duplication is a cycle by itself."""
    reward = reach + 1
    return min(reward, junction.size or 0) if junction.kind in ("deletion", "duplication") else reward


def _nearest_links(ends: Mapping[int, BreakEnd], compatible: Compatible, reach: int, partners: int) -> Links:
    places: dict[tuple[str, str], list[tuple[int, int]]] = {}
    for number, end in ends.items():
        places.setdefault((end.contig, end.side), []).append((cut(end), number))
    for row in places.values():
        row.sort()
    links = {}
    for number, end in ends.items():
        opposite = places.get((end.contig, "-" if end.side == "+" else "+"), [])
        middle = bisect_left(opposite, (cut(end), 0))
        nearby = opposite[max(middle - partners - 1, 0) : middle + partners + 1]  # one may be its own mate
        choices = [
            (length, other)
            for _, other in nearby
            if (length := separation(end, ends[other])) <= reach
            and other != number ^ 1
            and compatible(number // 2, other // 2)
        ]
        for length, other in sorted(choices)[:partners]:
            links[min(number, other), max(number, other)] = length
    return links


def _shortest_links(links: Links, partners: int) -> Links:
    """Links, shortest first, for as long as neither end has its fill of partners."""
    taken: Counter[int] = Counter()
    kept = {}
    for pair in sorted(links, key=links.__getitem__):
        if max(taken[pair[0]], taken[pair[1]]) < partners:
            taken.update(pair)
            kept[pair] = links[pair]
    return kept
