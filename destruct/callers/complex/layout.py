"""An event as a graph: the reference cut into segments at its breaks, and the joins between their edges.

Segment `s` has the edges `2 * s`, on its left, and `2 * s + 1`. The first and last segments of a contig are its *arms*.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from destruct.events.breaks import cut, separation
from destruct.model.events import Span
from destruct.model.genome import Contigs
from destruct.model.junction import BreakEnd, Junction

Join = tuple[int, int]


@dataclass(frozen=True)
class Layout:
    segments: tuple[Span, ...]
    contigs: tuple[range, ...]  # the segments of each
    joins: tuple[Join | None, ...]  # one for each junction; None if it has one end, or changes too little to show

    def inner_segments(self) -> Iterator[int]:
        for contig in self.contigs:
            yield from contig[1:-1]

    @property
    def inner_length(self) -> int:
        return sum(self.segments[segment].length for segment in self.inner_segments())

    def break_end(self, edge: int) -> BreakEnd:
        contig, start, end = self.segments[edge // 2]
        return BreakEnd(contig, end - 1, "+") if edge % 2 else BreakEnd(contig, start, "-")


class Haplotype(NamedTuple):
    """How often the rearranged chromosomes hold each segment and each join, whatever their order."""

    joins: Counter[Join]
    copies: tuple[int, ...]  # of each segment
    bonds: tuple[int, ...]  # how often each segment is still followed by the next, as in the reference
    unchanged: tuple[int, ...]  # for each segment, the number of copies that would leave depth as it was
    closed: bool  # whether every arm is there once, so that nothing changes beyond the event

    def bonds_at(self, edge: int) -> int:
        return self.bonds[(edge - 1) // 2]


def lay_out(junctions: Sequence[Junction], contigs: Contigs, shortest: int) -> Layout:
    """Ends that are closer than `shortest` share a break. Exact ends are placed first, and others go to the nearest."""
    breaks: dict[str, list[BreakEnd]] = {}
    break_of: dict[BreakEnd, BreakEnd] = {}
    two_ended = [junction for junction in junctions if junction.second and junction.kind != "insertion"]
    for junction in sorted(two_ended, key=lambda junction: not junction.precise):
        for end in junction.ends:
            known = breaks.setdefault(end.contig, [])
            near = [other for other in known if separation(end, other) < shortest and not _is_mate(other, junction)]
            break_of[end] = min(near, key=lambda other: abs(cut(other) - cut(end)), default=end)
            if not near:
                known.append(end)

    segments: list[Span] = []
    groups = []
    edge_before: dict[tuple[str, int], int] = {}
    for contig in sorted(breaks, key=contigs.index.__getitem__):
        first = len(segments)
        places = [0, *sorted({cut(end) for end in breaks[contig]}), contigs.length_of(contig)]
        for start, stop in pairwise(places):
            edge_before.setdefault((contig, stop), 2 * len(segments) + 1)
            segments.append(Span(contig, start, stop))
        groups.append(range(first, len(segments)))

    def join(junction: Junction) -> Join | None:
        if junction not in two_ended:
            return None
        one, other = sorted(edge_before[end.contig, cut(break_of[end])] + (end.side == "-") for end in junction.ends)
        return None if one % 2 and other == one + 1 else (one, other)

    return Layout(tuple(segments), tuple(groups), tuple(map(join, junctions)))


def _is_mate(end: BreakEnd, junction: Junction) -> bool:
    """A deletion or duplication keeps its two ends apart, however short it is and however long its homology."""
    return junction.kind != "inversion" and end is junction.first


def haplotype(layout: Layout, joins: Counter[Join]) -> Haplotype | None:
    """The copies that these joins imply, or None if one copy of each contig cannot hold them.

    Going right, a join that leaves by a segment's right edge takes a copy away, and one that enters by a left edge adds
    one. Where they do not cancel, the arms differ, and the contig gets the fewest copies that will do.
    """
    used = Counter(edge for join in joins.elements() for edge in join)
    copies: list[int] = []
    bonds: list[int] = []
    unchanged: list[int] = []
    closed = True
    for contig in layout.contigs:
        level, levels, bond_levels = 0, [], []
        for segment in contig:
            level += used[2 * segment]
            levels.append(level)
            level -= used[2 * segment + 1]
            bond_levels.append(level)
        base = 1 if level == 0 else -min(0, *bond_levels)
        if base + min(bond_levels) < 0:
            return None
        closed &= level == 0
        copies += [base + each for each in levels]
        bonds += [base + each for each in bond_levels[:-1]] + [0]
        unchanged += [base + min(level, 0)] * len(contig)
    return Haplotype(joins, tuple(copies), tuple(bonds), tuple(unchanged), closed)
