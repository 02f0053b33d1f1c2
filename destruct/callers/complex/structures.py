"""The orders in which a haplotype's segments can lie, and how each is written.

A chromosome is the sequence of edges by which it enters its segments: even for a forward one, odd for an inverted one.
"""

from collections import Counter
from collections.abc import Iterator
from string import ascii_uppercase
from typing import Literal

from destruct.callers.complex.layout import Haplotype, Join, Layout
from destruct.model.events import Change, Span

Chromosome = tuple[int, ...]
Structure = tuple[Chromosome, ...]
# What to suppose when junctions and depth cannot tell: that a piece was copied, or a stretch inverted, or arms swapped.
Mechanism = Literal["copy", "inversion", "exchange"]


class _Search:
    """Depth-first search for walks from telomere to telomere that together use every join and bond."""

    def __init__(self, layout: Layout, haplotype: Haplotype, steps: int) -> None:
        bonds = {(2 * segment + 1, 2 * segment + 2): count for segment, count in enumerate(haplotype.bonds) if count}
        self.unused: Counter[Join] = haplotype.joins + Counter(bonds)
        self.leaving: dict[int, list[Join]] = {}
        for join in self.unused:
            for edge in set(join):
                self.leaving.setdefault(edge, []).append(join)
        telomeres = [edge for contig in layout.contigs for edge in (2 * contig[0], 2 * contig[-1] + 1)]
        self.telomeres = {edge: haplotype.copies[edge // 2] for edge in telomeres}
        self.steps = steps
        self.found: set[Structure] = set()

    def begin(self, done: Structure) -> None:
        start = next((edge for edge, count in self.telomeres.items() if count), None)
        if start is not None:
            self.telomeres[start] -= 1
            self.extend(done, (start,))
            self.telomeres[start] += 1
        elif not self.unused.total():
            self.found.add(tuple(sorted(map(_facing_forward, done))))

    def extend(self, done: Structure, walk: Chromosome) -> None:
        self.steps -= 1
        edge = walk[-1] ^ 1
        if edge in self.telomeres:
            self.telomeres[edge] -= 1
            self.begin((*done, walk))
            self.telomeres[edge] += 1
        for join in self.leaving.get(edge, ()):
            if self.unused[join] and self.steps > 0:
                self.unused[join] -= 1
                self.extend(done, (*walk, sum(join) - edge))
                self.unused[join] += 1


def _facing_forward(walk: Chromosome) -> Chromosome:
    """A chromosome reads the same from either end; begin with a forward arm if it has one."""
    return min(walk, tuple(edge ^ 1 for edge in reversed(walk)), key=lambda each: (each[0] % 2, each))


def list_structures(layout: Layout, haplotype: Haplotype, steps: int, mechanism: Mechanism) -> list[Structure]:
    """All that can be found in so many steps, the most like `mechanism` first."""
    search = _Search(layout, haplotype, steps)
    search.begin(())

    def unlikeness(structure: Structure) -> tuple[int, int, Structure]:
        whole = sum(_keeps_its_arms(layout, chromosome) for chromosome in structure)
        inverted = sum(layout.segments[segment].length for segment in _inverted(layout, structure))
        return (
            whole if mechanism == "exchange" else -whole,
            -inverted if mechanism == "inversion" else inverted,
            structure,
        )

    return sorted(search.found, key=unlikeness)


def _keeps_its_arms(layout: Layout, chromosome: Chromosome) -> bool:
    return any((chromosome[0], chromosome[-1]) == (2 * contig[0], 2 * contig[-1]) for contig in layout.contigs)


def _inverted(layout: Layout, structure: Structure) -> set[int]:
    """Only a chromosome that keeps both its arms has a direction against which a segment can be inverted."""
    return {edge // 2 for each in structure if _keeps_its_arms(layout, each) for edge in each if edge % 2}


def changes(layout: Layout, haplotype: Haplotype, structure: Structure) -> Iterator[tuple[Span, Change]]:
    inverted = _inverted(layout, structure)
    for segment in layout.inner_segments():
        if haplotype.copies[segment] != 1:
            yield layout.segments[segment], "DUP" if haplotype.copies[segment] else "DEL"
        if segment in inverted:
            yield layout.segments[segment], "INV"


def lettered_segments(layout: Layout, haplotype: Haplotype) -> list[int]:
    """The segments that a structure names. The arms go without saying if the event lies between those of one contig."""
    local = haplotype.closed and len(layout.contigs) == 1
    return list(layout.inner_segments() if local else range(len(layout.segments)))


def describe(layout: Layout, lettered: list[int], structure: Structure) -> str:
    """Such as `ABC -> BCc`, or `AB / CD -> AD / CB`. Lower case is inverted, and `-` is nothing."""
    letter = dict(zip(lettered, ascii_uppercase, strict=False))

    def spell(chromosome: Chromosome) -> str:
        letters = ((letter.get(edge // 2, ""), edge % 2) for edge in chromosome)
        return "".join(each.lower() if inverted else each for each, inverted in letters) or "-"

    before = " / ".join(spell(tuple(2 * segment for segment in contig)) for contig in layout.contigs)
    return f"{before} -> {' / '.join(map(spell, structure))}"
