"""Insertions that were made from RNA, and whose edges are junctions of their own: elements, transductions, retrocopies.

They are found from their sites before anything is grouped. The many insertions of one source all have junctions there,
which would otherwise make them one event.
"""

import math
from bisect import bisect_left, bisect_right
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from destruct.events.breaks import bases_lost, cut, separation
from destruct.events.cycles import Compatible
from destruct.events.inserts import Edge, edges_of, piece_between, read_beyond, tail_in
from destruct.events.rules import NEIGHBOURS, RETROCOPY, TAIL, TRANSDUCTION
from destruct.model.events import Span
from destruct.model.genome import Genome
from destruct.model.junction import Junction
from destruct.settings.events import EventSettings

_SPLICE_SITES = {("GT", "AG"): "+", ("CT", "AC"): "-"}


class Retro(NamedTuple):
    """Numbers are places among the junctions."""

    edges: dict[int, Edge]  # at its site, that with the tail first; a retrocopy may have none
    introns: list[int]  # in order
    turns: Sequence[int] = ()  # between an inverted 5' part and the rest


class _Sorted:
    """Numbered places, for look-up by interval."""

    def __init__(self, places: Iterable[tuple[str, int, int]]) -> None:
        self._places = sorted(places)

    def between(self, contig: str, low: int, high: int) -> list[int]:
        first, stop = bisect_left(self._places, (contig, low, 0)), bisect_right(self._places, (contig, high, math.inf))
        return [number for *_, number in self._places[first:stop]]


class RetroFinder:
    def __init__(
        self, junctions: Sequence[Junction], compatible: Compatible, genome: Genome | None, settings: EventSettings
    ) -> None:
        self._junctions, self._compatible, self._genome, self._settings = junctions, compatible, genome, settings
        self._edges = [
            (number, edge)
            for number, junction in enumerate(junctions)
            if junction.kind != "insertion" and (junction.size is None or junction.size >= TAIL.least_distance)
            for edge in edges_of(junction)
        ]
        self._edges_at = _Sorted((edge.end.contig, cut(edge.end), i) for i, (_, edge) in enumerate(self._edges))
        deletions = [(number, each) for number, each in enumerate(junctions) if each.kind == "deletion"]
        self._deletions = _Sorted((each.first.contig, cut(each.first), number) for number, each in deletions)
        self._strand = {number: strand for number, each in deletions if (strand := _spliced(each, genome))}
        self._clean = {number for number, each in deletions if each.homology <= RETROCOPY.longest_homology}
        self._turns = _Sorted(
            (end.contig, cut(end), number)
            for number, each in enumerate(junctions)
            if each.kind == "inversion" and (each.size or 0) <= TRANSDUCTION.longest
            for end in each.ends
        )
        self._taken: set[int] = set()

    def find(self, level_odds: Callable[[int], float]) -> list[Retro]:
        """`level_odds` gives the log odds that a deletion-like junction's span has kept its depth."""
        sites = [(edges, list(edges.values())) for edges in self.sites()]
        found = [Retro(edges, self._introns_between(both), self._turn_within(both)) for edges, both in sites]
        bare = {number: each for each in found if not each.introns for number in each.edges}
        for run in self._runs(level_odds):
            if self._is_retrocopy(run, level_odds):
                self._taken.update(run)
                outer = dict(self._outer_edges(run, bare))
                site = next((bare[number] for number in outer if number in bare), None)
                if site is None:
                    self._taken.update(outer)
                    found.append(Retro(outer, run))
                else:
                    site.introns.extend(run)
        return found

    def sites(self) -> Iterator[dict[int, Edge]]:
        """Each edge that has a tail, with the edge that faces it across a clean break."""
        tailed = [each for each in self._edges if self._junctions[each[0]].precise and self._has_tail(each[1])]
        pairs = [
            (abs(lost), number, other, place, edge, facing)
            for place, (number, edge) in enumerate(tailed)
            for other, facing, lost in self._facing(number, edge)
        ]
        for _, number, other, _, edge, facing in sorted(pairs, key=lambda pair: pair[:4]):
            if self._taken.isdisjoint((number, other)):
                self._taken.update((number, other))
                yield {number: edge, other: facing}
        for number, edge in tailed:
            if number not in self._taken and edge.far and len(tail_in(edge.inserted)) >= TAIL.shortest_alone:
                self._taken.add(number)
                yield {number: edge}

    def _has_tail(self, edge: Edge) -> bool:
        return bool(tail_in(read_beyond(edge, self._genome)))

    def _facing(self, number: int, edge: Edge) -> Iterator[tuple[int, Edge, int]]:
        end, clean = edge.end, self._settings.clean_break
        near = self._edges_at.between(end.contig, cut(end) - TAIL.least_distance, cut(end) + TAIL.least_distance)
        near.sort(key=lambda place: abs(cut(self._edges[place][1].end) - cut(end)))
        for other, facing in (self._edges[place] for place in near[: NEIGHBOURS.ends_ahead]):
            if other == number or facing.end.side == end.side or not self._compatible(number, other):
                continue
            if abs(lost := bases_lost(end, facing.end)) < clean and not self._is_exchange(edge, facing):
                yield other, facing, lost

    def _is_exchange(self, edge: Edge, facing: Edge) -> bool:
        """Whether the far ends are the two sides of a break too, which then merely lies at a run of A."""
        one, other = edge.far, facing.far
        if one is None or other is None or one.contig != other.contig or one.side == other.side:
            return False
        is_new = bool(tail_in(edge.inserted))
        return not is_new and -self._settings.clean_break < bases_lost(one, other) <= self._settings.cycle_reach

    def _introns_between(self, edges: Sequence[Edge]) -> list[int]:
        """The deletion-like junctions within a copied piece that have splice sites, or follow a short exon."""
        piece = piece_between(edges[0].far, edges[-1].far)
        if piece is None or piece.length > self._settings.longest_copy:
            return []
        introns, reached = [], piece.start
        for number in self._deletions.between(*piece):
            _, start, end = self._span(number)
            is_joined = number in self._strand or start - reached <= RETROCOPY.longest_exon
            if number not in self._taken and reached < start and end < piece.end and is_joined:
                introns.append(number)
                reached = end
        self._taken.update(introns)
        return introns

    def _runs(self, level_odds: Callable[[int], float]) -> list[list[int]]:
        """Deletion-like junctions, each an exon from the one before, that nothing sets apart from introns."""
        runs: list[list[int]] = []
        latest: dict[str, list[int]] = {}
        for number in sorted(self._clean - self._taken, key=self._span):
            run = latest.get(contig := self._span(number).contig)
            if run and self._follows(run, number, level_odds):
                run.append(number)
            elif not run or number in self._strand or self._span(number).start >= self._span(run[-1]).end:
                latest[contig] = [number]
                runs.append(latest[contig])
        return runs

    def _follows(self, run: Sequence[int], number: int, level_odds: Callable[[int], float]) -> bool:
        exon = self._span(number).start - self._span(run[-1]).end
        plain = [each for each in (run[-1], number) if each not in self._strand]
        if not 0 < exon <= (RETROCOPY.usual_exon if plain else RETROCOPY.longest_exon):
            return False
        is_one_gene = len({self._strand[each] for each in (*run, number) if each in self._strand}) <= 1
        return is_one_gene and self._compatible(run[-1], number) and all(level_odds(each) >= 0 for each in plain)

    def _is_retrocopy(self, run: Sequence[int], level_odds: Callable[[int], float]) -> bool:
        spliced = sum(number in self._strand for number in run)
        if spliced > 1 or (len(run) == 1 and not spliced):
            return spliced > 1
        return spliced * math.log(RETROCOPY.splice_odds) + sum(map(level_odds, run)) >= math.log(RETROCOPY.odds)

    def _turn_within(self, edges: Sequence[Edge]) -> list[int]:
        """Where the 5' part is inverted, the junction at which the copy turns round lies at its source too."""
        three, five = edges[0].far, edges[-1].far
        if len(edges) < 2 or not three or not five or (three.contig, three.side) != (five.contig, five.side):
            return []
        near = self._turns.between(five.contig, cut(five) - TRANSDUCTION.turn, cut(five) + TRANSDUCTION.turn)
        for number in near:
            if number not in self._taken and self._junctions[number].first.side != five.side:
                self._taken.add(number)
                return [number]
        return []

    def _outer_edges(self, run: Sequence[int], bare: dict[int, Retro]) -> Iterator[tuple[int, Edge]]:
        """The junctions that lead away from the first exon and the last, as seen from where they lead."""
        (contig, start, _), end, reach = self._span(run[0]), self._span(run[-1]).end, RETROCOPY.longest_outer_exon
        before = self._edges_at.between(contig, start - reach, start)[::-1]
        for side, near in (("-", before), ("+", self._edges_at.between(contig, end, end + reach))):
            for number, edge in (self._edges[place] for place in near):
                is_free = number not in self._taken or number in bare
                if edge.end.side == side and edge.far and is_free and self._compatible(run[0], number):
                    if edge.far.contig != contig or separation(edge.end, edge.far) > end - start + 2 * reach:
                        yield number, next(each for each in edges_of(self._junctions[number]) if each.far == edge.end)
                    break

    def _span(self, number: int) -> Span:
        junction = self._junctions[number]
        return Span(junction.first.contig, cut(junction.first), cut(junction.ends[-1]))


def _spliced(junction: Junction, genome: Genome | None) -> str | None:
    """The strand on which a deletion-like junction cuts out an intron, at some placement within its homology."""
    if genome is None or not junction.precise or junction.inserted or junction.homology > RETROCOPY.longest_homology:
        return None
    contig, slack = junction.first.contig, junction.homology
    start, end = (cut(each) for each in junction.ends)
    donors, acceptors = genome.fetch(contig, start, start + slack + 2), genome.fetch(contig, end - 2, end + slack)
    sites = ((donors[shift : shift + 2], acceptors[shift : shift + 2]) for shift in range(slack + 1))
    return next((_SPLICE_SITES[each] for each in sites if each in _SPLICE_SITES), None)
