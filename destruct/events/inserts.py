"""What was inserted: its family, target-site duplication, poly-A tail and inverted 5' end."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from destruct.events.breaks import cut
from destruct.events.context import Context
from destruct.events.families import Match
from destruct.events.rules import FAMILY, LOCAL_COPY, TAIL, TRANSDUCTION
from destruct.model.bases import reverse_complement
from destruct.model.events import TRANSDUCED, Insert, Span
from destruct.model.genome import Genome
from destruct.model.junction import BreakEnd, Junction

_RUN = re.compile(r"T{6,}(?:[ACG]{1,2}T{4,})*")  # a tail, read from its far end
_GAP = "N"  # stands for what lies between the two known sides


class Edge(NamedTuple):
    """A junction, seen from the end that lies at an insertion's site."""

    end: BreakEnd
    far: BreakEnd | None
    inserted: str  # as read on leaving `end`


def edges_of(junction: Junction) -> list[Edge]:
    edges = [Edge(junction.first, junction.second, junction.inserted)]
    if junction.second:
        edges.append(Edge(junction.second, junction.first, reverse_complement(junction.inserted)))
    return edges


def read_beyond(edge: Edge, genome: Genome | None) -> str:
    """The first bases that follow an edge."""
    if edge.far is None or genome is None:
        return edge.inserted
    contig, position = edge.far.contig, edge.far.position
    if edge.far.side == "-":
        return edge.inserted + genome.fetch(contig, position, position + FAMILY.side)
    return edge.inserted + reverse_complement(genome.fetch(contig, position + 1 - FAMILY.side, position + 1))


def tail_in(inward: str, shortest: int = TAIL.shortest) -> range:
    """Where the poly-A tail lies in sequence that is read inward from its site, and so shows the tail as T."""
    for run in _RUN.finditer(inward):
        if run.start() > TAIL.offset:
            break
        if run[0].count("T") >= shortest:
            return range(*run.span())
    return range(0)


def piece_between(one: BreakEnd | None, other: BreakEnd | None) -> Span | None:
    """The stretch that two ends both keep, if they face each other."""
    if one is None or other is None or one.contig != other.contig or one.side == other.side:
        return None
    start, end = (cut(one), cut(other)) if one.side == "-" else (cut(other), cut(one))
    return Span(one.contig, start, end) if start < end else None


class Inspector:
    """Describes insertions."""

    def __init__(self, context: Context) -> None:
        self._genome, self._context = context.genome, context

    def of_junction(self, junction: Junction) -> Insert | None:
        """An insertion or a single break-end, if it has the marks of a mobile element."""
        left, right, site = junction.inserted, junction.inserted_end, 0
        if len(left) + len(right or "") < FAMILY.least_bases or self._is_local_copy(junction):
            return None
        bases = left + _GAP if junction.second is None else left if right is None else left + _GAP + right
        if self._genome and junction.second and cut(junction.first) == (place := cut(junction.second)):
            contig, most = junction.first.contig, LOCAL_COPY.longest_target_site + 1
            head = _shared(bases, self._genome.fetch(contig, place, place + most))
            foot = _shared(bases[::-1], self._genome.fetch(contig, place - most, place)[::-1])
            bases, site = bases[head : len(bases) - foot], head + foot
        if site > LOCAL_COPY.longest_target_site:
            return None
        insert = self._described(bases, site)
        if insert.element:
            return insert if insert.tail or insert.element != self._family_around(junction.first) else None
        is_varied = len(bases) - max(map(bases.count, "AT")) >= FAMILY.least_bases  # more than a longer tail
        return insert if insert.tail and site and is_varied else None

    def of_edges(self, edges: Sequence[Edge], with_tail: bool) -> Insert:
        """An insertion whose one or two edges are junctions of their own; `with_tail` if the first is its 3' end."""
        inward = [read_beyond(edge, self._genome) for edge in edges]
        piece = piece_between(edges[0].far, edges[-1].far)
        source = piece if piece and piece.length <= TRANSDUCTION.longest else None
        if source and self._genome and edges[0].far:
            middle = self._genome.fetch(*source)
            middle = middle if edges[0].far.side == "-" else reverse_complement(middle)
            bases = edges[0].inserted + middle + reverse_complement(edges[1].inserted)
        else:
            bases = inward[0] + _GAP + reverse_complement("".join(inward[1:]))
        insert = self._described(bases, _target_site([edge.end for edge in edges]))
        if with_tail and not source and not insert.element and _is_simple(inward[-1]):  # as an SVA begins
            insert = insert._replace(element=self._described(inward[0] + _GAP, 0).element)
        if not with_tail or (insert.element and not insert.element.endswith(TRANSDUCED)):
            return insert
        # The transcript's 3' end is its source's mark, wherever the 5' end was placed.
        three, five = edges[0].far, edges[-1].far if len(edges) > 1 else None
        if three and five and three.contig == five.contig and three.side == five.side:
            reach = (cut(three) - cut(five)) * (1 if three.side == "+" else -1)
            if 0 < reach <= TRANSDUCTION.longest:
                source, insert = Span(three.contig, *sorted((cut(three), cut(five)))), insert._replace(inverted=True)
        if source is None and (known := three or five):
            source = Span(known.contig, cut(known), cut(known))
        return insert._replace(element=insert.element or (TRANSDUCED if source else None), source=source)

    def _described(self, bases: str, site: int) -> Insert:
        tail, other = tail_in(bases), tail_in(reverse_complement(bases))
        if len(other) > len(tail):
            tail, bases = other, reverse_complement(bases)
        body = reverse_complement(bases[tail.stop :])  # from 5' to 3', if there is a tail to tell by
        match = self._context.families.match(body)
        element = match and _element(match, len(body) - body.count(_GAP), bool(tail))
        inverted = bool(match and element and _is_inverted(match, bool(tail)))
        if match and element and not tail:  # the family says at which end a short tail would be
            is_forward = match.forward.sum() >= match.reverse.sum()
            tail = tail_in(bases if is_forward else body, TAIL.shortest_after_element)
        return Insert(element or None, None, site, len(tail), inverted)

    def _family_around(self, end: BreakEnd) -> str | None:
        """An element's own repeats grow and shrink, as those of SVA do, without any new element."""
        reach = FAMILY.side // 2
        bases = self._genome.fetch(end.contig, end.position - reach, end.position + reach) if self._genome else ""
        return (match := self._context.families.match(bases)) and _element(match, len(bases), has_tail=False)

    def _is_local_copy(self, junction: Junction) -> bool:
        if self._genome is None:
            return False
        parts, size, end = (junction.inserted, junction.inserted_end or ""), LOCAL_COPY.kmer, junction.first
        kmers = [part[at : at + size] for part in parts for at in range(0, len(part) - size + 1, size // 2)]
        reach = sum(map(len, parts)) + size
        around = self._genome.fetch(end.contig, end.position - reach, end.position + reach)
        around = around if end.side == "+" else reverse_complement(around)
        near = {around[at : at + size] for at in range(len(around) - size + 1)}
        return bool(kmers) and sum(kmer in near for kmer in kmers) >= LOCAL_COPY.least_share * len(kmers)


def _shared(one: str, other: str) -> int:
    """The length of their common beginning."""
    differ = (place for place, pair in enumerate(zip(one, other, strict=False)) if pair[0] != pair[1])
    return next(differ, min(len(one), len(other)))


def _is_simple(bases: str) -> bool:
    """A simple repeat names no family, and contradicts none."""
    kmers = [bases[at : at + FAMILY.kmer] for at in range(len(bases) - FAMILY.kmer + 1)]
    return bool(len(kmers) - len(set(kmers)) >= FAMILY.simple * len(kmers))


def _element(match: Match, known: int, has_tail: bool) -> str | None:
    covered = np.flatnonzero(match.forward | match.reverse)
    if len(covered) < FAMILY.least_bases:
        return None
    # The element ends with its last long run of matches, since short ones occur by chance.
    runs = np.split(covered, np.flatnonzero(np.diff(covered) > FAMILY.kmer) + 1)
    stop = max((int(run[-1]) + 1 for run in runs if len(run) >= FAMILY.least_bases), default=0)
    if has_tail and stop and known - stop >= TRANSDUCTION.shortest and re.match(TRANSDUCTION.carriers, match.family):
        is_element = np.count_nonzero(covered < stop) >= FAMILY.least_share * stop
        return f"{match.family}_{TRANSDUCED}" if is_element else None
    least = FAMILY.least_share_with_tail if has_tail else FAMILY.least_share
    is_tail_its_own = not has_tail or known - stop < TRANSDUCTION.shortest or len(covered) >= FAMILY.least_share * known
    return match.family if len(covered) >= least * known and is_tail_its_own else None


def _is_inverted(match: Match, has_tail: bool) -> bool:
    """Twin priming turns the 5' part round, so the two parts of the element lie head to head."""
    forward, reverse = np.flatnonzero(match.forward & ~match.reverse), np.flatnonzero(match.reverse & ~match.forward)
    if len(reverse) < FAMILY.least_bases:
        return False
    return bool(reverse.mean() < forward.mean()) if len(forward) >= FAMILY.least_bases else has_tail


def _target_site(ends: Sequence[BreakEnd]) -> int:
    """The most bases that both flanks hold, given the homology at their junctions."""
    if len(ends) < 2:
        return 0
    left, right = ends if ends[0].side == "+" else ends[::-1]
    return max(cut(left) + left.interval[1] - cut(right) - right.interval[0], 0)
