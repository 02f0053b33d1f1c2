"""Put calls of one origin into groups: first those that a mechanism explains, then the rest by where they lie."""

from collections.abc import Sequence
from functools import partial

from destruct.events.breaks import bases_lost, cut, spans_of
from destruct.events.circles import arc_of
from destruct.events.context import Context
from destruct.events.depth import level_odds
from destruct.events.grouping import Group, group_calls, sharing_a_sample
from destruct.events.inserts import Inspector, edges_of, piece_between
from destruct.events.retro import Retro, RetroFinder
from destruct.events.viruses import viral_integrations
from destruct.model.calls import Call, CallSet
from destruct.model.events import Insert, Span
from destruct.settings.events import EventSettings


class Gatherer:
    def __init__(self, call_set: CallSet, wholes: Sequence[Call], context: Context, settings: EventSettings) -> None:
        self._call_set, self._wholes, self._context, self._settings = call_set, wholes, context, settings
        self._inspector = Inspector(context)

    def groups(self, calls: Sequence[Call]) -> list[Group]:
        groups = viral_integrations(calls, self._settings)
        calls = _others(calls, groups)
        junctions = [call.junction for call in calls]
        finder = RetroFinder(junctions, sharing_a_sample(calls), self._context.genome, self._settings)
        groups += [self._retro_group(each, calls) for each in finder.find(partial(self._level_odds, calls))]
        rest = group_calls(_others(calls, groups), self._wholes, sum(self._call_set.contigs.lengths), self._settings)
        return groups + rest

    def described(self, group: Group) -> Group:
        """With what is known of the inserted sequence, if the group is an insertion; or with its arc."""
        junctions = [call.junction for call in group.calls]
        if group.insert:
            return group
        is_on_circle = len(junctions) == 1 and junctions[0].first.contig in self._context.circles
        if is_on_circle and (arc := arc_of(group.calls[0], self._call_set.contigs)):
            return group._replace(type=arc.type, arc=arc)
        if len(junctions) == 1 and group.type in ("insertion", "single_break_end"):
            return group._replace(insert=self._inspector.of_junction(junctions[0]))
        if group.type not in ("insertion", "dispersed_duplication"):
            return group
        facing = (
            (one, other)
            for one in edges_of(junctions[0])
            for other in edges_of(junctions[1])
            if one.end.contig == other.end.contig and one.end.side != other.end.side
        )
        edges = min(facing, key=lambda pair: abs(bases_lost(pair[0].end, pair[1].end)), default=None)
        if edges is None:
            return group
        insert = self._inspector.of_edges(edges, with_tail=False)
        if group.type == "dispersed_duplication":
            insert = Insert(source=piece_between(edges[0].far, edges[1].far), target_site=insert.target_site)
        return group._replace(site=(edges[0].end, edges[1].end), insert=insert)

    def _level_odds(self, calls: Sequence[Call], place: int) -> float:
        return level_odds(calls[place], self._call_set, self._context)

    def _retro_group(self, retro: Retro, calls: Sequence[Call]) -> Group:
        members = [calls[place] for place in sorted([*retro.edges, *retro.introns, *retro.turns])]
        edges = list(retro.edges.values())
        site = tuple(edge.end for edge in edges)
        insert = self._inspector.of_edges(edges, with_tail=True) if edges else Insert()
        if not retro.introns:
            return Group(members, "insertion", site, insert)
        ((contig, start, end),) = spans_of(calls[place].junction for place in retro.introns)
        cuts = [start, end, *(cut(edge.far) for edge in edges if edge.far and edge.far.contig == contig)]
        source = Span(contig, min(cuts), max(cuts))
        return Group(members, "retrocopy", site, insert._replace(element=None, source=source))


def _others(calls: Sequence[Call], groups: Sequence[Group]) -> list[Call]:
    taken = {call.number for group in groups for call in group.calls}
    return [call for call in calls if call.number not in taken]
