"""How break-ends lie to one another."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from destruct.model.events import Change, Span
from destruct.model.junction import BreakEnd, Junction


def cut(end: BreakEnd) -> int:
    """The break's place between bases: the number of bases of the contig before it."""
    return end.position + (end.side == "+")


def separation(one: BreakEnd, other: BreakEnd) -> int:
    """The fewest bases that can lie between two breaks on one contig, given their uncertainty."""
    one_cut, other_cut = cut(one), cut(other)
    return max(
        0,
        one_cut + one.interval[0] - other_cut - other.interval[1],
        other_cut + other.interval[0] - one_cut - one.interval[1],
    )


def bases_lost(one: BreakEnd, other: BreakEnd) -> int:
    """The fewest bases lost between a `+` end and a `-` end; negative if both keep them, so that they are gained."""
    left, right = (one, other) if one.side == "+" else (other, one)
    return separation(left, right) if cut(left) <= cut(right) else -separation(left, right)


def ends_by_contig(junctions: Iterable[Junction]) -> dict[str, list[BreakEnd]]:
    """Break-ends from left to right, with contigs in the order that they are met."""
    return _by_contig(end for junction in junctions for end in junction.ends)


def spans_of(junctions: Iterable[Junction]) -> list[Span]:
    return spans_between(end for junction in junctions for end in junction.ends)


def spans_between(ends: Iterable[BreakEnd]) -> list[Span]:
    return [Span(contig, cut(each[0]), cut(each[-1])) for contig, each in _by_contig(ends).items()]


def _by_contig(ends: Iterable[BreakEnd]) -> dict[str, list[BreakEnd]]:
    by_contig: dict[str, list[BreakEnd]] = {}
    for end in ends:
        by_contig.setdefault(end.contig, []).append(end)
    return {contig: sorted(each, key=cut) for contig, each in by_contig.items()}


def copy_changes(junctions: Sequence[Junction]) -> Iterator[tuple[Span, Change]]:
    """What is lost and gained if each junction occurs once.

    Going right, a `+` end takes one copy away and a `-` end adds one. Where they do not cancel, the change runs on
    to a place that these junctions do not give, so nothing is said of that contig.
    """
    for contig, ends in ends_by_contig(junctions).items():
        if 2 * sum(end.side == "+" for end in ends) != len(ends):
            continue
        level = start = 0
        for place, here in groupby(ends, key=cut):
            following = level + sum(1 if end.side == "-" else -1 for end in here)
            if level and level * following <= 0:
                yield Span(contig, start, place), "DUP" if level > 0 else "DEL"
            if level * following <= 0:
                start = place
            level = following
