"""Which junctions belong together: those of a balanced cycle, and those whose ends lie too close for chance."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from destruct.events.breaks import cut, separation, spans_of
from destruct.events.chains import chained_pairs
from destruct.events.circles import Arc
from destruct.events.cycles import Compatible, balanced_cycles
from destruct.events.naming import chain_type, event_type
from destruct.events.partition import connected
from destruct.events.rules import NEIGHBOURS
from destruct.model.calls import Call
from destruct.model.events import EventType, Insert
from destruct.model.junction import BreakEnd, Junction
from destruct.settings.events import EventSettings

_SIMPLE = ("deletion", "duplication")


class Group(NamedTuple):
    calls: list[Call]  # its junctions
    type: EventType
    site: tuple[BreakEnd, ...] = ()  # of an insertion whose other ends lie at its source, which stays as it was
    insert: Insert | None = None
    arc: Arc | None = None  # if it lies across the origin of a circle


class _Neighbours(NamedTuple):
    one: int
    other: int
    distance: int
    same_side: bool


def group_calls(
    calls: Sequence[Call], wholes: Sequence[Call], genome_length: int, settings: EventSettings
) -> list[Group]:
    """Group calls of one origin by where their ends lie, and by the chains that they or `wholes` name."""
    if not calls:
        return []
    junctions = [call.junction for call in calls]
    compatible = sharing_a_sample(calls)
    spacing = genome_length / sum(len(junction.ends) for junction in junctions)
    # An end looks both ways for a partner among the half of all ends that face it; a junction's two ends look both
    # ways for a neighbour among them all.
    cycle_reach = max(settings.clean_break, min(settings.cycle_reach, int(settings.cycle_chance * spacing)))
    reach = max(settings.same_break, min(settings.neighbour_reach, int(settings.neighbour_chance * spacing / 4)))

    cycles = balanced_cycles(junctions, compatible, cycle_reach, settings)
    losses_of = {tuple(cycle.junctions): cycle.losses for cycle in cycles}

    joins = chained_pairs(calls, wholes)
    steps = {member for pair in joins for member in pair}

    def type_of(members: list[int]) -> EventType:
        own = [junctions[member] for member in members]
        if steps.isdisjoint(members):
            return event_type(own, losses_of.get(tuple(members), ()), settings)
        return chain_type(own, settings)

    neighbours = list(_neighbours(junctions, compatible, max(settings.neighbour_reach, settings.clean_break)))
    joins += [(cycle.junctions[0], member) for cycle in cycles for member in cycle.junctions]
    joins += [(pair.one, pair.other) for pair in neighbours if _are_related(junctions, pair, reach, settings)]
    groups = connected(len(calls), joins)
    knots = [group for group in groups if type_of(group) == "complex"]
    joins += _satellites(junctions, groups, knots, neighbours)
    return [Group([calls[member] for member in group], type_of(group)) for group in connected(len(calls), joins)]


def sharing_a_sample(calls: Sequence[Call]) -> Compatible:
    """Junctions that no sample carries together are not one event."""
    carriers = [sum(1 << number for number, counts in enumerate(call.counts) if counts.variant) or -1 for call in calls]
    return lambda one, other: bool(carriers[one] & carriers[other])


def _neighbours(junctions: Sequence[Junction], compatible: Compatible, reach: int) -> Iterator[_Neighbours]:
    ends: list[tuple[BreakEnd, int]] = [
        (end, number)
        for number, junction in enumerate(junctions)
        if junction.kind != "insertion"
        for end in junction.ends
    ]
    ends.sort(key=lambda entry: (entry[0].contig, cut(entry[0])))
    for rank, (end, number) in enumerate(ends):
        for later, other in ends[rank + 1 : rank + 1 + NEIGHBOURS.ends_ahead]:
            if later.contig != end.contig or (distance := separation(end, later)) > reach:
                break
            if other != number and compatible(number, other):
                yield _Neighbours(number, other, distance, end.side == later.side)


def _are_related(junctions: Sequence[Junction], pair: _Neighbours, reach: int, settings: EventSettings) -> bool:
    one, other = junctions[pair.one].kind, junctions[pair.other].kind
    if "single" in (one, other):
        return not pair.same_side and pair.distance < settings.clean_break
    if one in _SIMPLE and other in _SIMPLE:
        # These crowd together in unstable repeats without being related, so they must share a break. Two of a kind
        # that leave it by the same side are different alleles.
        return pair.distance <= settings.same_break and not (one == other and pair.same_side)
    return pair.distance <= reach


def _satellites(
    junctions: Sequence[Junction], groups: list[list[int]], knots: list[list[int]], neighbours: list[_Neighbours]
) -> list[tuple[int, int]]:
    """Join each lone deletion or duplication to the nearest complex event within one contig, if one is in reach.

    Such events are too rare to have many neighbours by chance, however dense other junctions are.
    """
    lone = {group[0] for group in groups if len(group) == 1 and junctions[group[0]].kind in _SIMPLE}
    knotted = {member for knot in knots if len(spans_of(junctions[each] for each in knot)) == 1 for member in knot}
    nearest: dict[int, int] = {}
    for pair in sorted(neighbours, key=lambda pair: pair.distance):
        for satellite, member in ((pair.one, pair.other), (pair.other, pair.one)):
            if satellite in lone and member in knotted:
                nearest.setdefault(satellite, member)
    return list(nearest.items())
